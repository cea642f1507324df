"""Verdicts by a paired bootstrap over recordings.

A figure is an array: its value on the corpus, then on each resampling. All figures of a table share the resamplings,
so their differences are paired.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.reproduction.records import Finding

_DRAWS, _TIE = 2000, 1e-9


class Bootstrap:
    def __init__(self, names: Iterable[str]) -> None:
        self._names = sorted(set(names))
        count = len(self._names)
        draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _DRAWS)
        # One recording says nothing of how recordings vary.
        self._weights = np.vstack([np.ones(count), draws * (np.nan if count < 2 else 1)])

    def total(self, values: Mapping[str, float]) -> Floats:
        """A recording that has no value counts as 0."""
        return self._weights @ np.array([values.get(name, 0) for name in self._names], float)

    def ratio(self, pairs: Mapping[str, tuple[float, float]], scale: float = 100) -> Floats:
        """The sum of the first of each pair over that of the second, by default in per cent."""
        above, below = (self.total({name: pair[k] for name, pair in pairs.items()}) for k in (0, 1))
        return scale * above / np.where(below == 0, np.nan, below)


class Effect(NamedTuple):
    """A figure that a finding puts above one bound, or below another."""

    label: str
    figure: Floats
    above: float = -np.inf
    below: float = np.inf


def interval(figure: Floats) -> tuple[float, float]:
    """The middle 95 per cent of the resamplings. Infinite if there are none."""
    draws = figure[1:][np.isfinite(figure[1:])]
    low, high = np.percentile(draws, (2.5, 97.5)).tolist() if len(draws) else (-np.inf, np.inf)
    return low, high


def judge(claim: str, *effects: Effect) -> Finding:
    """It holds if every interval is on the right side of its bound, and fails if one is on the wrong side."""
    spans = [(*interval(effect.figure), effect.above, effect.below) for effect in effects]
    if any(high < above - _TIE or low > below + _TIE for low, high, above, below in spans):
        return _finding(claim, False, effects)
    sure = spans and all(low > above + _TIE and high < below - _TIE for low, high, above, below in spans)
    return _finding(claim, True if sure else None, effects)


def judge_every(claim: str, label: str, share: Floats) -> Finding:
    """For a claim about every case, which one exception refutes. `share` is in per cent."""
    return _finding(claim, bool(share[0] >= 100 - _TIE), [Effect(label, share)], sign="")


def _finding(claim: str, holds: bool | None, effects: Iterable[Effect], sign: str = "+") -> Finding:
    figures = [(effect.label, float(effect.figure[0]), *interval(effect.figure)) for effect in effects]
    texts = (f"{label} {value:{sign}.2f} [{low:{sign}.2f}, {high:{sign}.2f}]" for label, value, low, high in figures)
    return Finding(claim, holds, "; ".join(texts), figures)
