"""What the boundary scorer sees of each candidate: the signal at several resolutions, and the two segments."""

import numpy as np

from orchestrator.engines.protocol import Samples
from orchestrator.formats.htk_features import Frames
from orchestrator.refinement.analysis import band_energies, cepstra, voicing
from orchestrator.refinement.marks import GRID, Marks, Positions, Ticks, nearest
from orchestrator.timing import TICKS_PER_MS, Framing, ms_to_ticks

_LIMITS_HZ = (0, 400, 1000, 1800, 2800, 4000, 5800, 8000)
_FINE = len(_LIMITS_HZ) + 1
# Stretches on either side of a candidate, in grid steps: short ones near it, and longer ones further off.
_FINE_CELLS = ((1, 1), (2, 3), (4, 7), (8, 14), (15, 26))
_COARSE_CELLS = ((1, 4), (5, 10), (11, 20))
_CONTEXT = 26
SIZE = 246


def analyse(samples: Samples) -> Frames:
    """(T, 22) on the grid: band energies of 5 ms and voicing, then cepstra of 16 ms."""
    bands = band_energies(samples, Framing(GRID, ms_to_ticks(5)), limits_hz=_LIMITS_HZ)
    periodic = voicing(samples, Framing(GRID, ms_to_ticks(8)))
    return np.hstack([bands / 2, 4 * periodic, cepstra(samples, Framing(GRID, ms_to_ticks(16))) / 2])


def describe_candidates(frames: Frames, marks: Marks, times: Ticks) -> Frames:
    """(B, C, D) for candidate `times` that follow each other on the grid."""
    count = times.shape[1]
    places = nearest(times[:, :1], GRID) + np.arange(-_CONTEXT, count + _CONTEXT)
    stretch = frames.take(places, axis=0, mode="clip")
    cues = []
    for columns, cells in ((slice(_FINE), _FINE_CELLS), (slice(_FINE, None), _COARSE_CELLS)):
        own = np.ascontiguousarray(stretch[..., columns])
        here = own[:, _CONTEXT:-_CONTEXT]
        cues.append(here)
        for earlier, later in _cell_means(own, cells):
            change = later - earlier
            cues += [change, earlier + later - 2 * here, np.log1p(_squares(change))]
        sides = ((marks.before, marks.first), (marks.first, marks.after))
        likeness = _likeness(own, *(_core(frames[:, columns], start, end) for start, end in sides))
        cues += [
            likeness[:, _CONTEXT:-_CONTEXT],
            *(mean for pair in _cell_means(likeness, _COARSE_CELLS) for mean in pair),
        ]
        # Highest where the frames before are most like the left segment, and those after like the right one.
        split = np.cumsum(likeness[:, _CONTEXT:-_CONTEXT, 2:] - likeness[:, _CONTEXT:-_CONTEXT, 1:2], axis=1)
        cues.append(np.log1p(split.max(axis=1, keepdims=True) - split))
    shift, left, right = (
        (ticks / (10 * TICKS_PER_MS)).astype(np.float32)
        for ticks in (times - marks.first[:, None], times - marks.before[:, None], marks.after[:, None] - times)
    )
    cues.append(np.stack([np.arcsinh(shift), np.log1p(np.abs(shift)), np.arcsinh(left), np.arcsinh(right)], axis=-1))
    return np.concatenate(cues, axis=-1)


def _cell_means(stretch: Frames, cells: tuple[tuple[int, int], ...]) -> list[tuple[Frames, Frames]]:
    sums = np.pad(np.cumsum(stretch, axis=1), ((0, 0), (1, 0), (0, 0)))
    count = stretch.shape[1] - 2 * _CONTEXT

    def mean(first: int, last: int) -> Frames:
        start, stop = _CONTEXT + first, _CONTEXT + last + 1
        return (sums[:, stop : stop + count] - sums[:, start : start + count]) / np.float32(stop - start)

    return [(mean(-far, -near), mean(near, far)) for near, far in cells]


def _core(frames: Frames, start: Ticks, end: Ticks) -> Frames:
    """(B, 1, D) the mean of the middle half of each segment."""
    times = start[:, None] + ((end - start)[:, None] * np.linspace(0.25, 0.75, 12)).astype(np.int64)
    places: Positions = np.clip(nearest(times, GRID), 0, len(frames) - 1)
    return frames[places].mean(axis=1, keepdims=True)


def _likeness(stretch: Frames, left: Frames, right: Frames) -> Frames:
    """(B, W, 3): how far each frame has come on the way from `left` to `right`, and its distance from each."""
    to_left, to_right = _squares(stretch - left), _squares(stretch - right)
    progress = np.tanh((to_left - to_right) / (_squares(right - left) + 1))
    return np.concatenate([progress, np.log1p(to_left), np.log1p(to_right)], axis=-1)


def _squares(vectors: Frames) -> Frames:
    return np.einsum("...d,...d->...", vectors, vectors)[..., None]
