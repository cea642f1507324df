"""What cross-validation says that moving the boundaries will gain, and where it will gain nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.core.arrays import Flags, Floats, Positions, Ticks
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.refinement.crf import TOLERANCES_MS

# A class pair's own gain is pooled with the overall one, which weighs as much as this many boundaries:
# the gains of single boundaries differ by about 20 points, and those of class pairs by 1 or 2.
_POOLED = 200
_STANDARD_ERRORS = 1.96
_MOVES_MS = (40, 20, 10, 5)
_FEWEST_IN_STRATUM = 20


@dataclass(frozen=True, slots=True)
class Stratum:
    """The figures of `Gain` for the boundaries that are moved about equally far."""

    least_move: int
    before: tuple[float, ...]
    after: tuple[float, ...]
    margins: tuple[float, ...]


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
    strata: tuple[Stratum, ...]
    """In the order of their moves, from 0. Models of format 1 have none."""

    def given(self, moves: Ticks) -> "Gain":
        """For boundaries that were moved so far: the corrected files may have needed more moving, or less."""
        if not (self.worthwhile and self.strata and len(moves)):
            return self
        owners = np.searchsorted([stratum.least_move for stratum in self.strata], np.abs(moves), side="right") - 1
        shares = np.bincount(owners, minlength=len(self.strata)) / len(moves)
        before, after, margins = np.array([(s.before, s.after, s.margins) for s in self.strata]).swapaxes(0, 1) / 100
        return replace(
            self,
            before=_per_cent(shares @ before),
            after=_per_cent(shares @ after),
            margins=_per_cent(np.sqrt(shares**2 @ margins**2)),
        )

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
    """From how late each boundary is before and after it was moved, its class pair, and the fold that held it out."""
    old, new = _hits(before), _hits(after)
    moved = new.mean(axis=1) - old.mean(axis=1)
    names, groups = np.unique(classes, return_inverse=True)

    def losing(chosen: Flags) -> Flags:
        return np.bincount(groups, moved * chosen) + _POOLED * moved[chosen].mean() <= 0

    # Leaving class pairs alone is learned too, so each fold follows what the others advise.
    for fold in np.unique(folds):
        alone = (folds == fold) & losing(folds != fold)[groups]
        after = np.where(alone, before, after)
    new = _hits(after)
    gains = new.mean(axis=1) - old.mean(axis=1)
    old_share, new_share, margins = _figures(old, new)
    return Gain(
        len(gains),
        old_share,
        new_share,
        worthwhile=bool(gains.mean() > gains.std() / np.sqrt(len(gains))),
        left_alone=tuple(names[losing(np.ones(len(moved), bool))].tolist()),
        margins=margins,
        strata=_stratify(np.abs(after - before), old, new),
    )


def _stratify(moves: Ticks, old: Flags, new: Flags) -> tuple[Stratum, ...]:
    """A range of moves with few boundaries joins its neighbour."""
    strata: list[Stratum] = []
    rest = np.ones(len(moves), bool)
    for least in (ms * TICKS_PER_MS for ms in _MOVES_MS):
        own = rest & (moves >= least)
        if min(own.sum(), (rest & ~own).sum()) >= _FEWEST_IN_STRATUM:
            strata.append(Stratum(least, *_figures(old[own], new[own])))
            rest &= ~own
    return (Stratum(0, *_figures(old[rest], new[rest])), *reversed(strata))


def _figures(old: Flags, new: Flags) -> tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]:
    margins = _STANDARD_ERRORS * (new * 1.0 - old).std(axis=0) / np.sqrt(len(old))
    return _per_cent(old.mean(axis=0)), _per_cent(new.mean(axis=0)), _per_cent(margins)


def _per_cent(shares: Floats) -> tuple[float, ...]:
    return tuple((100 * shares).round(2).tolist())


def _hits(errors: Ticks) -> Flags:
    return np.abs(errors)[:, None] <= np.array(TOLERANCES_MS) * TICKS_PER_MS
