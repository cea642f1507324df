"""What HTK has no tool for: the distribution of each boundary, and the fit of the best state whatever the text."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import kernel
from orchestrator.hmm.blocks import BLOCK, columns_of, in_blocks, score_gaussian, score_state
from orchestrator.hmm.forward_backward import occupancy
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, states_of
from orchestrator.hmm.models import NO_BEAM


@kernel
def boundary_posteriors(
    packed: Packed, frames: Frames, hmms: Indices, edges: Indices, reach: int, scales: Frames
) -> tuple[Floats, Floats]:
    """(K + 1,) means and deviations of the frame edges between K models, with frame t's evidence times scales[t].

    Overlapping frames say much the same, so unscaled they would make one path seem certain.
    No edge strays more than `reach` frames from `edges`, which are those of a path.
    """
    states = states_of(packed, hmms)
    band, stop = np.zeros((len(frames), 2), np.int32), 0
    for k, hmm in enumerate(hmms):
        start, stop = stop, stop + packed.first_state[hmm + 1] - packed.first_state[hmm]
        band[edges[k] + reach * (k > 0) : edges[k + 1] + reach, 0] = start
        band[max(edges[k] - reach, 0) : edges[k + 1], 1] = stop
    scores, columns = _scaled_scores(packed, frames, states, band, scales)
    # A beam would let a pause, which is cheap to stay in, swallow the words after it.
    # A plain False would have it compiled once more, for that value.
    _, posteriors, low, high = occupancy(
        scores, columns, packed.log_loop[states], packed.log_leave[states], NO_BEAM, np.bool_(False), band
    )
    # An edge lies beyond frame t as often as that frame belongs to a state before it.
    first, second = np.zeros(len(states)), np.zeros(len(states))
    for t in range(len(frames)):
        # Pruning loses a little mass in each frame, which would widen the deviations of a long utterance.
        total = 0.0
        for s in range(low[t], high[t]):
            total += np.float64(posteriors[t, s])
        for s in range(low[t], high[t]):
            first[s] += posteriors[t, s] / total
            second[s] += (2 * t + 1) * (posteriors[t, s] / total)
    means, deviations, s, mean, square = np.zeros(len(hmms) + 1), np.zeros(len(hmms) + 1), 0, 0.0, 0.0
    for k, hmm in enumerate(hmms):
        for _ in range(packed.first_state[hmm + 1] - packed.first_state[hmm]):
            mean, square, s = mean + first[s], square + second[s], s + 1
        means[k + 1], deviations[k + 1] = mean, np.sqrt(max(square - mean**2, 0.0))
    return means, deviations


@kernel
def _scaled_scores(
    packed: Packed, frames: Frames, states: Indices, band: Indices, scales: Frames
) -> tuple[Frames, Indices]:
    """(T, K) log likelihoods, of which only those inside the band are set, and the column of each state."""
    distinct, columns, work = columns_of(packed, states)
    blocks, rows, first_row = in_blocks(packed, frames), packed.coefficients, packed.first_gaussian
    scores, scored = np.empty((len(frames), len(distinct)), np.float32), np.full(len(distinct), -1, np.int32)
    for block in range(len(blocks)):
        start, stop = block * BLOCK, min((block + 1) * BLOCK, len(frames))
        for s in range(band[start, 0], band[stop - 1, 1]):
            column = columns[s]
            if scored[column] != block:
                scored[column] = block
                score_state(rows, first_row[states[s]], packed.live[states[s]], blocks, block, work)
                for t in range(start, stop):
                    scores[t, column] = work[0, t - start] * scales[t]
    return scores, columns


@kernel
def best_scores(packed: Packed, frames: Frames) -> Frames:
    """(T,) the log density of the likeliest Gaussian of all."""
    blocks, rows, work = in_blocks(packed, frames), packed.coefficients, np.empty((1, BLOCK), np.float32)
    best = np.full((len(blocks), BLOCK), LOG_ZERO, np.float32)
    for block in range(len(blocks)):
        for row in range(len(rows)):
            score_gaussian(rows, row, blocks, block, work, 0)
            for t in range(BLOCK):
                best[block, t] = max(best[block, t], work[0, t])
    return best.ravel()[: len(frames)]
