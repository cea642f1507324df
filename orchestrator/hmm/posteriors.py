"""What HTK has no tool for: the distribution of each boundary, and the fit of the best state whatever the text."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import empty, full, kernel
from orchestrator.hmm.blocks import BLOCK, SearchSpace, in_blocks, score_gaussian, score_state, search_space
from orchestrator.hmm.forward_backward import occupancy
from orchestrator.hmm.gaussians import LOG_ZERO, Packed
from orchestrator.hmm.models import NO_BEAM


def boundary_posteriors(
    packed: Packed, frames: Frames, hmms: Indices, edges: Indices, reach: int, scales: Frames
) -> tuple[Floats, Floats]:
    """(K + 1,) means and deviations of the frame edges between K models, with frame t's evidence times scales[t].

    Overlapping frames say much the same, so unscaled they would make one path seem certain.
    No edge strays more than `reach` frames from `edges`, which are those of a path.
    """
    space = search_space(packed, frames, hmms)
    band = _band(space, edges, reach)
    scores = _scaled_scores(packed, space, band, scales)
    # A beam would let a pause, which is cheap to stay in, swallow the words after it.
    _, posteriors, low, high = occupancy(packed, space.states, scores, space.columns, NO_BEAM, False, band)
    return _edge_moments(posteriors, low, high, space.first_state)


def _band(space: SearchSpace, edges: Indices, reach: int) -> Indices:
    """(T, 2) the states start..stop that each frame may be in."""
    frames = np.arange(space.frames)
    models = edges[1:-1].searchsorted(frames - reach, "right"), edges[:-1].searchsorted(frames + reach, "right")
    return space.first_state[np.column_stack(models)]


@kernel
def _edge_moments(posteriors: Frames, low: Indices, high: Indices, first_state: Indices) -> tuple[Floats, Floats]:
    # An edge lies beyond frame t as often as that frame belongs to a state before it.
    first, second = full(first_state[-1], 0, np.float64), full(first_state[-1], 0, np.float64)
    for t in range(len(posteriors)):
        # Pruning loses a little mass in each frame, which would widen the deviations of a long utterance.
        total = 0.0
        for s in range(low[t], high[t]):
            total += np.float64(posteriors[t, s])
        for s in range(low[t], high[t]):
            first[s] += posteriors[t, s] / total
            second[s] += (2 * t + 1) * (posteriors[t, s] / total)
    means, deviations = full(len(first_state), 0, np.float64), full(len(first_state), 0, np.float64)
    mean, square = 0.0, 0.0
    for k in range(len(first_state) - 1):
        for s in range(first_state[k], first_state[k + 1]):
            mean, square = mean + first[s], square + second[s]
        means[k + 1], deviations[k + 1] = mean, np.sqrt(max(square - mean**2, 0.0))
    return means, deviations


@kernel
def _scaled_scores(packed: Packed, space: SearchSpace, band: Indices, scales: Frames) -> Frames:
    """(T, distinct states) log likelihoods, of which only those inside the band are set."""
    frames, blocks, states, _, columns, distinct, work = space
    rows, first_row = packed.coefficients, packed.first_gaussian
    scores, scored = empty((frames, distinct), np.float32), full(distinct, -1, np.int32)
    for block in range(len(blocks)):
        start, stop = block * BLOCK, min((block + 1) * BLOCK, frames)
        for s in range(band[start, 0], band[stop - 1, 1]):
            column = columns[s]
            if scored[column] != block:
                scored[column] = block
                score_state(rows, first_row[states[s]], packed.live[states[s]], blocks, block, work)
                for t in range(start, stop):
                    scores[t, column] = work[0, t - start] * scales[t]
    return scores


def best_scores(packed: Packed, frames: Frames) -> Frames:
    """(T,) the log density of the likeliest Gaussian of all."""
    return _best_scores(packed.coefficients, in_blocks(packed, frames)).ravel()[: len(frames)]


@kernel
def _best_scores(rows: Frames, blocks: Frames) -> Frames:
    work = empty((1, BLOCK), np.float32)
    best = full((len(blocks), BLOCK), LOG_ZERO, np.float32)
    for block in range(len(blocks)):
        for row in range(len(rows)):
            score_gaussian(rows, row, blocks, block, work, 0)
            for t in range(BLOCK):
                best[block, t] = max(best[block, t], work[0, t])
    return best
