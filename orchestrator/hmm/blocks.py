"""The kernels' Gaussian scoring: one state for a block of frames, as a pruned search needs few states at any time.

Frames are the lanes of each vector. The rows of coefficients are those of `gaussians.coefficients`.
"""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Frames, Indices
from orchestrator.core.jit import empty, full, inner_kernel, kernel
from orchestrator.core.vectors import LANES, Vector, everywhere, exp, load, log, maximum, store
from orchestrator.hmm.gaussians import LOG_ZERO, Packed

BLOCK = LANES


class SearchSpace(NamedTuple):
    """The T frames and the S states of K models, laid out for a search."""

    frames: int
    blocks: Frames
    """(B, D, BLOCK), padded with zeros."""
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
    if 2 * frames.shape[1] + 1 != packed.coefficients.shape[1]:
        raise ValueError("the models are for other features")
    frames = np.ascontiguousarray(frames, np.float32)
    return SearchSpace(len(frames), *_lay_out(packed.first_state, packed.first_gaussian, frames, hmms))


@kernel
def _lay_out(
    of_model: Indices, of_state: Indices, frames: Frames, hmms: Indices
) -> tuple[Frames, Indices, Indices, Indices, int, Frames]:
    blocks = empty((-(-len(frames) // BLOCK), frames.shape[1], BLOCK), np.float32)
    for block in range(len(blocks)):
        count = min(len(frames) - block * BLOCK, BLOCK)
        for d in range(frames.shape[1]):
            store(blocks, (block, d), 0)
            for t in range(count):
                blocks[block, d, t] = frames[np.uint64(block * BLOCK + t), d]
    first = full(len(hmms) + 1, 0, np.int32)
    for k in range(len(hmms)):
        first[k + 1] = first[k] + of_model[hmms[k] + 1] - of_model[hmms[k]]
    states, columns = empty(first[-1], np.int32), empty(first[-1], np.int32)
    column_of, distinct, most = full(len(of_state), -1, np.int32), 0, 1
    for k in range(len(hmms)):
        for s in range(first[k], first[k + 1]):
            state = of_model[hmms[k]] + s - first[k]
            if column_of[state] < 0:
                column_of[state], most = distinct, max(most, of_state[state + 1] - of_state[state])
                distinct += 1
            states[s], columns[s] = state, column_of[state]
    return blocks, states, first, columns, distinct, empty((most, BLOCK), np.float32)


@inner_kernel
def score_state(rows: Frames, start: int, stop: int, blocks: Frames, block: int, work: Frames) -> Vector:
    """The log density of the mixture of the Gaussians start..stop. `work` has a row for each."""
    size, peak = blocks.shape[1], everywhere(LOG_ZERO, np.float32)
    for g in range(start, stop):
        row, total = np.uint32(g), everywhere(rows[g, 2 * size], np.float32)
        for d in range(size):
            x = load(blocks, (block, d))
            total += (x * rows[row, d] + rows[row, np.uint32(size + d)]) * x
        store(work, (g - start,), total)
        peak = maximum(peak, total)
    if stop - start == 1:
        return peak
    total = everywhere(0, np.float32)
    for m in range(stop - start):
        total += exp(load(work, (m,)) - peak)
    return peak + log(total)


def score(packed: Packed, frames: Frames, hmms: Indices) -> Frames:
    """(T, S) the log densities of all states of the (K,) models."""
    space = search_space(packed, frames, hmms)
    band = np.array([[0, len(space.states)]], np.int32).repeat(len(frames), axis=0)
    scores = band_scores(packed, space, band)[:, space.columns]
    return scores.swapaxes(1, 2).reshape(-1, len(space.states))[: len(frames)]


@kernel
def band_scores(packed: Packed, space: SearchSpace, band: Indices) -> Frames:
    """(B, distinct states, BLOCK) log densities. Frame t has only those of the states band[t] = start..stop."""
    (frames, blocks, states, _, columns, distinct, work), (_, first_row, live, _, _, rows) = space, packed
    scores, scored = empty((len(blocks), distinct, BLOCK), np.float32), full(distinct, -1, np.int32)
    for block in range(len(blocks)):
        for s in range(band[block * BLOCK, 0], band[min((block + 1) * BLOCK, frames) - 1, 1]):
            state, column = states[s], columns[s]
            if scored[column] != block:
                scored[column] = block
                store(scores, (block, column), score_state(rows, first_row[state], live[state], blocks, block, work))
    return scores
