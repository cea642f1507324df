"""Keeping boundaries in order."""

import numpy as np
from numpy.typing import NDArray


def keep_apart(edges: NDArray[np.int64], *, gap: int) -> NDArray[np.int64]:
    """The edges, at least `gap` apart or as far as there is room, with the first and the last in place.

    Two edges that are too close both give way.
    """
    steps = np.arange(len(edges)) * min(gap, (edges[-1] - edges[0]) // (len(edges) - 1))
    free = np.minimum(np.maximum(edges - steps, edges[0]), edges[-1] - steps[-1])
    return (np.maximum.accumulate(free) + np.minimum.accumulate(free[::-1])[::-1]) // 2 + steps
