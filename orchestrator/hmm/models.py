"""The acoustic models, and the constants with which both engines train and search them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.core.errors import InputError

VARIANCE_FLOOR = 0.01
MINIMUM_EXAMPLES = 3
BEAM, NO_BEAM = 400.0, 1e20
VITERBI_ITERATIONS = 1
BAUM_WELCH_ITERATIONS = 2

# A state that can never be kept, or never be left, would make longer or shorter phones impossible.
SELF_LOOP_RANGE = (0.01, 0.999)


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

    def updated(self, hmms: Mapping[str, Hmm]) -> "Models":
        return Models(self.kind, dict(sorted({**self.hmms, **hmms}.items())), self.variance_floor)


@dataclass(frozen=True, slots=True, eq=False)
class Trained:
    """All that a recipe learns from a corpus."""

    models: Models
    arrays: Mapping[str, Floats] = field(default_factory=dict)
    """Whatever else it needs to segment new recordings, by name."""

    def array(self, name: str, shape: tuple[int, ...]) -> Floats:
        if name not in self.arrays or self.arrays[name].shape != shape or not np.isfinite(self.arrays[name]).all():
            raise InputError(f"arrays.json of the model: {name!r} is damaged; restore it, or run `segment` again")
        return self.arrays[name]
