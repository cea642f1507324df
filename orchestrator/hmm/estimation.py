"""New model parameters from Baum-Welch sums, as HERest, HInit, HRest and HHEd make them."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.hmm.forward_backward import accumulate
from orchestrator.hmm.gaussians import MINIMUM_WEIGHT, pack
from orchestrator.hmm.models import BAUM_WELCH_ITERATIONS, NO_BEAM, SELF_LOOP_RANGE, VITERBI_ITERATIONS, Hmm, Models


def reestimate(hmm: Hmm, sums: Floats, visits: Floats, floor: Floats) -> Hmm:
    """`sums` (S * M, 2D + 1) and `visits` (S,) are this model's share of what `accumulate` returns."""
    sums = sums.reshape(hmm.states, hmm.mixtures, -1)
    counts = sums[..., -1]
    frames = counts.sum(axis=1)
    weights = counts / frames[:, None]
    alive = (weights > MINIMUM_WEIGHT)[..., None]
    moments = sums[..., :-1] / np.maximum(counts, 1e-30)[..., None]
    means = moments[..., len(floor) :]
    variances = np.maximum(moments[..., : len(floor)] - means**2, floor)
    # Without skips, each visit to a state leaves it exactly once.
    self_loop = np.clip(1 - visits / frames, *SELF_LOOP_RANGE)
    means, variances = np.where(alive, means, hmm.means), np.where(alive, variances, hmm.variances)
    return Hmm(self_loop, weights * alive[..., 0], means, variances)


def split(hmm: Hmm, mixtures: int) -> Hmm:
    """HHEd's MU: halve the heaviest Gaussian of each state and move the halves 0.2 deviations apart."""
    weights, means, variances = hmm.weights.copy(), hmm.means.copy(), hmm.variances
    splits, rows = np.zeros_like(weights), np.arange(hmm.states)
    for _ in range(hmm.mixtures, mixtures):
        chosen = rows, np.argmax(weights - splits, axis=1)
        shift = 0.2 * np.sqrt(variances[chosen])
        weights[chosen] /= 2
        splits[chosen] += 1
        means = np.concatenate([means, (means[chosen] - shift)[:, None]], axis=1)
        means[chosen] += shift
        weights, variances, splits = (
            np.concatenate([array, array[chosen][:, None]], axis=1) for array in (weights, variances, splits)
        )
    return Hmm(hmm.self_loop, weights, means, variances)


def train_unit(frames: Frames, starts: Indices, *, states: int, mixtures: int, floor: Floats) -> Hmm:
    """A model from its examples alone: equal parts, then Viterbi training, then Baum-Welch."""
    lengths = np.diff(starts)
    position = np.arange(len(frames)) - np.repeat(starts[:-1], lengths)
    part = position * states // np.repeat(lengths, lengths)
    shares, wide = (
        (part == np.arange(states)[:, None]) / np.bincount(part, minlength=states)[:, None],
        frames.astype(float),
    )
    means = shares @ wide
    variances = np.maximum(shares @ np.square(wide, out=wide) - means**2, floor)
    hmm = Hmm(np.full(states, 0.6), np.ones((states, 1)), means[:, None], variances[:, None])
    sequence, first = np.zeros(len(lengths), np.int32), np.arange(len(starts), dtype=np.int32)

    def iterate(hmm: Hmm, times: int, *, hard: bool) -> Hmm:
        for _ in range(times):
            packed = pack(Models("USER", {"": hmm}, floor))
            sums, visits, _ = accumulate(packed, frames, starts, sequence, first, NO_BEAM, hard)
            hmm = reestimate(hmm, sums, visits, floor)
        return hmm

    hmm = iterate(hmm, VITERBI_ITERATIONS, hard=True)
    return iterate(split(hmm, mixtures), BAUM_WELCH_ITERATIONS * mixtures.bit_length(), hard=False)
