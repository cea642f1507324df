"""Pruned Viterbi search through a network of models."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import kernel
from orchestrator.hmm.blocks import BLOCK, columns_of, in_blocks, score_state
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, states_of
from orchestrator.hmm.models import BEAM, NO_BEAM
from orchestrator.hmm.networks import START


@kernel
def best_path(
    packed: Packed, frames: Frames, hmms: Indices, arcs: Indices, log_weights: Floats
) -> tuple[Indices, Indices, Floats]:
    """The nodes, frame edges and log likelihoods of the best path; no nodes if there is none."""
    states = states_of(packed, hmms)
    first_state = np.zeros(len(hmms) + 1, np.int32)
    for node, hmm in enumerate(hmms):
        first_state[node + 1] = first_state[node] + packed.first_state[hmm + 1] - packed.first_state[hmm]
    # Like HVite, widen the beam until a path survives.
    beam = BEAM
    while True:
        path = _search(packed, frames, states, first_state, arcs, log_weights, beam)
        if len(path[0]) or beam > 1e9:
            return path
        beam = beam * 4 if beam < 10 * BEAM else NO_BEAM


@kernel
def _search(
    packed: Packed,
    features: Frames,
    states: Indices,
    first_state: Indices,
    arcs: Indices,
    log_weights: Floats,
    beam: float,
) -> tuple[Indices, Indices, Floats]:
    """One search. Node n owns states[first_state[n] : first_state[n + 1]]."""
    frames, nodes, blocks = len(features), len(first_state) - 1, in_blocks(packed, features)
    log_stay, log_leave, rows, first_row = (
        packed.log_stay[states],
        packed.log_leave[states],
        packed.coefficients,
        packed.first_gaussian,
    )
    distinct, columns, work = columns_of(packed, states)
    scores = np.empty((len(blocks), len(distinct), BLOCK), np.float32)
    # The last block for which each column, and each node, has been scored.
    scored, ready = np.full(len(distinct), -1, np.int32), np.full(nodes, -1, np.int32)
    first_arc, reach = np.zeros(nodes + 2, np.int32), np.zeros(nodes, np.int32)
    last = 0
    for a in range(len(arcs)):
        source, target = arcs[a, 0], arcs[a, 1]
        first_arc[target + 1] = a + 1
        if source == START:
            last = min(target + 1, nodes)
        else:
            reach[source] = min(target + 1, nodes)
    # 0: the state was kept. Otherwise 1, plus for a node's first state the position of the arc taken.
    came = np.empty((frames, len(columns)), np.uint16)
    delta, top = np.full(len(columns), LOG_ZERO), np.full(nodes, LOG_ZERO)
    first = 0
    for t in range(frames):
        block, lane, best = t // BLOCK, np.uint32(t % BLOCK), LOG_ZERO
        # From the last node down, so that every predecessor still holds the previous frame's value.
        for node in range(last - 1, first - 1, -1):
            head, peak = np.uint32(first_state[node]), LOG_ZERO
            entered, choice = LOG_ZERO, 0
            for a in range(first_arc[node], first_arc[node + 1]):
                if arcs[a, 0] == START:
                    value = log_weights[a] if t == 0 else LOG_ZERO
                else:
                    tail = first_state[arcs[a, 0] + 1] - 1
                    value = delta[tail] + log_leave[tail] + log_weights[a]
                if value > entered:
                    entered, choice = value, a - first_arc[node]
            if max(entered, top[node]) < LOG_ZERO / 2:
                continue
            if ready[node] != block:
                ready[node] = block
                for s in range(first_state[node], first_state[node + 1]):
                    column = columns[s]
                    if scored[column] != block:
                        scored[column] = block
                        score_state(rows, first_row[states[s]], first_row[states[s] + 1], blocks, block, work)
                        for k in range(BLOCK):
                            scores[block, column, k] = work[0, k]
            for s in range(head, np.uint32(first_state[node + 1])):
                own = delta[s]
                stayed = own + log_stay[s]
                came[t, s] = (choice + 1) * (entered >= stayed)
                delta[s] = max(entered, stayed) + scores[np.uint32(block), np.uint32(columns[s]), lane]
                peak = max(peak, delta[s])
                entered, choice = own + log_leave[s], 0
            top[node] = peak
            best = max(best, peak)
        floor, furthest = best - beam, 0
        for node in range(first, last):
            if top[node] >= floor:
                furthest = max(furthest, reach[node], node + 1)
            elif top[node] > LOG_ZERO / 2:
                top[node] = LOG_ZERO
                for s in range(first_state[node], first_state[node + 1]):
                    delta[s] = LOG_ZERO
        if best < LOG_ZERO / 2:
            break
        while top[first] < floor:
            first += 1
        last = furthest

    best, node = LOG_ZERO / 2, START
    for a in range(first_arc[nodes], first_arc[nodes + 1]):
        if arcs[a, 0] != START:
            tail = first_state[arcs[a, 0] + 1] - 1
            if delta[tail] + log_leave[tail] + log_weights[a] > best:
                best, node = delta[tail] + log_leave[tail] + log_weights[a], arcs[a, 0]
    path, edges, totals = np.zeros(nodes, np.int32), np.full(nodes + 1, frames, np.int32), np.zeros(nodes)
    position, t = nodes, frames
    while node != START:
        position -= 1
        path[position] = node
        for s in range(first_state[node + 1] - 1, first_state[node] - 1, -1):
            t -= 1
            totals[position] += scores[t // BLOCK, columns[s], t % BLOCK] + log_leave[s]
            while came[t, s] == 0:
                t -= 1
                totals[position] += scores[t // BLOCK, columns[s], t % BLOCK] + log_stay[s]
        edges[position] = t
        node = arcs[first_arc[node] + came[t, first_state[node]] - 1, 0]
    return path[position:].copy(), edges[position:].copy(), totals[position:].copy()
