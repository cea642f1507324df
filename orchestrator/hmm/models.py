"""The acoustic models, and the constants with which both engines train and search them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats

VARIANCE_FLOOR = 0.01
MINIMUM_EXAMPLES = 3
BEAM, NO_BEAM = 400.0, 1e20
VITERBI_ITERATIONS = 1
BAUM_WELCH_ITERATIONS = 2

# A state that can never be kept, or never be left, would make longer or shorter phones impossible.
SELF_LOOP_RANGE = (0.01, 0.999)
HSMM_STATES = 5
# In frames squared.
DURATION_VARIANCE_FLOOR = 1.0
# Training gives no state more frames than its mean and this many deviations.
LONGEST_DEVIATIONS = 10


@dataclass(frozen=True, slots=True, eq=False)
class Hmm:
    """A left-to-right HMM without skips, with S states of M diagonal Gaussians in D dimensions."""

    self_loop: Floats
    """(S,) self-loop probabilities."""
    weights: Floats
    """(S, M)"""
    means: Floats
    """(S, M, D)"""
    variances: Floats
    """(S, M, D)"""

    @classmethod
    def flat(cls, states: int, mean: Floats, variance: Floats) -> "Hmm":
        shape = (states, 1, 1)
        return cls(np.full(states, 0.6), np.ones((states, 1)), np.tile(mean, shape), np.tile(variance, shape))

    @property
    def states(self) -> int:
        return len(self.self_loop)

    @property
    def mixtures(self) -> int:
        return self.weights.shape[1]

    @property
    def gconst(self) -> Floats:
        """(S, M) HTK's normalising term: the log density is -(gconst + sum((x - mean)^2 / variance)) / 2."""
        return np.log(2 * np.pi * self.variances).sum(axis=2)


@dataclass(frozen=True, slots=True, eq=False)
class Models:
    """HMMs by unit name, for one kind of features."""

    kind: str
    """HTK's name for the features, such as MFCC_E_D."""
    hmms: Mapping[str, Hmm]
    variance_floor: Floats
    """(D,)"""
    trained: "Models | None" = None
    """The saved models, if these were extended from them. They alone stand for any speech, whatever was added."""

    def updated(self, hmms: Mapping[str, Hmm]) -> "Models":
        return Models(self.kind, dict(sorted({**self.hmms, **hmms}.items())), self.variance_floor)


class PhoneModels(NamedTuple):
    """The coarse models that cut long recordings into phrases: three Gaussians in a row for each of P phones."""

    phones: tuple[str, ...]
    moments: Floats
    """(3P, 2D) each state's mean of the features, and of their squares."""
    nuclei: Floats
    """(3P,) the probability that a visit to the state holds a detected syllable nucleus."""

    @classmethod
    def of(cls, tables: Mapping[str, Floats]) -> "PhoneModels":
        rows = np.vstack(list(tables.values()))
        return cls(tuple(tables), rows[:, :-1], rows[:, -1])

    def tables(self) -> dict[str, Floats]:
        """A (3, 2D + 1) table for each phone, at the precision that it is saved with."""
        rows = np.column_stack([self.moments, self.nuclei]).round(4)
        return dict(zip(self.phones, np.split(rows, len(self.phones)), strict=True))
