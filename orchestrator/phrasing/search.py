"""Viterbi search along a chain of states. A path may stay, move on by one, or step over a pause."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, full, kernel
from orchestrator.phrasing.chain import PAUSE_COLUMN

# The cost of a pause keeps it from standing in for a quiet part of a phone.
_PAUSE_COST = 6.0


@kernel
def advance(
    scores: Frames, columns: Indices, states: Indices, values: Floats, beam: float, most: int
) -> tuple[Indices, Floats, Indices]:
    """Carry paths, which are in rising `states` with `values`, through all frames, keeping about `most` of them.

    Returns their new states and values, and which of the given paths each continues. Nothing else is remembered.
    """
    room = min(len(columns), len(states) + 2 * len(scores) * len(states), states[-1] - states[0] + 2 * len(scores) + 1)
    old_states, old_values, old_origins = empty(room, np.int32), empty(room, np.float64), empty(room, np.int32)
    new_states, new_values, new_origins = empty(room, np.int32), empty(room, np.float64), empty(room, np.int32)
    count, floor, width = len(states), -np.inf, beam
    for i in range(count):
        old_states[i], old_values[i], old_origins[i] = states[i], values[i], i
    for t in range(len(scores)):
        filled, last = 0, -1
        for i in range(count):
            if old_values[i] < floor:
                continue
            for state in range(old_states[i], min(old_states[i] + 3, len(columns))):
                step, value = state - old_states[i], old_values[i]
                if step == 2 and columns[state - 1] != PAUSE_COLUMN:
                    break
                if step == 1 and columns[state] == PAUSE_COLUMN:
                    value -= _PAUSE_COST
                place = filled - 1 - (last - state)
                if state > last:
                    new_states[filled], new_values[filled], new_origins[filled] = state, value, old_origins[i]
                    filled, last = filled + 1, state
                elif value > new_values[place]:
                    new_values[place], new_origins[place] = value, old_origins[i]
        best, row = -np.inf, scores[t]
        for i in range(filled):
            new_values[i] += row[columns[new_states[i]]]
            best = max(best, new_values[i])
        width = width * 0.97 if filled > most else min(beam, width * 1.03)
        count, floor = filled, best - width
        old_states, new_states = new_states, old_states
        old_values, new_values = new_values, old_values
        old_origins, new_origins = new_origins, old_origins
    return old_states[:count], old_values[:count], old_origins[:count]


@kernel
def trace(scores: Frames, columns: Indices) -> Indices:
    """The state at each frame of the best path that comes from the first state and ends in the last."""
    steps = full((len(scores), len(columns)), 0, np.int8)
    values = full(len(columns), -np.inf, np.float64)
    values[0] = 0
    for t in range(len(scores)):
        for state in range(len(columns) - 1, -1, -1):
            best, cost = values[state], _PAUSE_COST * (columns[state] == PAUSE_COLUMN)
            if state > 0 and values[state - 1] - cost > best:
                best, steps[t, state] = values[state - 1] - cost, 1
            if state > 1 and columns[state - 1] == PAUSE_COLUMN and values[state - 2] > best:
                best, steps[t, state] = values[state - 2], 2
            values[state] = best + scores[t, columns[state]]
    path, state = empty(len(scores), np.int32), len(columns) - 1
    for t in range(len(scores) - 1, -1, -1):
        path[t] = state
        state -= steps[t, state]
    return path
