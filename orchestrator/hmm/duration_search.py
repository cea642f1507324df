"""Viterbi search with a duration distribution for each node of a network, by token passing.

A row of `limits` is (shortest, longest, short_slope, long_slope), in frames and log likelihood per frame. A duration
between the first two costs nothing. Outside them the log density is that of a gamma distribution with its mode there.
So a path that costs nothing is the best one, and need not be searched for again.
"""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import kernel
from orchestrator.hmm.blocks import BLOCK, columns_of, in_blocks, score_state
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, states_of
from orchestrator.hmm.models import BEAM, NO_BEAM
from orchestrator.hmm.networks import START


@kernel
def duration_cost(frames: float, limits: Floats) -> float:
    """The negative log density of a duration, above that of the likeliest, for one row of limits."""
    mode, slope = (limits[0], limits[2]) if frames < limits[0] else (min(frames, limits[1]), limits[3])
    return slope * (frames - mode - mode * np.log(frames / mode))


@kernel
def highest_cost(lengths: Indices, limits: Floats) -> float:
    """The largest `duration_cost` of a path's (K,) lengths."""
    highest = 0.0
    for k in range(len(lengths)):
        highest = max(highest, duration_cost(np.float64(lengths[k]), limits[k]))
    return highest


def best_timed_path(
    packed: Packed, frames: Frames, hmms: Indices, arcs: Indices, log_weights: Floats, limits: Floats
) -> tuple[Indices, Indices, Floats]:
    """As `viterbi.best_path`, less the cost of each node's duration. The log likelihoods do not include that cost."""
    for beam in (BEAM, 4 * BEAM, NO_BEAM):
        if len((path := _search(packed, frames, hmms, arcs, log_weights, limits, beam))[0]):
            break
    return path


@kernel
def _search(
    packed: Packed, features: Frames, hmms: Indices, arcs: Indices, log_weights: Floats, limits: Floats, beam: float
) -> tuple[Indices, Indices, Floats]:
    """Each state keeps one token: its score, the frame at which it entered its node, and the cost paid since."""
    frames, nodes, blocks, states = len(features), len(hmms), in_blocks(packed, features), states_of(packed, hmms)
    first_state = np.zeros(nodes + 1, np.int32)
    for node in range(nodes):
        first_state[node + 1] = first_state[node] + packed.first_state[hmms[node] + 1] - packed.first_state[hmms[node]]
    distinct, columns, work = columns_of(packed, states)
    densities, scored = np.empty((len(distinct), BLOCK), np.float32), np.full(len(distinct), -1, np.int32)
    first_arc, reach = np.zeros(nodes + 2, np.int32), np.zeros(nodes + 1, np.int32)
    for a in range(len(arcs)):
        first_arc[arcs[a, 1] + 1], reach[arcs[a, 0]] = a + 1, min(arcs[a, 1] + 1, nodes)
    score, since, paid = np.full(len(states), LOG_ZERO), np.zeros(len(states), np.int32), np.zeros(len(states))
    leaving, alive = np.full(nodes + 1, LOG_ZERO), np.zeros(nodes, np.bool_)
    # By frame and node. Only a band is ever touched, and untouched pages cost no memory.
    entered_by, began = np.empty((frames, nodes), np.int32), np.empty((frames, nodes), np.int32)
    left, unpaid = np.empty((frames, nodes)), np.empty((frames, nodes))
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
                value = score[s] + packed.log_loop[state]
                moved = entry if s == head else score[s - 1] + packed.log_leave[state - 1]
                if moved > value:
                    value = moved
                    since[s], paid[s] = (t, 0.0) if s == head else (since[s - 1], paid[s - 1])
                if value < floor:
                    score[s] = LOG_ZERO
                    continue
                column = columns[s]
                if scored[column] != block:
                    scored[column] = block
                    score_state(
                        packed.coefficients, packed.first_gaussian[state], packed.live[state], blocks, block, work
                    )
                    for k in range(BLOCK):
                        densities[column, k] = work[0, k]
                length = t - since[s] + 0.5
                if length > longest:
                    cost = slope * (1 - longest / length)
                    value, paid[s] = value - cost, paid[s] + cost
                score[s], alive[node] = value + densities[column, lane], True
                best = max(best, score[s])
            if alive[node]:
                lowest, highest = node, max(highest, reach[node])
            if score[tail] > LOG_ZERO / 2:
                lasted = t + 1.0 - since[tail]
                value = score[tail] + packed.log_leave[states[tail]]
                leaving[node] = value - (duration_cost(lasted, limits[node]) if lasted < limits[node, 0] else 0.0)
                began[t, node], left[t, node], unpaid[t, node] = since[tail], leaving[node], value + paid[tail]
        leaving[START], first, last, floor = LOG_ZERO, lowest, highest, max(best - beam, LOG_ZERO / 2)

    node, value = START, LOG_ZERO / 2
    for a in range(first_arc[nodes], first_arc[nodes + 1] if frames else 0):
        if leaving[arcs[a, 0]] + log_weights[a] > value:
            node, value = arcs[a, 0], leaving[arcs[a, 0]] + log_weights[a]
    path, edges, totals = np.zeros(nodes, np.int32), np.full(nodes + 1, frames, np.int32), np.zeros(nodes)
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
    return path[position:].copy(), edges[position:].copy(), totals[position:].copy()
