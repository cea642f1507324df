"""Diagonal Gaussians as rows of coefficients, whose product with [x^2, x, 1] is their log density."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.jit import kernel
from orchestrator.hmm.models import Models

# HTK ignores lighter components.
MINIMUM_WEIGHT = 1e-5

LOG_ZERO = -1e30
_STEPS, _RANGE = 256, 16
_SOFTPLUS = np.log1p(np.exp(-np.arange(_RANGE * _STEPS + 2) / _STEPS))


class Packed(NamedTuple):
    """All S states and C Gaussians of a model set, in the order of its H models."""

    first_state: Indices
    """(H + 1,)"""
    first_gaussian: Indices
    """(S + 1,)"""
    live: Indices
    """(S,) where each state's Gaussians end, without those at the end that have no weight."""
    log_loop: Floats
    log_leave: Floats
    coefficients: Frames
    """(C, 2D + 1). A Gaussian's weighted log density is its row times [x^2, x, 1]."""


def coefficients(means: NDArray[np.floating], variances: NDArray[np.floating], log_weights: ArrayLike = 0) -> Floats:
    """Diagonal Gaussians (..., D) as rows (..., 2D + 1), whose product with [x^2, x, 1] is the weighted log density."""
    precision = 1 / variances
    spread = np.log(2 * np.pi * variances).sum(axis=-1) + (means**2 * precision).sum(axis=-1)
    constant = np.asarray(log_weights) - 0.5 * spread
    return np.concatenate([-0.5 * precision, means * precision, constant[..., None]], axis=-1, dtype=float)


def log_densities(frames: Frames, rows: Floats) -> Frames:
    """(..., T, M) for (..., T, D) frames and the (..., M, 2D + 1) `coefficients` of M Gaussians."""
    return expand(np.asarray(frames, np.float32)) @ rows.astype(np.float32).mT


def expand(frames: Frames) -> Frames:
    """(..., D) to (..., 2D + 1): [x^2, x, 1]."""
    return np.concatenate([frames * frames, frames, np.ones((*frames.shape[:-1], 1), np.float32)], axis=-1)


@lru_cache(maxsize=16)
def pack(models: Models) -> Packed:
    """The models as the flat arrays that the kernels take, and must not change."""
    hmms = list(models.hmms.values())
    weights, size = np.concatenate([hmm.weights.ravel() for hmm in hmms]), hmms[0].means.shape[2]
    means = np.concatenate([hmm.means.reshape(-1, size) for hmm in hmms])
    variances = np.concatenate([hmm.variances.reshape(-1, size) for hmm in hmms])
    log_weights = np.where(weights > MINIMUM_WEIGHT, np.log(np.maximum(weights, MINIMUM_WEIGHT)), -1e10)
    self_loop = np.concatenate([hmm.self_loop for hmm in hmms])
    first_gaussian = offsets([hmm.mixtures for hmm in hmms for _ in range(hmm.states)])
    unused = np.concatenate([(hmm.weights[:, ::-1] > MINIMUM_WEIGHT).argmax(axis=1) for hmm in hmms])
    return Packed(
        offsets([hmm.states for hmm in hmms]),
        first_gaussian,
        (first_gaussian[1:] - unused).astype(np.int32),
        np.log(self_loop),
        np.log1p(-self_loop),
        coefficients(means, variances, log_weights).astype(np.float32),
    )


def offsets(sizes: Sequence[int]) -> Indices:
    """(N + 1,) where each of N parts begins when they are laid end to end, and where the last ends."""
    return np.cumsum([0, *sizes], dtype=np.int32)


def positions(models: Models) -> dict[str, int]:
    """Each unit's number in `pack`."""
    return {unit: position for position, unit in enumerate(models.hmms)}


@kernel
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b) to within 1e-6, from a table, which is ten times as fast as exp and log."""
    position = min(abs(a - b), _RANGE) * _STEPS
    index = np.uint32(position)
    below = _SOFTPLUS[index]
    return max(a, b) + below + (position - index) * (_SOFTPLUS[index + np.uint32(1)] - below)
