"""The kernels' Gaussian scoring: one state for a block of frames, as a pruned search needs few states at any time.

Frames are the lanes of each vector operation. The rows of coefficients are those of `gaussians.coefficients`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from orchestrator.core.arrays import Frames, Indices
from orchestrator.core.jit import empty, full, inner_kernel, kernel
from orchestrator.hmm.gaussians import Packed, states_of

BLOCK = 32


class SearchSpace(NamedTuple):
    """The T frames and the S states of K models, laid out for a search."""

    frames: int
    blocks: Frames
    states: Indices
    first_state: Indices
    """(K + 1,) where each model's `states` begin."""
    columns: Indices
    """(S,) the position of each state among the distinct ones."""
    distinct: int
    work: Frames
    """For `score_state`."""


def search_space(packed: Packed, frames: Frames, hmms: Indices) -> SearchSpace:
    """Lay out (T, D) frames and a sequence of (K,) models."""
    states, first_state = states_of(packed, hmms)
    distinct, columns, work = columns_of(packed, states)
    return SearchSpace(len(frames), in_blocks(packed, frames), states, first_state, columns, len(distinct), work)


@kernel
def in_blocks(packed: Packed, frames: Frames) -> Frames:
    """(T, D) to (B, D, BLOCK), padded with zeros."""
    if 2 * frames.shape[1] + 1 != packed.coefficients.shape[1]:
        raise ValueError("the models are for other features")
    out = full((-(-len(frames) // BLOCK), frames.shape[1], BLOCK), 0, np.float32)
    for t in range(len(frames)):
        block, lane = np.uint32(t // BLOCK), np.uint32(t % BLOCK)
        for d in range(frames.shape[1]):
            out[block, d, lane] = frames[t, d]
    return out


@kernel
def columns_of(packed: Packed, states: Indices) -> tuple[Indices, Indices, Frames]:
    """The K distinct `states`, the position of each of the `states` among those, and `work` for `score_state`."""
    column_of, distinct = full(len(packed.log_loop), -1, np.int32), empty(len(states), np.int32)
    columns, count, most = empty(len(states), np.int32), 0, 1
    for i in range(len(states)):
        state = states[i]
        if column_of[state] < 0:
            column_of[state], distinct[count] = count, state
            most = max(most, packed.first_gaussian[state + 1] - packed.first_gaussian[state])
            count += 1
        columns[i] = column_of[state]
    return distinct[:count], columns, empty((most + 2, BLOCK), np.float32)


@inner_kernel
def score_state(rows: Frames, start: int, stop: int, blocks: Frames, block: int, work: Frames) -> None:
    """Fill (M + 2, BLOCK) `work` for the mixture of the Gaussians start..stop.

    Its first row gets their log density, to within 1e-4. The next get the weighted ones of the second and further.
    """
    count = stop - start
    for m in range(count):
        score_gaussian(rows, start + m, blocks, block, work, m)
    if count == 1:
        return
    peak, total = np.uint64(count), np.uint64(count + 1)
    for t in range(BLOCK):
        work[peak, t], work[total, t] = work[0, t], 0
    for m in range(1, count):
        for t in range(BLOCK):
            work[peak, t] = max(work[peak, t], work[m, t])
    for m in range(count):
        for t in range(BLOCK):
            work[total, t] += _exp(work[m, t] - work[peak, t])
    for t in range(BLOCK):
        work[0, t] = work[peak, t] + _log(work[total, t])


@kernel
def score(packed: Packed, frames: Frames, states: Indices) -> tuple[Frames, Indices]:
    """(T, C) all log densities, and each state's column. The columns after it are as the rows of `score_state`."""
    distinct, columns, work = columns_of(packed, states)
    blocks, first, places = in_blocks(packed, frames), packed.first_gaussian, full(len(distinct) + 1, 0, np.int32)
    for k in range(len(distinct)):
        places[k + 1] = places[k] + first[distinct[k] + 1] - first[distinct[k]]
    scores = empty((len(frames), places[-1]), np.float32)
    for block in range(len(blocks)):
        for k in range(len(distinct)):
            score_state(packed.coefficients, first[distinct[k]], first[distinct[k] + 1], blocks, block, work)
            for m in range(places[k + 1] - places[k]):
                for t in range(block * BLOCK, min((block + 1) * BLOCK, len(frames))):
                    scores[t, places[k] + m] = work[m, t - block * BLOCK]
    for i in range(len(columns)):
        columns[i] = places[columns[i]]
    return scores, columns


def _score_gaussian(_: Any, rows: Any, row: Any, blocks: Any, block: Any, out: Any, place: Any) -> Any:
    """In a kernel: out[place] = the weighted log densities of rows[row] for blocks[block].

    The sums must stay in registers. The compiler's own vectoriser does not see to that, and takes five times as long.
    """
    if any(array.layout != "C" or array.dtype != types.float32 for array in (rows, blocks, out)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, index = ir.VectorType(ir.FloatType(), BLOCK), ir.IntType(32)
        arrays = [context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 4)]
        size = builder.extract_value(arrays[1].shape, 1)
        width = builder.extract_value(arrays[0].shape, 1)
        weights = builder.gep(arrays[0].data, [builder.mul(arguments[1], width)])
        values = builder.gep(builder.bitcast(arrays[1].data, vector.as_pointer()), [builder.mul(arguments[3], size)])

        def weight(position: Any) -> Any:
            first = builder.insert_element(vector(None), builder.load(builder.gep(weights, [position])), index(0))
            return builder.shuffle_vector(first, first, ir.VectorType(index, BLOCK)(None))

        def multiply_add(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        total = cgutils.alloca_once_value(builder, weight(builder.add(size, size)))
        with cgutils.for_range(builder, size) as loop:
            x = builder.load(builder.gep(values, [loop.index]), align=4)
            slope = multiply_add(x, weight(loop.index), weight(builder.add(size, loop.index)))
            builder.store(multiply_add(x, slope, builder.load(total)), total)
        target = builder.gep(builder.bitcast(arrays[2].data, vector.as_pointer()), [arguments[5]])
        builder.store(builder.load(total), target, align=4)

    return types.void(rows, types.intp, blocks, types.intp, out, types.intp), generate


score_gaussian = cast(Callable[[Frames, int, Frames, int, Frames, int], None], intrinsic(_score_gaussian))


@inner_kernel
def _exp(x: np.float32) -> np.float32:
    """For x <= 0, as the 16th power of a series. The library's own would not vectorise."""
    y = max(x, np.float32(-20)) * np.float32(1 / 16)
    value = np.float32(1 / 720)
    for factor in (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        value = value * y + np.float32(factor)
    for _ in range(4):
        value *= value
    return value


@inner_kernel
def _log(x: np.float32) -> np.float32:
    """For x from 1 to some hundreds, by the series of the inverse hyperbolic tangent."""
    root = np.sqrt(np.sqrt(np.sqrt(x)))
    z = (root - np.float32(1)) / (root + np.float32(1))
    value = np.float32(1 / 9)
    for factor in (1 / 7, 1 / 5, 1 / 3, 1.0):
        value = value * z * z + np.float32(factor)
    return np.float32(16) * z * value
