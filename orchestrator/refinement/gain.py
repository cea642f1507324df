"""What cross-validation says that moving the boundaries will gain, and where it will gain nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.core.arrays import Flags, Ticks
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.refinement.crf import TOLERANCES_MS

# A class pair's own gain is pooled with the overall one, which weighs as much as this many boundaries:
# the gains of single boundaries differ by about 20 points, and those of class pairs by 1 or 2.
_POOLED = 200


@dataclass(frozen=True, slots=True)
class Gain:
    boundaries: int
    before: tuple[float, ...]
    after: tuple[float, ...]
    """Per cent of the corrected boundaries within each tolerance, each moved by models that had not seen it."""
    worthwhile: bool
    """The mean gain exceeds its standard error."""
    left_alone: tuple[str, ...]
    """The class pairs that gain nothing."""

    def __str__(self) -> str:
        limits = " / ".join(map(str, TOLERANCES_MS))
        before, after = (" / ".join(f"{share:.1f}" for share in shares) for shares in (self.before, self.after))
        figures = f"within {limits} ms: {before} % now, {after} % refined, by cross-validation"
        if not self.worthwhile:
            return f"no clear gain to expect, so no boundary is moved; correct more files ({figures})"
        return f"gain to expect, {figures}" + (f"; left alone: {', '.join(self.left_alone)}" if self.left_alone else "")


def expected_gain(before: Ticks, after: Ticks, classes: Sequence[str]) -> Gain:
    """From each boundary's error before and after it was moved, and its class pair."""
    old, new = _hits(before), _hits(after)
    gains = new.mean(axis=1) - old.mean(axis=1)
    names, groups = np.unique(classes, return_inverse=True)
    pooled = np.bincount(groups, gains) + _POOLED * gains.mean()
    return Gain(
        len(gains),
        tuple((100 * old.mean(axis=0)).round(2).tolist()),
        tuple((100 * new.mean(axis=0)).round(2).tolist()),
        worthwhile=bool(gains.mean() > gains.std() / np.sqrt(len(gains))),
        left_alone=tuple(names[pooled <= 0].tolist()),
    )


def _hits(errors: Ticks) -> Flags:
    return np.abs(errors)[:, None] <= np.array(TOLERANCES_MS) * TICKS_PER_MS
