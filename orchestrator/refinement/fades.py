"""Where speech fades in or out, there is no edge to find. Labellers then mark where it passes some level."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from orchestrator.core.arrays import Flags, Floats, Frames, Positions, Samples, Ticks
from orchestrator.core.timing import TICKS_PER_SAMPLE, ms_to_ticks
from orchestrator.refinement.examples import GRID, BoundaryExamples, nearest
from orchestrator.refinement.offsets import Spread, fit_spread
from orchestrator.refinement.questions import Answers, pause_side

_WINDOW = ms_to_ticks(20) // TICKS_PER_SAMPLE
_SEARCH = ms_to_ticks(150)
_TYPICAL_MISS = ms_to_ticks(10)
_FEWEST_CASES = 5


def analyse(samples: Samples) -> Frames:
    """(T, 3) on the grid: the level in dB as it is, below the peak, and over the noise. Labellers may go by any."""
    signal = samples.astype(np.float64)
    # Taking away the mean of each window takes away rumble.
    power = uniform_filter1d((signal - uniform_filter1d(signal, _WINDOW // 2)) ** 2, _WINDOW)
    level = uniform_filter1d(10 * np.log10(np.abs(power[:: GRID // TICKS_PER_SAMPLE]) + 1), 9)
    return (level[:, None] - [0, level.max(), np.percentile(level, 8)]).astype(np.float32)


@dataclass(frozen=True, slots=True)
class Fade:
    """A level at which speech begins, or one at which it ends."""

    side: int
    """As `pause_side` gives it."""
    column: int
    level: float
    misses: Spread
    """How much later than its crossing the labeller puts a boundary."""

    def score(self, frames: Frames, examples: BoundaryExamples, times: Ticks, answers: Answers) -> Floats:
        """(B, C) log densities of the candidate `times`, and 0 for boundaries of another kind."""
        crossings = _crossings(frames[:, self.column], examples, self.level, self.side)
        scores = self.misses.score((times - crossings[:, None]) / _TYPICAL_MISS, answers)
        return scores * _on_side(examples, self.side)[:, None]


def train(frames: Frames, examples: BoundaryExamples, answers: Answers) -> tuple[Fade, ...]:
    """From known boundaries. Each fade takes the kind of level whose crossings the labeller follows most closely."""
    fades = []
    for side in (-1, 1):
        rows: Positions = np.flatnonzero(_on_side(examples, side))
        if len(rows) < _FEWEST_CASES:
            continue
        own = examples.select(rows)
        levels = np.median(frames.take(nearest(own.truth, GRID), axis=0, mode="clip"), axis=0).tolist()
        misses = [(own.truth - _crossings(frames[:, k], own, at, side)) / _TYPICAL_MISS for k, at in enumerate(levels)]
        best = int(np.argmin([np.log1p((miss - np.median(miss)) ** 2).sum() for miss in misses]))
        fades.append(Fade(side, best, levels[best], fit_spread(misses[best], answers[rows])))
    return tuple(fades)


def _on_side(examples: BoundaryExamples, side: int) -> Flags:
    return np.array([pause_side(pair) == side for pair in examples.pairs])


def _crossings(contour: Frames, examples: BoundaryExamples, level: float, side: int) -> Ticks:
    """(B,) the time that best parts the frames over the level from those under it."""
    times = examples.candidates(_SEARCH)
    inside = (times > examples.before[:, None]) & (times < examples.after[:, None])
    over = np.sign(contour.take(times // GRID, mode="clip") - level) * inside
    return times[np.arange(len(times)), np.cumsum(side * over, axis=1).argmax(axis=1)]
