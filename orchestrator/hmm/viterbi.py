"""Pruned Viterbi search through a network of models, a block of frames at a time.

With c the running sum of a state's log densities and self-loops, its score less c is a running maximum.
The terms are float32 and the sums float64, which makes them exact. So equal paths tie, in any order of summing.
"""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.vectors import (
    at_least,
    everywhere,
    last_lane,
    later,
    load,
    maximum,
    running_maximum,
    running_sum,
    store,
)
from orchestrator.hmm.blocks import BLOCK, SearchSpace, score_state, search_space
from orchestrator.hmm.gaussians import LOG_ZERO, Packed
from orchestrator.hmm.models import BEAM, NO_BEAM
from orchestrator.hmm.networks import START


def best_path(
    packed: Packed, frames: Frames, hmms: Indices, arcs: Indices, log_weights: Floats
) -> tuple[Indices, Indices, Floats]:
    """The nodes, frame edges and log likelihoods of the best path; no nodes if there is none."""
    space = search_space(packed, frames, hmms)
    # Like HVite, widen the beam until a path survives.
    for beam in (BEAM, 4 * BEAM, 16 * BEAM, NO_BEAM):
        if len((path := _search(packed, space, arcs, log_weights, beam))[0]):
            break
    return path


@kernel
def _search(
    packed: Packed, space: SearchSpace, arcs: Indices, log_weights: Floats, beam: float
) -> tuple[Indices, Indices, Floats]:
    """It takes each node through a whole block of frames, and prunes between blocks. So it keeps what HVite does."""
    (frames, blocks, states, first_state, columns, distinct, work), nodes = space, len(space.first_state) - 1
    _, first_row, live, log_loop, log_leave, rows = packed
    first_arc, reach, last = full(nodes + 2, 0, np.int32), full(nodes, 0, np.int32), 0
    for a in range(len(arcs)):
        source, target = arcs[a, 0], arcs[a, 1]
        first_arc[target + 1] = a + 1
        if source == START:
            last = min(target + 1, nodes)
        else:
            reach[source] = min(target + 1, nodes)
    # For each block, the rows of `sums` and of the entry scores of each column and each node. Row 0 is for none.
    # A node's entry scores are those of entering what follows it. Row 1 is that of START.
    sums = empty((len(blocks) * distinct + 1, BLOCK), np.float64)
    entering = empty((len(blocks) * nodes + 2, BLOCK), np.float64)
    sum_of, entry_of = full((len(blocks), distinct), 0, np.int32), full((len(blocks), nodes + 1), 0, np.int32)
    entries, best = empty((len(blocks), len(states)), np.uint32), empty(BLOCK, np.float64)
    delta, top = full(len(states), LOG_ZERO, np.float64), full(nodes, LOG_ZERO, np.float64)
    nothing = everywhere(LOG_ZERO, np.float64)
    store(entering, (0,), nothing)
    store(entering, (1,), later(nothing, 0))
    entry_of[0, START] = 1
    first, summed, entry = 0, 0, 2
    for block in range(len(blocks)):
        node = first
        store(best, (0,), nothing)
        while node < last:
            offers, offered = nothing, False
            for a in range(first_arc[node], first_arc[node + 1]):
                source = entry_of[block, arcs[a, 0]]
                if source:
                    offers, offered = maximum(offers, load(entering, (source,)) + np.float32(log_weights[a])), True
            # The best of the nodes so far is at most the best of all.
            if top[node] > LOG_ZERO / 2 or (
                offered and at_least(offers, maximum(later(load(best, (0,)), 0) - beam, LOG_ZERO / 2))
            ):
                for s in range(first_state[node], first_state[node + 1]):
                    state, column = np.uint32(states[s]), np.uint32(columns[s])
                    loop = np.float32(log_loop[state])
                    if not sum_of[block, column]:
                        summed += 1
                        sum_of[block, column] = summed
                        densities = score_state(rows, first_row[state], live[state], blocks, block, work)
                        store(sums, (summed,), running_sum(everywhere(densities, np.float64) + loop))
                    running = load(sums, (sum_of[block, column],))
                    offers -= later(running, 0) + loop
                    taken = maximum(running_maximum(offers), delta[s])
                    entries[block, s], scores = at_least(offers, taken), taken + running
                    offers, delta[s] = later(scores, delta[s]) + np.float32(log_leave[state]), last_lane(scores)
                    store(best, (0,), maximum(scores, load(best, (0,))))
                store(entering, (entry,), offers)
                entry_of[block, node], last = entry, max(last, reach[node])
                entry += 1
            node += 1
        # Scores count from the best, which keeps them exact.
        peak, furthest = best[BLOCK - 1], 0
        if block == len(blocks) - 1 or not peak > LOG_ZERO / 2:
            break
        for node in range(first, last):
            top[node] = LOG_ZERO
            for s in range(first_state[node], first_state[node + 1]):
                delta[s] -= peak
                top[node] = max(top[node], delta[s])
            if top[node] >= -beam:
                furthest = node + 1
                continue
            top[node], first = LOG_ZERO, first + (node == first)
            for s in range(first_state[node], first_state[node + 1]):
                delta[s] = LOG_ZERO
        last = furthest

    lane = frames - (len(blocks) - 1) * BLOCK
    score, node = LOG_ZERO / 2, START
    for a in range(first_arc[nodes], first_arc[nodes + 1] if frames else 0):
        if arcs[a, 0] != START:
            tail = first_state[arcs[a, 0] + 1] - 1
            left = delta[tail] + np.float32(log_leave[states[tail]])
            value = entering[entry_of[-1, arcs[a, 0]], lane] if lane < BLOCK else left
            if value + log_weights[a] > score and value >= best[lane - 1] - beam:
                score, node = value + log_weights[a], arcs[a, 0]
    path, edges, totals = full(nodes, 0, np.int32), full(nodes + 1, frames, np.int32), full(nodes, 0, np.float64)
    position, t = nodes, frames
    while node != START:
        position -= 1
        path[position] = node
        for s in range(first_state[node + 1] - 1, first_state[node] - 1, -1):
            totals[position] += log_leave[states[s]] - log_loop[states[s]]
            while True:
                t -= 1
                row, lane = sum_of[t // BLOCK, columns[s]], t % BLOCK
                totals[position] += sums[row, lane] - (sums[row, lane - 1] if lane else 0.0)
                if entries[t // BLOCK, s] >> lane & 1:
                    break
        edges[position], score, target = t, LOG_ZERO, node
        for a in range(first_arc[target], first_arc[target + 1]):
            value = entering[entry_of[t // BLOCK, arcs[a, 0]], t % BLOCK] + np.float32(log_weights[a])
            if value > score:
                score, node = value, arcs[a, 0]
    return path[position:], edges[position:], totals[position:]
