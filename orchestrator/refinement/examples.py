"""Boundaries with the audio around them: what every method learns from, and what it moves."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import soxr

from orchestrator.core.arrays import Flags, Frames, Positions, Samples, Ticks
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, ms_to_ticks
from orchestrator.refinement.questions import Pair

GRID = ms_to_ticks(2)
"""The step of every search."""
UNKNOWN = np.iinfo(np.int32).min
_MARGIN = ms_to_ticks(300)
_LONGEST_PASSAGE = ms_to_ticks(20_000)
_LONGEST_PAUSE = ms_to_ticks(2_000)


@dataclass(frozen=True, slots=True)
class BoundaryExamples:
    """B boundaries. Times count through the passages of audio, laid end to end."""

    passages: tuple[Samples, ...]
    """Each lasts a whole number of grid steps."""
    first: Ticks
    """(B,) where the aligner put each boundary."""
    before: Ticks
    after: Ticks
    """(B,) the far ends of the two segments, or of as much of them as the passage holds."""
    pairs: tuple[Pair, ...]
    error: Ticks
    """(B,) how much later the labeller put it, or UNKNOWN."""
    uncertainty: Ticks
    """(B,) the aligner's own estimate of its error, or 0."""

    def __len__(self) -> int:
        return len(self.first)

    @property
    def known(self) -> Flags:
        return self.error != UNKNOWN

    @property
    def truth(self) -> Ticks:
        return np.where(self.known, self.first + self.error, self.first)

    @property
    def linked(self) -> Flags:
        """(B,) whether a boundary ends the segment that the one before it starts."""
        return np.r_[False, self.before[1:] == self.first[:-1]]

    def frames(self, analyse: Callable[[Samples], Frames]) -> Frames:
        return np.concatenate([analyse(samples) for samples in self.passages])

    def candidates(self, reach: int) -> Ticks:
        """(B, C) the times on the grid that lie up to `reach` from each first boundary."""
        return (nearest(self.first, GRID)[:, None] + np.arange(-(reach // GRID), reach // GRID + 1)) * GRID

    def select(self, chosen: Positions) -> "BoundaryExamples":
        pairs = tuple(self.pairs[i] for i in chosen.tolist())
        first, before, after, error = (a[chosen] for a in (self.first, self.before, self.after, self.error))
        return BoundaryExamples(self.passages, first, before, after, pairs, error, self.uncertainty[chosen])

    def stretched(self, factor: float) -> "BoundaryExamples":
        """Speed perturbation: so much longer, and so much lower, as if from another speaker."""
        resampled = (soxr.resample(samples, SAMPLE_RATE, SAMPLE_RATE * factor) for samples in self.passages)
        passages = tuple(np.pad(s, (0, -len(s) % (GRID // TICKS_PER_SAMPLE)), mode="edge") for s in resampled)
        old, new = (np.cumsum([0, *map(len, each)]) * TICKS_PER_SAMPLE for each in (self.passages, passages))
        owners = np.searchsorted(old, self.first, side="right") - 1
        first, before, after, truth = (
            new[owners] + np.rint((times - old[owners]) * factor).astype(np.int64)
            for times in (self.first, self.before, self.after, self.truth)
        )
        error = np.where(self.known, truth - first, UNKNOWN)
        return replace(self, passages=passages, first=first, before=before, after=after, error=error)


def nearest(times: Ticks, step: int) -> Positions:
    """The frames whose centres are closest, when frame i is centred on i * step."""
    return (times + step // 2) // step


def mean_between(frames: Frames, start: Ticks, end: Ticks, *, margin: float) -> Frames:
    """(B, D) the mean of the frames on the grid between two times, without a share `margin` at either end."""
    times = start[:, None] + ((end - start)[:, None] * np.linspace(margin, 1 - margin, 12)).astype(np.int64)
    return frames.take(nearest(times, GRID), axis=0, mode="clip").mean(axis=1)


def cut_passages(
    samples: Samples, edges: Ticks, pairs: Sequence[Pair], error: Ticks | None = None, uncertainty: Ticks | None = None
) -> Iterator[BoundaryExamples]:
    """The inner `edges` of a tier, in groups that span little audio, so that memory does not grow with a recording."""
    times = edges[1:-1]
    error = np.full(len(times), UNKNOWN, np.int64) if error is None else error
    uncertainty = np.zeros_like(times) if uncertainty is None else uncertainty
    start = 0
    for stop in range(1, len(times) + 1):
        goes_on = stop < len(times) and times[stop] - times[stop - 1] < _LONGEST_PAUSE
        if goes_on and times[stop] - times[start] < _LONGEST_PASSAGE:
            continue
        origin, end = (times[start] - _MARGIN) // GRID * GRID, (times[stop - 1] + _MARGIN) // GRID * GRID
        own = np.clip(edges[start : stop + 2], origin + GRID, end - GRID) - origin
        audio = _excerpt(samples, origin // TICKS_PER_SAMPLE, end // TICKS_PER_SAMPLE)
        at = slice(start, stop)
        yield BoundaryExamples((audio,), own[1:-1], own[:-2], own[2:], tuple(pairs[at]), error[at], uncertainty[at])
        start = stop


def join_examples(parts: Sequence[BoundaryExamples]) -> BoundaryExamples:
    lengths = (sum(map(len, part.passages)) * TICKS_PER_SAMPLE for part in parts[:-1])
    origins = np.repeat(list(accumulate(lengths, initial=0)), [len(part) for part in parts])
    return BoundaryExamples(
        tuple(samples for part in parts for samples in part.passages),
        np.concatenate([part.first for part in parts]) + origins,
        np.concatenate([part.before for part in parts]) + origins,
        np.concatenate([part.after for part in parts]) + origins,
        tuple(pair for part in parts for pair in part.pairs),
        np.concatenate([part.error for part in parts]),
        np.concatenate([part.uncertainty for part in parts]),
    )


def _excerpt(samples: Samples, start: int, stop: int) -> Samples:
    """Beyond its ends, a recording goes on as its mirror image, which adds no edge of its own."""
    period = 2 * len(samples)
    positions = np.arange(start, stop) % period
    return samples[np.minimum(positions, period - 1 - positions)]
