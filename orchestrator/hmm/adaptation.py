"""Maximum a posteriori adaptation, in which states that sound alike move together.

The shift of each state's mean is a Gaussian process over the states. With a few words, only what all states share
can be told, as with a bias or MLLR. With more, each phone and then each state finds its own, as with MAP.
"""

import numpy as np

from orchestrator.core.arrays import Floats, Positions
from orchestrator.hmm.gaussians import offsets
from orchestrator.hmm.models import SELF_LOOP_RANGE, Hmm, Models

# The prior variance of the shift that all states share, that alike states share, a phone's, and a state's own. The
# unit is the variance of one example.
_SHARED, _ALIKE, _PHONE, _OWN = 0.05, 0.15, 0.1, 0.1
# States are alike if their means differ by about this much in each normalised feature.
_LIKENESS = 0.6
# The prior counts as so many examples: of a state's variances, of all variances, and of a state's duration.
_VARIANCE_WEIGHT, _SCALE_WEIGHT, _DURATION_WEIGHT = 15.0, 200.0, 8.0
_WEIGHT_WEIGHT = 10.0


def adapt(prior: Models, sums: Floats, visits: Floats) -> Models:
    """`sums` (C, 2D + 1) and `visits` (S,) are those of `accumulate`, under models of the same sizes as `prior`."""
    hmms, size = list(prior.hmms.values()), len(prior.variance_floor)
    first_state = offsets([hmm.states for hmm in hmms])
    mixtures = np.repeat([hmm.mixtures for hmm in hmms], np.diff(first_state))
    first, state = offsets(mixtures.tolist()), np.repeat(np.arange(len(mixtures)), mixtures)
    means = np.concatenate([hmm.means.reshape(-1, size) for hmm in hmms])
    variances = np.concatenate([hmm.variances.reshape(-1, size) for hmm in hmms])
    weights = np.concatenate([hmm.weights.ravel() for hmm in hmms])[:, None]
    squares, totals, counts = sums[:, :size], sums[:, size:-1], sums[:, -1:]

    def by_state(values: Floats) -> Floats:
        return np.add.reduceat(values, first[:-1])

    # The frames of one visit say much the same, so evidence is counted in visits.
    frames, examples = np.maximum(by_state(counts), 1e-9), visits[:, None]
    phone = np.repeat(np.arange(len(hmms)), np.diff(first_state))
    residuals = by_state(totals - counts * means) / frames
    means = means + _shifts(by_state(weights * means), phone, residuals, visits)[state]
    ratios = by_state((squares - 2 * means * totals + counts * means**2) / variances) / frames
    scale = ((examples * ratios).sum(axis=0) + _SCALE_WEIGHT) / (examples.sum() + _SCALE_WEIGHT)
    ratios = (examples * ratios + _VARIANCE_WEIGHT * scale) / (examples + _VARIANCE_WEIGHT)
    variances = np.maximum(variances * ratios[state], prior.variance_floor)
    weights = (counts * (examples / frames)[state] + _WEIGHT_WEIGHT * weights) / (examples + _WEIGHT_WEIGHT)[state]
    weights /= by_state(weights)[state]
    usual = 1 / (1 - np.concatenate([hmm.self_loop for hmm in hmms]))
    self_loop = np.clip(1 - (visits + _DURATION_WEIGHT) / (frames[:, 0] + _DURATION_WEIGHT * usual), *SELF_LOOP_RANGE)

    adapted = {}
    for (unit, hmm), start, stop in zip(prior.hmms.items(), first_state, first_state[1:], strict=False):
        own, shape = slice(first[start], first[stop]), hmm.means.shape
        gaussians = weights[own].reshape(shape[:2]), means[own].reshape(shape), variances[own].reshape(shape)
        adapted[unit] = Hmm(self_loop[start:stop], *gaussians)
    return Models(prior.kind, adapted, prior.variance_floor)


def _shifts(centres: Floats, phone: Positions, residuals: Floats, visits: Floats) -> Floats:
    """(S, D) the posterior mean, given the mean `residuals` of the states that were visited."""
    seen = np.flatnonzero(visits)
    norms = (centres**2).sum(axis=1)
    distances = (norms[:, None] + norms[seen] - 2 * centres @ centres[seen].T) / centres.shape[1]
    kernel = _SHARED + _ALIKE * np.exp(-distances / (2 * _LIKENESS**2)) + _PHONE * (phone[:, None] == phone[seen])
    kernel[seen, np.arange(len(seen))] += _OWN
    return kernel @ np.linalg.solve(kernel[seen] + np.diag(1 / visits[seen]), residuals[seen])
