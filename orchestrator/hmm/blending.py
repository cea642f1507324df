"""Making an HMM out of others."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.hmm.models import SELF_LOOP_RANGE, Hmm


def state_moments(hmm: Hmm) -> tuple[Floats, Floats]:
    """(S, D) the mean and the variance of each state's mixture."""
    weights = hmm.weights[..., None]
    means = (weights * hmm.means).sum(axis=1)
    return means, (weights * (hmm.variances + (hmm.means - means[:, None]) ** 2)).sum(axis=1)


def with_states(hmm: Hmm, states: int) -> Hmm:
    """Evenly spaced states of it, which together last as long as all did."""
    if states == hmm.states:
        return hmm
    kept = np.linspace(0, hmm.states - 1, states).round().astype(int)
    frames = 1 / (1 - hmm.self_loop)
    self_loop = np.clip(1 - frames[kept].sum() / frames.sum() / frames[kept], *SELF_LOOP_RANGE)
    return Hmm(self_loop, hmm.weights[kept], hmm.means[kept], hmm.variances[kept])


def in_sequence(first: Hmm, second: Hmm) -> Hmm:
    """One model with the states of both."""
    parts = [with_mixtures(hmm, min(first.mixtures, second.mixtures)) for hmm in (first, second)]
    return Hmm(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Hmm)))


def blend(hmms: Sequence[Hmm], shares: Sequence[float], *, mixtures: int) -> Hmm:
    """Their mixture, state by state, reduced to so many Gaussians. It has as many states as the first."""
    parts = [with_states(hmm, hmms[0].states) for hmm in hmms]
    pooled = Hmm(
        np.average([part.self_loop for part in parts], axis=0, weights=shares),
        np.hstack([part.weights * share for part, share in zip(parts, shares, strict=True)]) / sum(shares),
        np.hstack([part.means for part in parts]),
        np.hstack([part.variances for part in parts]),
    )
    return with_mixtures(pooled, mixtures)


def with_mixtures(hmm: Hmm, mixtures: int) -> Hmm:
    """Each Gaussian is merged into the nearest of the heaviest."""
    if hmm.mixtures <= mixtures:
        return hmm
    heaviest = np.argsort(-hmm.weights, axis=1, kind="stable")[:, :mixtures]
    rows = np.arange(hmm.states)[:, None]
    nearest = ((hmm.means[:, None] - hmm.means[rows, heaviest][:, :, None]) ** 2).sum(axis=3).argmin(axis=1)
    nearest[rows, heaviest] = np.arange(mixtures)
    shares = (nearest[:, None] == np.arange(mixtures)[:, None]) * (hmm.weights[:, None] + 1e-12)
    weights = shares.sum(axis=2, keepdims=True)
    means = shares @ hmm.means / weights
    return Hmm(hmm.self_loop, weights[..., 0], means, shares @ (hmm.variances + hmm.means**2) / weights - means**2)


def with_gaussians(hmm: Hmm, means: Floats, variances: Floats, weights: Floats | float) -> Hmm:
    """Add the same (G, D) Gaussians to every state, with weights that broadcast to (S, G). Its own give way."""
    added = np.full((hmm.states, len(means)), weights)
    weights = np.hstack([hmm.weights * (1 - added.sum(axis=1, keepdims=True)), added])
    means, variances = (np.tile(own, (hmm.states, 1, 1)) for own in (means, variances))
    return Hmm(hmm.self_loop, weights, np.hstack([hmm.means, means]), np.hstack([hmm.variances, variances]))
