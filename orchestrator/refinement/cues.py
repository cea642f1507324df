"""What the boundary scorer sees of each candidate: the signal at several resolutions, and the two segments."""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Frames, Ticks
from orchestrator.core.timing import TICKS_PER_MS, Framing, ms_to_ticks
from orchestrator.features.cepstra import deltas
from orchestrator.refinement.analysis import band_energies, centred_mfccs, levels, voicing
from orchestrator.refinement.examples import GRID, BoundaryExamples, mean_between, nearest

_BURST_LIMITS_HZ = (0, 1000, 2500, 5000, 8000)
_LEVEL_LIMITS_HZ = (0, 400, 1400, 3500, 8000)
_LIMITS_HZ = (0, 400, 1000, 1800, 2800, 4000, 5800, 8000)
# Stretches on either side of a candidate, in grid steps: short ones near it, and longer ones further off.
_FINE_CELLS = ((1, 1), (2, 3), (4, 7), (8, 14), (15, 26))
_COARSE_CELLS = ((1, 4), (5, 10), (11, 20))
_CONTEXT = 26


class CueFrames(NamedTuple):
    """Frames on the grid."""

    bursts: Frames
    """Band energies of 2 ms."""
    levels: Frames
    """Band energies relative to the noise, and to the peaks nearby."""
    fine: Frames
    """Band energies of 5 ms, and voicing."""
    coarse: Frames
    """Cepstra of 16 ms."""
    dynamic: Frames
    """The same with their deltas."""


def analyse(examples: BoundaryExamples) -> CueFrames:
    bursts = examples.frames(lambda samples: band_energies(samples, _framing(2), limits_hz=_BURST_LIMITS_HZ))
    relative = examples.frames(lambda samples: levels(band_energies(samples, _framing(5), limits_hz=_LEVEL_LIMITS_HZ)))
    bands = examples.frames(lambda samples: band_energies(samples, _framing(5), limits_hz=_LIMITS_HZ))
    periodic = examples.frames(lambda samples: voicing(samples, _framing(8)))
    coarse = examples.frames(lambda samples: centred_mfccs(samples, _framing(16))) / np.float32(2)
    fine, dynamic = np.hstack([bands / 2, 4 * periodic]), np.hstack([coarse, deltas(coarse, spacing=4)])
    return CueFrames(bursts, relative, fine, coarse, dynamic)


def describe_candidates(
    signal: CueFrames, examples: BoundaryExamples, times: Ticks, expected: Frames, whitening: Frames
) -> Frames:
    """(B, C, D) for candidate `times` that follow each other on the grid. The last two are from `Prototypes`."""
    places = nearest(times[:, :1], GRID) + np.arange(-_CONTEXT, times.shape[1] + _CONTEXT)
    bursts, relative, fine, coarse, dynamic = (frames.take(places, axis=0, mode="clip") for frames in signal)
    cues = [*_onsets(bursts), _at(relative, -4), _at(relative, 4), _at(relative, 2) - _at(relative, -2)]
    for frames, stretch, cells in ((signal.fine, fine, _FINE_CELLS), (signal.coarse, coarse, _COARSE_CELLS)):
        left, right = (
            mean_between(frames, examples.first, end, margin=0.25) for end in (examples.before, examples.after)
        )
        cues += _changes(stretch, cells) + _likeness(stretch, left[:, None], right[:, None])
    cues += _leaning(dynamic, expected, whitening)
    shift, left, right = (
        (ticks / (10 * TICKS_PER_MS)).astype(np.float32)
        for ticks in (
            times - examples.first[:, None],
            times - examples.before[:, None],
            examples.after[:, None] - times,
        )
    )
    cues.append(np.stack([np.arcsinh(shift), np.log1p(np.abs(shift)), np.arcsinh(left), np.arcsinh(right)], axis=-1))
    return np.concatenate(cues, axis=-1)


def _onsets(stretch: Frames) -> list[Frames]:
    """The steps from frame to frame, and how far the peak after a candidate rises over the peak before it."""
    earlier, later = (np.maximum.reduce([_at(stretch, k) for k in steps]) for steps in (range(-5, -1), range(4)))
    return [*(_at(stretch, k) - _at(stretch, k - 1) for k in range(-1, 3)), later - earlier]


def _changes(stretch: Frames, cells: tuple[tuple[int, int], ...]) -> list[Frames]:
    cues = [here := _at(stretch, 0)]
    for earlier, later in _cell_means(stretch, cells):
        change = later - earlier
        cues += [change, earlier + later - 2 * here, np.log1p(_squares(change))]
    return cues


def _likeness(stretch: Frames, left: Frames, right: Frames) -> list[Frames]:
    """How far the frames have come on the way from this `left` segment to this `right` one, and their distances."""
    to_left, to_right = _squares(stretch - left), _squares(stretch - right)
    progress = np.tanh((to_left - to_right) / (_squares(right - left) + 1))
    to_left, to_right = np.log1p(to_left), np.log1p(to_right)
    return [*_around(np.concatenate([progress, to_left, to_right], axis=-1)), _split(to_left - to_right)]


def _leaning(stretch: Frames, expected: Frames, whitening: Frames) -> list[Frames]:
    """Whether the frames are more like the usual left phone or the usual right one."""
    left, right = np.split(expected[:, None], 2, axis=-1)
    change = (right - left) @ whitening
    axis = change @ whitening.T / np.sqrt(_squares(change) + np.float32(0.1))
    leaning = np.tanh((stretch - (left + right) / 2) @ axis.mT / 2)
    return [*_around(leaning), _split(leaning)]


def _around(stretch: Frames) -> list[Frames]:
    return [_at(stretch, 0), *(mean for pair in _cell_means(stretch, _COARSE_CELLS) for mean in pair)]


def _split(leaning: Frames) -> Frames:
    """0 at the candidate that best parts the frames which lean left (below 0) from those which lean right."""
    sums = np.cumsum(_at(leaning, 0), axis=1)
    return np.log1p(sums - sums.min(axis=1, keepdims=True))


def _cell_means(stretch: Frames, cells: tuple[tuple[int, int], ...]) -> list[tuple[Frames, Frames]]:
    sums = np.cumsum(stretch, axis=1)

    def mean(first: int, last: int) -> Frames:
        return (_at(sums, last) - _at(sums, first) + _at(stretch, first)) * np.float32(1 / (last - first + 1))

    return [(mean(-far, -near), mean(near, far)) for near, far in cells]


def _at(stretch: Frames, steps: int) -> Frames:
    """For each candidate, the frame so many steps later."""
    return stretch[:, _CONTEXT + steps : stretch.shape[1] - _CONTEXT + steps]


def _framing(window_ms: int) -> Framing:
    return Framing(GRID, ms_to_ticks(window_ms))


def _squares(vectors: Frames) -> Frames:
    return np.einsum("...d,...d->...", vectors, vectors)[..., None]
