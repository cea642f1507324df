"""What can be told from the audio alone: coarse features, syllables, pauses and noises."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.boundaries.signal_phrases import Noise, SignalPhrase, remove_unvoiced, split_at_pauses
from orchestrator.boundaries.syllabic_units import syllabify
from orchestrator.core.arrays import Frames, Positions, Samples
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.features.cepstra import cepstra, deltas
from orchestrator.features.cmvn import apply_cmvn, cmvn_stats, cmvn_sums
from orchestrator.features.loudness import FRAMING, Contour, band_powers, loudness, relative
from orchestrator.features.tonality import tonality
from orchestrator.features.voicing import periodicity
from orchestrator.phrasing.music import find_music, outside

FRAMES_PER_SECOND = TICKS_PER_SECOND // FRAMING.step
CEPSTRA = 13
MEASURES = CEPSTRA + 3
# Frames this far below the loudest are left out of the normalisation, so that pauses do not sway it.
_SPEECH_RANGE_DB = 25
_LEAST_DEVIATION, _QUIETEST_PERCENT = 1e-3, 8
# A fault in the transcript can begin or end only between spans, so they are short.
_SHORTEST_SPAN, _LONGEST_SPAN = 40, 200
# No unvoiced sound of speech keeps its level for so long.
_STEADY_FRAMES, _STEADY_RANGE, _UNVOICED, _LOUDEST_BACKGROUND = 50, 0.07, 0.15, 0.4


class Span(NamedTuple):
    """What is mapped in one go: a run of speech with half of the pause on each side, or a piece of a longer one."""

    start: int
    stop: int
    syllables: int
    ends_in_pause: bool


@dataclass(frozen=True, slots=True, eq=False)
class Signal:
    features: Frames
    energy: Contour
    periodicity: Contour
    nuclei: Positions
    runs: Sequence[SignalPhrase]
    noises: Sequence[Noise]
    spans: Sequence[Span]
    speech: NDArray[np.bool_]
    """(T,) whether each frame is in a run."""
    music: Sequence[tuple[int, int]] = ()
    """Stretches that count as pauses."""


def coarse_cepstra(powers: Contour) -> Frames:
    """(T, 13), the first being the mean level of the bands in dB."""
    # The scale that saved phrasing models were made with.
    scale = np.r_[1, np.full(CEPSTRA - 1, 0.5**0.5)] / powers.shape[1] ** 0.5
    return cepstra(10 * np.log10(powers), CEPSTRA) * scale.astype(np.float32)


def measure(samples: Samples) -> Frames:
    """(T, 16) cepstra, tonality, loudness and periodicity. No frame depends on distant ones, so blocks will do."""
    powers = band_powers(samples)
    return np.column_stack([coarse_cepstra(powers), tonality(samples), loudness(powers), periodicity(samples)])


def contours(measures: Frames) -> tuple[Contour, Contour]:
    """The energy and the voicing evidence that `syllabify` takes."""
    energy = relative(measures[:, -2])
    background = _background(energy, measures[:, -1])
    energy = np.maximum(energy - background, 0) / (1 - background)
    return energy, energy * measures[:, -1]


def _background(energy: Contour, periodicity: Contour) -> Contour:
    """(T,) the level of the steady, unvoiced stretches, and a line between them. Noise may change in a recording."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d  # Slow to load.

    if len(energy) < _STEADY_FRAMES:
        return np.zeros_like(energy)
    smooth = uniform_filter1d(energy, 5)
    low, high = minimum_filter1d(smooth, _STEADY_FRAMES), maximum_filter1d(smooth, _STEADY_FRAMES)
    unvoiced = uniform_filter1d(periodicity, _STEADY_FRAMES) < _UNVOICED
    steady = np.flatnonzero((high - low < _STEADY_RANGE) & (high < _LOUDEST_BACKGROUND) & unvoiced)
    if not len(steady):
        return np.zeros_like(energy)
    return np.interp(np.arange(len(energy)), steady, low[steady]).astype(np.float32)


def normalise(static: Frames) -> Frames:
    """(T, 26) one voice's cepstra and their deltas, with zero mean and unit variance where it speaks."""
    features = np.hstack([static, 10 * deltas(static)])
    loud = features[static[:, 0] >= np.percentile(static[:, 0], 98) - _SPEECH_RANGE_DB]
    mean, variance = cmvn_stats(cmvn_sums(loud))
    return apply_cmvn(features, np.array([mean, (np.sqrt(variance) + _LEAST_DEVIATION) ** 2]))


def analyse(measures: Frames, *, mute_music: bool = True) -> Signal:
    """Find the syllables, the pauses and the noises. Music is first replaced by the recording's quietest frames."""
    if music := find_music(measures[:, -3], measures[:, -2]) if mute_music else []:
        rest, measures = outside(music, len(measures)), measures.copy()
        quiet = measures[rest & (measures[:, -2] <= np.percentile(measures[rest, -2], _QUIETEST_PERCENT))]
        measures[~rest] = quiet[np.arange(np.count_nonzero(~rest)) % len(quiet)]
    energy, voicing = contours(measures)
    syllables, noises = remove_unvoiced(syllabify(energy, voicing))
    runs = split_at_pauses(syllables)
    speech = np.zeros(len(energy), bool)
    for run in runs:
        speech[run.start : run.stop] = True
    nuclei = np.array([syllable.nucleus for syllable in syllables], np.int64)
    features, spans = normalise(measures[:, :CEPSTRA]), _spans(runs, nuclei, energy, speech)
    return Signal(features, energy, measures[:, -1].copy(), nuclei, runs, noises, spans, speech, music)


def _spans(runs: Sequence[SignalPhrase], nuclei: Positions, energy: Contour, speech: NDArray[np.bool_]) -> list[Span]:
    cuts, quiet = [0], np.convolve(energy, np.ones(8))[4:]
    for cut in [*((before.stop + after.start) // 2 for before, after in pairwise(runs)), len(energy)]:
        while cut - cuts[-1] > _LONGEST_SPAN:
            first = cuts[-1] + _SHORTEST_SPAN
            cuts.append(first + int(quiet[first : min(cuts[-1] + _LONGEST_SPAN, cut - _SHORTEST_SPAN)].argmin()))
        cuts.append(cut)
    counts = np.diff(np.searchsorted(nuclei, cuts)).tolist()
    return [Span(a, b, count, not speech[b - 1]) for (a, b), count in zip(pairwise(cuts), counts, strict=True)]
