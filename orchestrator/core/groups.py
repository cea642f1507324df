"""Statistics of many groups of values at once."""

import numpy as np

from orchestrator.core.arrays import Floats, Positions


def middle_values(values: Floats, groups: Positions, count: int) -> tuple[Floats, Floats]:
    """(count,) the lower and the upper median of each numbered group. Both are infinite for one with no values."""
    order = np.argsort(values)
    order = order[np.argsort(groups.astype(np.min_scalar_type(count))[order], kind="stable")]
    sizes, ordered = np.bincount(groups, minlength=count), np.append(values[order], np.inf)
    first = np.cumsum(sizes) - sizes
    return ordered[np.where(sizes, first + (sizes - 1) // 2, -1)], ordered[np.where(sizes, first + sizes // 2, -1)]


def ranges(starts: Positions, sizes: Positions) -> Positions:
    """The `sizes` numbers from each of the `starts`, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)
