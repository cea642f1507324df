"""What HTK has no tool for: the distribution of each boundary, and the fit of the best state whatever the text."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices, Positions
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.vectors import everywhere, maximum, store
from orchestrator.hmm.blocks import BLOCK, SearchSpace, score_state, search_space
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
    # A beam would let a pause, which is cheap to stay in, swallow the words after it.
    posteriors, rows, low, high, _ = occupancy(packed, space, _band(space, edges, reach), scales, NO_BEAM, False)
    return _edge_moments(posteriors, rows, low, high, space.first_state)


def _band(space: SearchSpace, edges: Indices, reach: int) -> Indices:
    """(T, 2) the states start..stop that each frame may be in."""
    band = np.empty((space.frames, 2), np.int32)
    for side, shift in enumerate((reach, -reach)):
        moved = np.minimum(np.maximum(edges + shift, 0), space.frames)
        moved[0], moved[-1] = 0, space.frames
        band[:, side] = space.first_state[side : len(edges) - 1 + side].repeat(moved[1:] - moved[:-1])
    return band


@kernel
def _edge_moments(
    posteriors: Frames, rows: Positions, low: Indices, high: Indices, first_state: Indices
) -> tuple[Floats, Floats]:
    # An edge lies beyond frame t as often as that frame belongs to a state before it.
    first, second = full(first_state[-1], 0, np.float64), full(first_state[-1], 0, np.float64)
    for t in range(len(rows)):
        # Pruning loses a little mass in each frame, which would widen the deviations of a long utterance.
        total = 0.0
        for s in range(low[t], high[t]):
            total += np.float64(posteriors[rows[t] + s])
        for s in range(low[t], high[t]):
            share = posteriors[rows[t] + s] / total
            first[s], second[s] = first[s] + share, second[s] + (2 * t + 1) * share
    means, deviations = full(len(first_state), 0, np.float64), full(len(first_state), 0, np.float64)
    mean, square = 0.0, 0.0
    for k in range(len(first_state) - 1):
        for s in range(first_state[k], first_state[k + 1]):
            mean, square = mean + first[s], square + second[s]
        means[k + 1], deviations[k + 1] = mean, np.sqrt(max(square - mean**2, 0.0))
    return means, deviations


def best_scores(packed: Packed, frames: Frames) -> Frames:
    """(T,) the log density of the likeliest Gaussian of all."""
    return _best_scores(packed.coefficients, search_space(packed, frames, np.zeros(0, np.int32)).blocks)[: len(frames)]


@kernel
def _best_scores(rows: Frames, blocks: Frames) -> Frames:
    work, best = empty((1, BLOCK), np.float32), empty(len(blocks) * BLOCK, np.float32)
    for block in range(len(blocks)):
        peak = everywhere(LOG_ZERO, np.float32)
        for row in range(len(rows)):
            peak = maximum(peak, score_state(rows, row, row + 1, blocks, block, work))
        store(best, (block * BLOCK,), peak)
    return best
