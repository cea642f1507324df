"""Syllable boundaries from the group delay of short-time energy (Shanmugam and Murthy 2014, sections 2 and 3)."""

from collections.abc import Sequence

import numpy as np
import scipy.fft

from orchestrator.core.arrays import Floats, Positions

# Deeper valleys are all the same silence, and digital silence would have no inverse.
_FLOOR = 1e-5
# Constant energy leaves rounding noise, which has peaks too.
_NOISE = 1e-9


def short_time_energy(samples: Floats, *, window: int, hop: int) -> Floats:
    """(T,) the sum of squares of each whole window."""
    sums = np.concatenate([[0], np.cumsum(samples**2)])
    starts = np.arange(0, len(samples) - window + 1, hop)
    return sums[starts + window] - sums[starts]


def group_delay(energy: Floats, *, gamma: float, window_scale_factor: float) -> Floats:
    """(T,) the minimum-phase group delay of 1 / energy^gamma, which peaks where the energy is low.

    It follows changes of up to one cycle in 2 * `window_scale_factor` frames, and does not depend on the gain.
    """
    if len(energy) < 2 or energy.max() <= 0:
        return np.zeros(len(energy))
    inverted = np.maximum(energy / energy.max(), _FLOOR) ** -gamma
    # Mirrored, this passes for a magnitude spectrum, whose inverse transform is the root cepstrum.
    size = 2 * len(energy) - 2
    kept = int(np.clip(len(energy) / window_scale_factor, 1, len(energy) - 1))  # equation 1
    quefrency = np.arange(kept)
    causal = scipy.fft.irfft(inverted, size)[:kept] * (0.5 + 0.5 * np.cos(np.pi * quefrency / kept))
    return (scipy.fft.rfft(quefrency * causal, size) / scipy.fft.rfft(causal, size)).real


def find_peaks(delay: Floats) -> Positions:
    """The frames at which the group delay has a maximum above zero."""
    inner = delay[1:-1]
    return np.flatnonzero((inner > delay[:-2]) & (inner >= delay[2:]) & (inner > _NOISE)) + 1


def find_flanks(delay: Floats) -> tuple[Positions, Positions]:
    """The frame edges at which peaks begin and those at which they end, by crossing zero.

    A peak lies inside a valley of energy. Its flanks lie where the energy falls into it and rises out of it.
    """
    change = np.diff((delay > _NOISE).astype(np.int8))
    return np.flatnonzero(change > 0) + 1, np.flatnonzero(change < 0) + 1


def move_edges(edges: Positions, targets: Sequence[Positions], *, shortest: Positions, reach: int) -> Positions:
    """Move each inner one of (K + 1,) edges to the nearest of its own sorted targets, if that is within `reach`.

    An edge stays if moving would leave segment k shorter than `shortest[k]`.
    """
    moved = edges.copy()
    for k, own in enumerate(targets, 1):
        after = int(np.searchsorted(own, edges[k]))
        if len(near := own[max(after - 1, 0) : after + 1]):
            target = near[np.argmin(np.abs(near - edges[k]))]
            fits = moved[k - 1] + shortest[k - 1] <= target <= edges[k + 1] - shortest[k]
            if fits and abs(target - edges[k]) <= reach:
                moved[k] = target
    return moved
