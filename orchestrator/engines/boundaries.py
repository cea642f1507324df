"""What an engine needs to train Sethy and Narayanan's boundary HMM, whose central state divides it into two halves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Flags, Floats, Frames, Indices
from orchestrator.hmm.models import VARIANCE_FLOOR

PASSES = 2
FIRST_MOVES = (0.1, 0.8, 0.1)
"""Stay, go on, skip one."""


class Regions(NamedTuple):
    frames: Frames
    """(B, S, D) about each labelled boundary."""
    answers: Flags
    """(B, Q)"""
    questions: Sequence[str]

    def asked(self, side: str) -> Flags:
        """(Q,) the questions about the "left" or the "right" phone alone."""
        return np.array([question.startswith(f"{side} ") for question in self.questions], bool)

    @property
    def variance_floor(self) -> Floats:
        return VARIANCE_FLOOR * self.frames.var(axis=(0, 1), dtype=float) + 1e-6


class TiedState(NamedTuple):
    nodes: Indices
    """(N, 2): a question and the node for no, which the node for yes follows; or -1 and the leaf's number."""
    means: Frames
    variances: Frames
    """(L, 1, D)"""


class TrainedStates(NamedTuple):
    per_frame: Sequence[TiedState]
    """Each trained on its own frame."""
    states: Sequence[TiedState]
    """After the Baum-Welch passes."""
    moves: Sequence[Floats]
    """For each half."""


def parts(states: int) -> tuple[slice, slice, slice]:
    """The left half, the central state and the right half."""
    return slice(0, states // 2), slice(states // 2, states // 2 + 1), slice(states // 2 + 1, states)


def first_moves(states: int) -> Floats:
    """(S, 3) probabilities for one half, which is left from its last state only."""
    moves = np.tile(FIRST_MOVES, (states, 1))
    moves[-2:, 2] = 0
    return moves / moves.sum(axis=1, keepdims=True)
