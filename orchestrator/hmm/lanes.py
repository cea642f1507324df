"""Viterbi's recursion for one state over a block of frames, which are the lanes of each vector operation.

With c the running sum of a state's log densities and self-loops, d[t] - c[t] is a running maximum. Both take five
steps for 32 frames. The compiler's own vectoriser finds neither, so they are written in its language.

The terms are float32 and the sums float64, which makes them exact. So equal paths tie, in any order of summing.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from orchestrator.core.arrays import Floats, Frames
from orchestrator.hmm.blocks import BLOCK
from orchestrator.hmm.gaussians import LOG_ZERO

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), BLOCK), ir.IntType(32)


class _Lanes:
    """Writes the code of one call."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._context, self._builder, self._types, self._arguments = context, builder, signature.args, arguments

    def row(self, argument: int) -> Any:
        """The address of a row of that array. The next argument is its number."""
        array = self._context.make_array(self._types[argument])(self._context, self._builder, self._arguments[argument])
        rows = self._builder.bitcast(array.data, ir.VectorType(self._element(argument), BLOCK).as_pointer())
        return self._builder.gep(rows, [self._arguments[argument + 1]])

    def _element(self, argument: int) -> Any:
        return self._context.get_value_type(self._types[argument].dtype)

    def everywhere(self, value: Any) -> Any:
        first = self._builder.insert_element(_VECTOR(None), self._builder.fpext(value, _VECTOR.element), _INDEX(0))
        return self._builder.shuffle_vector(first, first, ir.VectorType(_INDEX, BLOCK)(None))

    def later(self, values: Any, by: int, before: Any) -> Any:
        order = [lane - by if lane >= by else BLOCK + lane for lane in range(BLOCK)]
        return self._builder.shuffle_vector(values, before, ir.VectorType(_INDEX, BLOCK)(order))

    def greater(self, a: Any, b: Any) -> Any:
        return self._builder.select(self._builder.fcmp_ordered(">", a, b), a, b)

    def running(self, values: Any, combine: Callable[[Any, Any], Any], neutral: float) -> Any:
        """Each half of a run of lanes passes its total on to the other, which needs few moves between registers."""
        for half in (1 << level for level in range(BLOCK.bit_length() - 1)):
            order = [lane // half * half - 1 if lane & half else BLOCK + lane for lane in range(BLOCK)]
            passed = self._builder.shuffle_vector(
                values, _VECTOR([neutral] * BLOCK), ir.VectorType(_INDEX, BLOCK)(order)
            )
            values = combine(values, passed)
        return values


def _plain(dtype: Any, *arrays: Any) -> bool:
    return all(array.layout == "C" and array.dtype == dtype for array in arrays)


def _sum_scores(_: Any, scores: Any, row: Any, sums: Any, place: Any, self_loop: Any) -> Any:
    """In a kernel: sums[place] = the running sum of scores[row] + self_loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _Lanes(context, builder, signature, arguments)
        steps = builder.fadd(
            builder.fpext(builder.load(lanes.row(0), align=4), _VECTOR), lanes.everywhere(arguments[4])
        )
        builder.store(lanes.running(steps, builder.fadd, -0.0), lanes.row(2), align=4)

    signature = types.void(scores, types.intp, sums, types.intp, types.float32)
    return (signature, generate) if _plain(types.float32, scores) and _plain(types.float64, sums) else None


def _advance(
    _: Any,
    sums: Any,
    place: Any,
    entry_scores: Any,
    entry: Any,
    peaks: Any,
    peak: Any,
    held: Any,
    self_loop: Any,
    leave: Any,
) -> Any:
    """In a kernel: take a state through a block, from the score that it `held` before.

    entry_scores[entry] has those of this state at each frame, and gets those of what follows. peaks[peak] is
    raised to its scores. Returns its last score, and a bit for each frame at which its best path enters it.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        running, entering, best = (builder.load(lanes.row(k), align=4) for k in (0, 2, 4))
        before, loops, leaves = map(lanes.everywhere, arguments[6:])
        offered = builder.fsub(entering, builder.fadd(lanes.later(running, 1, _VECTOR(None)), loops))
        taken = lanes.greater(lanes.running(offered, lanes.greater, LOG_ZERO), before)
        scores = builder.fadd(taken, running)
        builder.store(builder.fadd(lanes.later(scores, 1, before), leaves), lanes.row(2), align=4)
        builder.store(lanes.greater(scores, best), lanes.row(4), align=4)
        entered = builder.bitcast(builder.fcmp_ordered(">=", offered, taken), ir.IntType(BLOCK))
        last = builder.extract_element(scores, _INDEX(BLOCK - 1))
        return context.make_tuple(builder, signature.return_type, [last, entered])

    rows = (sums, types.intp, entry_scores, types.intp, peaks, types.intp)
    signature = types.Tuple([types.float64, types.uint32])(*rows, types.float64, types.float32, types.float32)
    return (signature, generate) if _plain(types.float64, sums, entry_scores, peaks) else None


sum_scores = cast(Callable[[Frames, int, Floats, int, float], None], intrinsic(_sum_scores))
advance = cast(
    Callable[[Floats, int, Floats, int, Floats, int, float, float, float], tuple[float, np.uint32]],
    intrinsic(_advance),
)
