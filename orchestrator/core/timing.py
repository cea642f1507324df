"""Times are integers in HTK's unit of 100 ns ("ticks"). This is the one place that converts them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

TICKS_PER_SECOND = 10_000_000
TICKS_PER_MINUTE = 60 * TICKS_PER_SECOND
TICKS_PER_MS = 10_000
# All audio is analysed at this rate, where HTK's sample period is a whole number of ticks.
SAMPLE_RATE = 16_000
TICKS_PER_SAMPLE = TICKS_PER_SECOND // SAMPLE_RATE


def seconds_to_ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


def ticks_to_seconds(ticks: int) -> float:
    return ticks / TICKS_PER_SECOND


def ms_to_ticks(ms: float) -> int:
    return round(ms * TICKS_PER_MS)


def samples_to_ticks(samples: int, *, rate: int) -> int:
    return (2 * samples * TICKS_PER_SECOND + rate) // (2 * rate)


def ticks_to_samples(ticks: int, *, rate: int) -> int:
    return (2 * ticks * rate + TICKS_PER_SECOND) // (2 * TICKS_PER_SECOND)


@dataclass(frozen=True, slots=True)
class Framing:
    """Analysis windows of `window` ticks, one every `step` ticks, the first starting at time 0.

    Edge k lies between frames k - 1 and k, midway between their centres. That is (window - step) / 2
    later than the time HTK prints, which is where window k starts.
    """

    step: int
    window: int

    @property
    def offset(self) -> int:
        return (self.window - self.step) // 2

    def count(self, duration: int) -> int:
        """The number of whole windows in `duration` ticks."""
        return max(0, (duration - self.window) // self.step + 1)

    def edges_to_ticks(self, edges: ArrayLike) -> NDArray[np.int64]:
        """Times of frame edges, which may be fractional."""
        return np.rint(np.asarray(edges) * self.step).astype(np.int64) + self.offset

    def ticks_to_fractional_edges(self, ticks: ArrayLike) -> NDArray[np.float64]:
        return np.maximum(np.asarray(ticks) - self.offset, 0) / self.step

    def ticks_to_edges(self, ticks: ArrayLike, *, frames: ArrayLike) -> NDArray[np.int64]:
        """The nearest frame edges, within 0..frames."""
        edges = (np.asarray(ticks, dtype=np.int64) - self.offset + self.step // 2) // self.step
        return np.minimum(np.maximum(edges, 0), frames)
