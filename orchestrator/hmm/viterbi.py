"""Pruned Viterbi search through a network of models."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, full, kernel
from orchestrator.hmm.blocks import BLOCK, SearchSpace, score_state, search_space
from orchestrator.hmm.gaussians import LOG_ZERO, Packed
from orchestrator.hmm.lanes import advance, sum_scores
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
    log_loop, log_leave, rows, first_row = packed.log_loop, packed.log_leave, packed.coefficients, packed.first_gaussian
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
    entries, best = empty((len(blocks), len(states)), np.uint32), empty((1, BLOCK), np.float64)
    delta, top = full(len(states), LOG_ZERO, np.float64), full(nodes, LOG_ZERO, np.float64)
    offer = empty(BLOCK, np.float64)
    for t in range(BLOCK):
        entering[0, t], entering[1, t] = LOG_ZERO, LOG_ZERO * (t > 0)
    entry_of[0, START] = 1
    first, summed, entry = 0, 0, 2
    for block in range(len(blocks)):
        node = first
        for t in range(BLOCK):
            best[0, t] = LOG_ZERO
        while node < last:
            for t in range(BLOCK):
                entering[entry, t] = LOG_ZERO
            for a in range(first_arc[node], first_arc[node + 1]):
                source, weight = np.uint32(entry_of[block, arcs[a, 0]]), np.float32(log_weights[a])
                for t in range(BLOCK):
                    offer[t] = entering[source, t] + weight
                for t in range(BLOCK):
                    entering[entry, t] = max(entering[entry, t], offer[t])
            # The best of the nodes so far is at most the best of all.
            live = np.int32(top[node] > LOG_ZERO / 2) + np.int32(entering[entry, 0] > -beam)
            for t in range(1, BLOCK):
                live += np.int32(entering[entry, t] > max(best[0, t - 1] - beam, LOG_ZERO / 2))
            if live:
                for s in range(first_state[node], first_state[node + 1]):
                    state, column = states[s], columns[s]
                    if not sum_of[block, column]:
                        summed += 1
                        sum_of[block, column] = summed
                        score_state(rows, first_row[state], packed.live[state], blocks, block, work)
                        sum_scores(work, 0, sums, summed, log_loop[state])
                    delta[s], entries[block, s] = advance(
                        sums,
                        sum_of[block, column],
                        entering,
                        entry,
                        best,
                        0,
                        delta[s],
                        log_loop[state],
                        log_leave[state],
                    )
                entry_of[block, node], last = entry, max(last, reach[node])
                entry += 1
            node += 1
        # Scores count from the best, which keeps them exact.
        peak, furthest = best[0, BLOCK - 1], 0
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
            if value + log_weights[a] > score and value >= best[0, lane - 1] - beam:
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
