"""Finding which segments of two tiers stand for the same sound, when their labels differ."""

from collections.abc import Iterable, Mapping, Sequence
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.jit import kernel
from orchestrator.core.segmentation import SILENCE, Segment, Tier
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.language.phones import SILENCE_LABELS

CLOSURE = "cl"

# Costs are integers, so ties are exact. Distance in time counts up to one second, and only enough to break ties.
_FARTHEST = 2 * TICKS_PER_SECOND
_GAP = 1000 * _FARTHEST
_SUBSTITUTION = 1300 * _FARTHEST
_SMALLEST_BLOCK = 256
_PAIR, _DELETE, _INSERT = range(3)

_Integers = NDArray[np.int64]


def fold_labels(tier: Iterable[Segment], *, merge_closures: bool = False) -> Tier:
    """One spelling for silences and one for closures, with runs of either joined.

    With `merge_closures`, a closure becomes part of the segment after it.
    """
    folded: list[Segment] = []
    for segment in tier:
        label = segment.label.strip()
        label = SILENCE if label in SILENCE_LABELS else CLOSURE if label.endswith(CLOSURE) else label
        last = folded[-1].label if folded else None
        continues = (label == last and label in (SILENCE, CLOSURE)) or (merge_closures and last == CLOSURE)
        first = folded.pop() if continues else segment
        folded.append(Segment(first.start, segment.end, label, first.uncertainty))
    return Tier(folded)


def pair_labels(reference: Sequence[Segment], output: Sequence[Segment]) -> dict[int, int]:
    """Positions in `reference` to positions in `output`, in order, by least edit distance between the labels.

    A pair may be a substitution. Memory grows as the length to the power 1.5: only some rows of the cost table are
    kept, and those between them are computed again on the way back.
    """
    codes: dict[str, int] = {}
    rows, columns = (
        np.array([(codes.setdefault(s.label, len(codes)), s.start + s.end) for s in tier], np.int64).reshape(-1, 2)
        for tier in (reference, output)
    )
    block = max(_SMALLEST_BLOCK, isqrt(8 * len(rows)))
    starts = range(0, len(rows), block)
    moves = np.empty((min(block, len(rows)), len(columns) + 1), np.uint8)
    kept = [_GAP * np.arange(len(columns) + 1, dtype=np.int64)]
    for start in starts[:-1]:
        kept.append(_advance(kept[-1], rows[start : start + block], columns, moves))
    pairs, i, j = [], len(rows), len(columns)
    for start in reversed(starts):
        _advance(kept.pop()[: j + 1], rows[start:i], columns[:j], moves)
        while i > start:
            move = int(moves[i - start - 1, j])
            i, j = i - (move != _INSERT), j - (move != _DELETE)
            if move == _PAIR:
                pairs.append((i, j))
    return dict(reversed(pairs))


def shared_boundaries(pairs: Mapping[int, int]) -> list[tuple[int, int]]:
    """The pairs whose starts are the same boundary: those whose left neighbours are paired with each other too."""
    return [(i, j) for i, j in pairs.items() if pairs.get(i - 1) == j - 1]


@kernel
def _advance(top: _Integers, rows: _Integers, columns: _Integers, moves: NDArray[np.uint8]) -> _Integers:
    """The costs after `rows`, from the costs `top` before them. Notes the best move into each cell in `moves`."""
    costs = top.copy()
    for i in range(len(rows)):
        label, centre = rows[i, 0], rows[i, 1]
        diagonal = costs[0]
        best = costs[0] = diagonal + _GAP
        moves[i, 0] = _DELETE
        for j in range(len(columns)):
            paired = diagonal + _SUBSTITUTION * (label != columns[j, 0]) + min(abs(centre - columns[j, 1]), _FARTHEST)
            diagonal = costs[j + 1]
            deleted = diagonal + _GAP
            best = costs[j + 1] = min(min(paired, deleted), best + _GAP)
            moves[i, j + 1] = _PAIR if best == paired else _DELETE if best == deleted else _INSERT
    return costs
