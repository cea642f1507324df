"""Finding the burst of a plosive (Hoffmann and Pfister 2010, section 3.2)."""

import numpy as np
from numpy.typing import NDArray

Energy = NDArray[np.floating]


def energy_jumps(energy: Energy, *, window: int) -> NDArray[np.float64]:
    """(T + 1,) for each frame edge, the mean of `window` frames after it less the mean of those before it."""
    padded = np.concatenate([[0], np.full(window, energy[0]), energy, np.full(window, energy[-1])])
    sums = np.cumsum(padded, dtype=float)
    return (sums[2 * window :] - 2 * sums[window:-window] + sums[: -2 * window]) / window


def find_burst(jumps: Energy, start: int, stop: int) -> int | None:
    """The edge inside start..stop with the highest peak of `jumps` above 0, if there is one."""
    inner = jumps[start + 1 : stop]
    peaks = (inner > jumps[start : stop - 1]) & (inner >= jumps[start + 2 : stop + 1]) & (inner > 0)
    return start + 1 + int(np.argmax(inner * peaks)) if peaks.any() else None
