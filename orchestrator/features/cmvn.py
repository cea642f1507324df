"""Cepstral mean and variance normalisation (CMVN)."""

import numpy as np

from orchestrator.core.arrays import Floats, Frames

_LEAST_VARIANCE = 1e-6


def cmvn_sums(frames: Frames) -> Floats:
    """(T, D) to (3, D): the count, the sum and the sum of squares. Those of several recordings add up."""
    wide = frames.astype(float)
    return np.array([np.full(wide.shape[1], len(wide)), np.einsum("td->d", wide), np.einsum("td,td->d", wide, wide)])


def cmvn_stats(sums: Floats) -> Floats:
    """(3, D) sums to (2, D): the mean and the variance."""
    mean, square = sums[1:] / np.maximum(sums[0], 1)
    return np.array([mean, np.maximum(square - mean**2, _LEAST_VARIANCE)])


def prior_sums(stats: Floats, frames: float) -> Floats:
    """(3, D) the sums of so many frames with the (2, D) `stats`."""
    return frames * np.array([np.ones(stats.shape[1]), stats[0], stats[1] + stats[0] ** 2])


def apply_cmvn(frames: Frames, stats: Floats) -> Frames:
    """(T, D) frames with mean 0 and variance 1, if the (2, D) `stats` are theirs."""
    # numpy is slow to broadcast along short rows.
    normalised = stats[:1].astype(np.float32).repeat(len(frames), axis=0)
    normalised = np.subtract(frames, normalised, out=normalised if frames.dtype == np.float32 else None)
    normalised *= (stats[1:] ** -0.5).astype(np.float32).repeat(len(frames), axis=0)
    return normalised
