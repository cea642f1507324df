"""What HTK has no tool for: the distribution of each boundary, and the fit of the best state whatever the text."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import kernel
from orchestrator.hmm.forward_backward import occupancy
from orchestrator.hmm.gaussians import Packed, expand, score, states_of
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
    scores, columns = score(packed, expand(frames), states)
    for t in range(len(scores)):
        row = scores[t]
        for column in range(len(row)):
            row[column] *= scales[t]
    band, stop = np.zeros((len(frames), 2), np.int32), 0
    for k, hmm in enumerate(hmms):
        start, stop = stop, stop + packed.first_state[hmm + 1] - packed.first_state[hmm]
        band[edges[k] + reach * (k > 0) : edges[k + 1] + reach, 0] = start
        band[max(edges[k] - reach, 0) : edges[k + 1], 1] = stop
    # A beam would let a pause, which is cheap to stay in, swallow the words after it.
    _, posteriors, low, high = occupancy(
        scores, columns, packed.log_stay[states], packed.log_leave[states], NO_BEAM, False, band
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
def best_scores(packed: Packed, frames: Frames) -> Frames:
    """(T,) the log density of the likeliest Gaussian of all."""
    scores = np.dot(packed.coefficients, expand(frames).T)
    best = scores[0].copy()
    for row in scores:
        for t in range(len(best)):
            best[t] = max(best[t], row[t])
    return best
