"""Networks of models, and paths through them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Indices

START = -1


class Network(NamedTuple):
    """The unit sequences that an utterance may have, as an acyclic graph of N nodes."""

    units: tuple[str, ...]
    arcs: Indices
    """(A, 2) pairs (from, to), sorted by `to`, with from < to. START begins a path and N ends one."""
    log_weights: Floats
    """(A,)"""

    @classmethod
    def chain(cls, units: Sequence[str]) -> "Network":
        targets = np.arange(len(units) + 1, dtype=np.int32)
        return cls(tuple(units), np.column_stack([targets - 1, targets]), np.zeros(len(targets)))


class BestPath(NamedTuple):
    """The best path through a network."""

    nodes: Indices
    """(K,)"""
    edges: Indices
    """(K + 1,) frame edges, counted from the start of the excerpt."""
    log_likelihoods: Floats
    """(K,) summed over each node's frames, transitions included."""
