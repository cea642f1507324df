"""Where to search for each kind of boundary: how far the labeller usually moves it, and how much that varies."""

from dataclasses import dataclass, replace

import numpy as np

from orchestrator.core.arrays import Flags, Ticks
from orchestrator.core.timing import TICKS_PER_MS, ms_to_ticks
from orchestrator.refinement.examples import GRID, BoundaryExamples
from orchestrator.refinement.questions import Answers
from orchestrator.refinement.tree import ONE_LEAF, Nodes, check_tree, descend, grow
from orchestrator.settings.refine import FARTHEST_MS

LEAST_SPREAD = ms_to_ticks(5)
_FARTHEST = ms_to_ticks(FARTHEST_MS)
# Widths come in few sizes, so that boundaries can be scored in batches.
_WIDTH_STEP = ms_to_ticks(50)
_WIDEST = ms_to_ticks(150)
# A search covers this many median deviations to either side.
_DEVIATIONS = 5
# The models learn a smaller shift better than a median does.
_LEAST_SHIFT = ms_to_ticks(10)
_FEWEST_IN_KIND = 5
# In nats. The best of some hundred questions gains about half of this by chance.
_LEAST_GAIN = 8.0


@dataclass(frozen=True, slots=True)
class Reach:
    """The kinds of boundary are the leaves of a tree over the phonetic questions, so every pair of phones has one."""

    nodes: Nodes
    shifts: Ticks
    """(L,) from the aligner's boundary to the middle of the search."""
    widths: Ticks
    """(L,) from there to either end of the search."""
    spreads: Ticks
    """(L,) the labeller's median distance from the middle."""

    def __post_init__(self) -> None:
        check_tree(self.nodes)
        if np.abs(self.shifts).max() > _FARTHEST or not GRID <= self.widths.min() <= self.widths.max() <= _FARTHEST:
            raise ValueError("a reach is out of range")

    @classmethod
    def fixed(cls, width: int) -> "Reach":
        return cls(ONE_LEAF, np.zeros(1, np.int64), np.array([width]), np.array([LEAST_SPREAD]))

    def of(self, answers: Answers) -> tuple[Ticks, Ticks, Ticks]:
        """(B,) each boundary's shift, width and spread."""
        kinds = descend(self.nodes, answers)
        return self.shifts[kinds], self.widths[kinds], self.spreads[kinds]

    def covers(self, errors: Ticks, answers: Answers) -> Flags:
        shifts, widths, _ = self.of(answers)
        return np.abs(errors - shifts) <= widths


def learn_reach(errors: Ticks, answers: Answers) -> Reach:
    """From how much later the labeller put each boundary."""

    def best_question(members: np.ndarray, allowed: np.ndarray) -> int | None:
        own = errors[members]
        costs = [_cost(own[yes]) + _cost(own[~yes]) for yes in answers[np.ix_(members, allowed)].T]
        return int(allowed[np.argmin(costs)]) if _cost(own) - min(costs) > _LEAST_GAIN else None

    nodes = grow(answers, best_question, min_leaf=_FEWEST_IN_KIND)
    kinds = descend(nodes, answers)
    searches = [_search(errors[kinds == kind]) for kind in range(kinds.max() + 1)]
    return Reach(nodes, *np.array(searches, np.int64).T.copy())


def shift_examples(examples: BoundaryExamples, shifts: Ticks) -> BoundaryExamples:
    """As if the aligner had put each boundary so much later. None leaves its passage, but they may change places."""
    linked, continued = examples.linked, np.roll(examples.linked, -1)
    first = examples.first + shifts
    first = np.where(
        linked | (shifts >= 0), first, np.maximum(first, np.minimum(examples.before + GRID, examples.first))
    )
    first = np.where(
        continued | (shifts <= 0), first, np.minimum(first, np.maximum(examples.after - GRID, examples.first))
    )
    return replace(
        examples,
        first=first,
        before=np.where(linked, np.roll(first, 1), examples.before),
        after=np.where(continued, np.roll(first, -1), examples.after),
        error=np.where(examples.known, examples.truth - first, examples.error),
    )


def _cost(errors: Ticks) -> float:
    """The negative log likelihood under a Laplace distribution. The floor keeps out differences of no consequence."""
    return len(errors) * float(np.log(np.abs(errors - np.median(errors)).mean() / TICKS_PER_MS + 5))


def _search(errors: Ticks) -> tuple[int, int, int]:
    middle = int(np.median(errors))
    spread = max(int(np.median(np.abs(errors - middle))), LEAST_SPREAD)
    width = min(-(-_DEVIATIONS * spread // _WIDTH_STEP) * _WIDTH_STEP, _WIDEST)
    shift = middle if abs(middle) >= _LEAST_SHIFT else 0
    return int(np.clip(shift, width - _FARTHEST, _FARTHEST - width)), width, spread
