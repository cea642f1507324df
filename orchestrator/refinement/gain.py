"""What cross-validation says that moving the boundaries will gain, and where it will gain nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.core.arrays import Flags, Floats, Positions, Ticks
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.refinement.crf import TOLERANCES_MS

# A class pair's own gain is pooled with the overall one, which weighs as much as this many boundaries:
# the gains of single boundaries differ by about 20 points, and those of class pairs by 1 or 2.
_POOLED = 200
_STANDARD_ERRORS = 1.96


@dataclass(frozen=True, slots=True)
class Gain:
    boundaries: int
    before: tuple[float, ...]
    after: tuple[float, ...]
    """Per cent of the corrected boundaries within each tolerance, each moved by models and weights not fitted to it."""
    worthwhile: bool
    """The mean gain exceeds its standard error."""
    left_alone: tuple[str, ...]
    """The class pairs that gain nothing."""
    margins: tuple[float, ...]
    """Half of the 95 % confidence interval of each gain. Models of format 1 have none."""

    def __str__(self) -> str:
        limits = " / ".join(map(str, TOLERANCES_MS))
        before, after = (" / ".join(f"{share:.1f}" for share in shares) for shares in (self.before, self.after))
        figures = f"within {limits} ms: {before} % now, {after} % refined, by cross-validation"
        if self.margins:
            figures += f", give or take {' / '.join(f'{margin:.1f}' for margin in self.margins)}"
        if not self.worthwhile:
            return f"no clear gain to expect, so no boundary is moved; correct more files ({figures})"
        return f"gain to expect, {figures}" + (f"; left alone: {', '.join(self.left_alone)}" if self.left_alone else "")


def expected_gain(before: Ticks, after: Ticks, classes: Sequence[str], folds: Positions) -> Gain:
    """From each boundary's error before and after it was moved, its class pair, and the fold that held it out."""
    old, new = _hits(before), _hits(after)
    moved = new.mean(axis=1) - old.mean(axis=1)
    names, groups = np.unique(classes, return_inverse=True)

    def losing(chosen: Flags) -> Flags:
        return np.bincount(groups, moved * chosen) + _POOLED * moved[chosen].mean() <= 0

    # Leaving class pairs alone is learned too, so each fold follows what the others advise.
    for fold in np.unique(folds):
        alone = (folds == fold) & losing(folds != fold)[groups]
        new[alone] = old[alone]
    gains = new.mean(axis=1) - old.mean(axis=1)
    margins = _STANDARD_ERRORS * (new * 1.0 - old).std(axis=0) / np.sqrt(len(gains))
    return Gain(
        len(gains),
        _per_cent(old.mean(axis=0)),
        _per_cent(new.mean(axis=0)),
        worthwhile=bool(gains.mean() > gains.std() / np.sqrt(len(gains))),
        left_alone=tuple(names[losing(np.ones(len(moved), bool))].tolist()),
        margins=_per_cent(margins),
    )


def _per_cent(shares: Floats) -> tuple[float, ...]:
    return tuple((100 * shares).round(2).tolist())


def _hits(errors: Ticks) -> Flags:
    return np.abs(errors)[:, None] <= np.array(TOLERANCES_MS) * TICKS_PER_MS
