"""Viterbi search with a duration distribution for each node of a network, by token passing.

A row of `limits` is (shortest, longest, short_slope, long_slope), in frames and log likelihood per frame. A duration
between the first two costs nothing. Outside them the log density is that of a gamma distribution with its mode there.
So a path that costs nothing is the best one, and need not be searched for again.
"""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.vectors import store
from orchestrator.hmm.blocks import BLOCK, SearchSpace, score_state, search_space
from orchestrator.hmm.gaussians import LOG_ZERO, Packed
from orchestrator.hmm.models import BEAM, NO_BEAM
from orchestrator.hmm.networks import START


def duration_costs(frames: Floats, limits: Floats) -> Floats:
    """(K,) the negative log densities of durations, above those of the likeliest, for (K, 4) limits."""
    short = frames < limits[:, 0]
    mode = np.where(short, limits[:, 0], np.minimum(frames, limits[:, 1]))
    return np.where(short, limits[:, 2], limits[:, 3]) * (frames - mode - mode * np.log(frames / mode))


def best_timed_path(
    packed: Packed, frames: Frames, hmms: Indices, arcs: Indices, log_weights: Floats, limits: Floats
) -> tuple[Indices, Indices, Floats]:
    """As `viterbi.best_path`, less the cost of each node's duration. The log likelihoods do not include that cost."""
    space = search_space(packed, frames, hmms)
    for beam in (BEAM, 4 * BEAM, NO_BEAM):
        if len((path := _search(packed, space, arcs, log_weights, limits, beam))[0]):
            break
    return path


@kernel
def _search(
    packed: Packed, space: SearchSpace, arcs: Indices, log_weights: Floats, limits: Floats, beam: float
) -> tuple[Indices, Indices, Floats]:
    """Each state keeps one token: its score, the frame at which it entered its node, and the cost paid since."""
    (frames, blocks, states, first_state, columns, distinct, work), nodes = space, len(space.first_state) - 1
    _, first_row, live, log_loop, log_leave, rows = packed
    densities, scored = empty((distinct, BLOCK), np.float32), full(distinct, -1, np.int32)
    first_arc, reach = full(nodes + 2, 0, np.int32), full(nodes + 1, 0, np.int32)
    for a in range(len(arcs)):
        first_arc[arcs[a, 1] + 1], reach[arcs[a, 0]] = a + 1, min(arcs[a, 1] + 1, nodes)
    score, since, paid = (
        full(len(states), LOG_ZERO, np.float64),
        full(len(states), 0, np.int32),
        full(len(states), 0, np.float64),
    )
    leaving, alive = full(nodes + 1, LOG_ZERO, np.float64), full(nodes, 0, np.bool_)
    # By frame and node. Only a band is ever touched, and untouched pages cost no memory.
    entered_by, began = empty((frames, nodes), np.int32), empty((frames, nodes), np.int32)
    left, unpaid = empty((frames, nodes), np.float64), empty((frames, nodes), np.float64)
    leaving[START], first, last, floor = 0.0, 0, reach[START], LOG_ZERO / 2
    for t in range(frames):
        best, lowest, highest, block, lane = LOG_ZERO, nodes, 0, t // BLOCK, t % BLOCK
        # Backwards, so that each node sees what its predecessors offered in the frame before.
        for node in range(last - 1, first - 1, -1):
            entry, chosen = LOG_ZERO, 0
            for a in range(first_arc[node], first_arc[node + 1]):
                offer = leaving[arcs[a, 0]] + log_weights[a]
                entry, chosen = max(entry, offer), a if offer > entry else chosen
            leaving[node] = LOG_ZERO
            if not alive[node] and entry < floor:
                continue
            head, tail, longest, slope = first_state[node], first_state[node + 1] - 1, limits[node, 1], limits[node, 3]
            alive[node], entered_by[t, node] = False, chosen
            for s in range(tail, head - 1, -1):
                state = states[s]
                value = score[s] + log_loop[state]
                moved = entry if s == head else score[s - 1] + log_leave[state - 1]
                if moved > value:
                    value = moved
                    since[s], paid[s] = (t, 0.0) if s == head else (since[s - 1], paid[s - 1])
                if value < floor:
                    score[s] = LOG_ZERO
                    continue
                column = columns[s]
                if scored[column] != block:
                    scored[column] = block
                    store(densities, (column,), score_state(rows, first_row[state], live[state], blocks, block, work))
                length = t - since[s] + 0.5
                if length > longest:
                    cost = slope * (1 - longest / length)
                    value, paid[s] = value - cost, paid[s] + cost
                score[s], alive[node] = value + densities[column, lane], True
                best = max(best, score[s])
            if alive[node]:
                lowest, highest = node, max(highest, reach[node])
            if score[tail] > LOG_ZERO / 2:
                lasted, shortest = t + 1.0 - since[tail], limits[node, 0]
                value = score[tail] + log_leave[states[tail]]
                leaving[node] = value
                if lasted < shortest:
                    leaving[node] -= limits[node, 2] * (lasted - shortest - shortest * np.log(lasted / shortest))
                began[t, node], left[t, node], unpaid[t, node] = since[tail], leaving[node], value + paid[tail]
        leaving[START], first, last, floor = LOG_ZERO, lowest, highest, max(best - beam, LOG_ZERO / 2)

    node, value = START, LOG_ZERO / 2
    for a in range(first_arc[nodes], first_arc[nodes + 1] if frames else 0):
        if leaving[arcs[a, 0]] + log_weights[a] > value:
            node, value = arcs[a, 0], leaving[arcs[a, 0]] + log_weights[a]
    path, edges, totals = full(nodes, 0, np.int32), full(nodes + 1, frames, np.int32), full(nodes, 0, np.float64)
    position = nodes
    while node != START:
        position -= 1
        stop = edges[position + 1]
        start = began[stop - 1, node]
        a = entered_by[start, node]
        path[position], edges[position], totals[position] = node, start, unpaid[stop - 1, node] - log_weights[a]
        node = arcs[a, 0]
        if node != START:
            totals[position] -= left[start - 1, node]
    return path[position:], edges[position:], totals[position:]
