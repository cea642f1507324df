"""Pruned forward-backward over a chain of states, and the Baum-Welch sums that it gives."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.vectors import store
from orchestrator.hmm.blocks import BLOCK, SearchSpace, score_state, search_space
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, log_add

# HERest drops posteriors below e^-10 too.
_NEGLIGIBLE = 4.5e-5


@kernel
def occupancy(
    packed: Packed, states: Indices, scores: Frames, columns: Indices, beam: float, hard: bool, band: Indices
) -> tuple[float, Frames, Indices, Indices]:
    """The log likelihood of T frames under a chain of S <= T states, and the (T, S) posteriors of the states.

    Row t of the posteriors is defined from low[t] to high[t] - 1 only. `hard` keeps just the best path.
    `band` is empty, or (T, 2): the states start..stop to which each frame is held. It must leave a path.
    """
    frames, count = len(scores), len(columns)
    # Only a band of this is ever touched, and untouched pages cost no memory.
    table = empty((frames, count), np.float32)
    low, high = full(frames, 0, np.int32), full(frames, 1, np.int32)
    # alpha[s + 1] belongs to state s, so that the first state has a predecessor too.
    alpha, enter = full(count + 1, LOG_ZERO, np.float64), full(count, 0, np.float64)
    log_loop = empty(count, np.float64)
    for s in range(count):
        log_loop[s], enter[s] = packed.log_loop[states[s]], packed.log_leave[states[s - 1]] if s else 0.0
    alpha[1] = scores[0, columns[0]]
    first, last = 0, 1
    for t in range(1, frames):
        # States too far back to reach the end are dropped, so the path that survives always does reach it.
        needed = max(first, count - (frames - t))
        last = min(last + 1, count)
        if len(band):
            needed, last = max(needed, band[t, 0]), min(last, band[t, 1])
        best, row, odds, before = LOG_ZERO, scores[t], table[t], alpha[needed]
        for s in range(np.uint32(needed), np.uint32(last)):
            own = alpha[s + 1]
            stayed, entered = own + log_loop[s], before + enter[s]
            odds[s] = entered - stayed
            value = (max(stayed, entered) if hard else log_add(stayed, entered)) + row[np.uint32(columns[s])]
            alpha[s + 1], before = value, own
            best = max(best, value)
        while first < needed or alpha[first + 1] < best - beam:
            alpha[first + 1] = LOG_ZERO
            first += 1
        while alpha[last] < best - beam:
            alpha[last] = LOG_ZERO
            last -= 1
    total = alpha[count] + packed.log_leave[states[count - 1]]

    # Going back needs no second recursion: each state passes its posterior on by the odds stored above.
    posterior = full(count, 0, np.float64)
    posterior[count - 1] = 1.0
    first, last = count - 1, count
    for t in range(frames - 1, 0, -1):
        low[t], high[t] = first, last
        for s in range(first, last):
            mass = posterior[s]
            moved = mass * (table[t, s] > 0) if hard else mass / (1 + np.exp(-table[t, s]))
            table[t, s] = mass
            if s > 0:
                posterior[s] -= moved
                posterior[s - 1] += moved
        first = max(first - 1, 0)
        while first < last - 1 and posterior[first] < 1e-9:
            posterior[first] = 0.0
            first += 1
        while last > first + 1 and posterior[last - 1] < 1e-9:
            posterior[last - 1] = 0.0
            last -= 1
    table[0, 0] = 1.0
    return total, table, low, high


def accumulate(
    packed: Packed, frames: Frames, starts: Indices, hmms: Indices, first_hmm: Indices, beam: float, hard: bool
) -> tuple[Floats, Floats, Floats]:
    """Baum-Welch sums over several excerpts, each with its own sequence of models.

    Returns (C, 2D + 1) posterior-weighted sums of [x^2, x, 1] per Gaussian, the (S,) visits to each state,
    and each excerpt's log likelihood, which is LOG_ZERO if it is too short.
    """
    space = search_space(packed, frames, hmms)
    return _accumulate(packed, frames, starts, space, space.first_state[first_hmm], beam, hard)


@kernel
def _accumulate(
    packed: Packed, frames: Frames, starts: Indices, space: SearchSpace, first_state: Indices, beam: float, hard: bool
) -> tuple[Floats, Floats, Floats]:
    (_, blocks, chains, _, _, _, work), (_, first_row, live, log_loop, _, rows) = space, packed
    sums, visits = full(rows.shape, 0, np.float64), full(len(log_loop), 0, np.float64)
    totals, no_band = full(len(starts) - 1, LOG_ZERO, np.float64), empty((0, 2), np.int32)
    size, x, density = frames.shape[1], full(rows.shape[1], 1, np.float32), empty(BLOCK, np.float32)
    column_of, used_by = empty(len(log_loop), np.int32), full(len(log_loop), -1, np.int32)
    for i in range(len(totals)):
        states, start, stop = chains[first_state[i] : first_state[i + 1]], starts[i], starts[i + 1]
        if len(states) > stop - start:
            continue
        # A state's first column has its log density, and the next have the weighted ones of its further Gaussians.
        columns, width = empty(len(states), np.int32), 0
        for s in range(len(states)):
            state = states[s]
            if used_by[state] != i:
                used_by[state], column_of[state] = i, width
                width += live[state] - first_row[state]
            columns[s] = column_of[state]
            visits[state] += 1
        scores, width = empty((stop - start, width), np.float32), 0
        for s in range(len(states)):
            if columns[s] < width:
                continue
            first, count = first_row[states[s]], live[states[s]] - first_row[states[s]]
            for block in range(start // BLOCK, -(-stop // BLOCK)):
                store(density, (0,), score_state(rows, first, first + count, blocks, block, work))
                for t in range(max(block * BLOCK, start), min((block + 1) * BLOCK, stop)):
                    for m in range(count):
                        scores[t - start, width + m] = work[m, t % BLOCK] if m else density[t % BLOCK]
            width += count
        totals[i], posteriors, low, high = occupancy(packed, states, scores, columns, beam, hard, no_band)
        for t in range(stop - start):
            for d in range(size):
                x[d], x[size + d] = frames[start + t, d] * frames[start + t, d], frames[start + t, d]
            for s in range(low[t], high[t]):
                mass = np.float64(posteriors[t, s])
                if mass < _NEGLIGIBLE:
                    continue
                first, rest = first_row[states[s]], mass
                for m in range(live[states[s]] - first - 1, -1, -1):
                    # The first Gaussian's share is what remains.
                    share = mass * np.exp(scores[t, columns[s] + m] - scores[t, columns[s]]) if m else max(rest, 0.0)
                    rest -= share
                    for d in range(len(x)):
                        sums[np.uint32(first + m), d] += share * x[d]
    return sums, visits, totals
