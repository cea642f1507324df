"""State log likelihoods, as one float32 matrix product over the states that an utterance uses."""

import numpy as np

from orchestrator.engines.embedded.packing import Packed
from orchestrator.engines.protocol import Indices
from orchestrator.formats.htk_features import Frames
from orchestrator.jit import kernel

LOG_ZERO = -1e30
_STEPS, _RANGE = 256, 16
_SOFTPLUS = np.log1p(np.exp(-np.arange(_RANGE * _STEPS + 2) / _STEPS))


@kernel
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b) to within 1e-6, from a table, which is ten times as fast as exp and log."""
    position = min(abs(a - b), _RANGE) * _STEPS
    index = np.uint32(position)
    below = _SOFTPLUS[index]
    return max(a, b) + below + (position - index) * (_SOFTPLUS[index + np.uint32(1)] - below)


@kernel
def expand(frames: Frames) -> Frames:
    """(T, D) to (T, 2D + 1): [x^2, x, 1]."""
    size = frames.shape[1]
    out = np.empty((len(frames), 2 * size + 1), np.float32)
    for t in range(len(frames)):
        row, squares, values = frames[t], out[t, :size], out[t, size:]
        for d in range(size):
            squares[d] = row[d] * row[d]
            values[d] = row[d]
        out[t, 2 * size] = 1
    return out


@kernel
def states_of(packed: Packed, hmms: Indices) -> Indices:
    """The states of a sequence of models, end to end."""
    count = 0
    for hmm in hmms:
        count += packed.first_state[hmm + 1] - packed.first_state[hmm]
    states, filled = np.empty(count, np.int32), 0
    for hmm in hmms:
        for state in range(packed.first_state[hmm], packed.first_state[hmm + 1]):
            states[filled] = state
            filled += 1
    return states


@kernel
def score(packed: Packed, expanded: Frames, states: Indices) -> tuple[Frames, Indices]:
    """(T, K) log likelihoods, and the column that holds each of `states`."""
    column_of = np.full(len(packed.log_stay), -1, np.int32)
    columns, used, width = np.empty(len(states), np.int32), np.empty(len(states), np.int32), 0
    count = 0
    for i, state in enumerate(states):
        if column_of[state] < 0:
            column_of[state], used[count] = width, state
            width += packed.first_gaussian[state + 1] - packed.first_gaussian[state]
            count += 1
        columns[i] = column_of[state]
    rows = np.empty((width, expanded.shape[1]), np.float32)
    for state in used[:count]:
        first = packed.first_gaussian[state]
        for m in range(packed.first_gaussian[state + 1] - first):
            for d in range(rows.shape[1]):
                rows[column_of[state] + m, d] = packed.coefficients[first + m, d]
    scores = np.dot(expanded, rows.T)
    if width > count:
        for t in range(len(scores)):
            for state in used[:count]:
                column = column_of[state]
                for m in range(1, packed.first_gaussian[state + 1] - packed.first_gaussian[state]):
                    scores[t, column] = log_add(np.float64(scores[t, column]), np.float64(scores[t, column + m]))
    return scores, columns
