"""How the two phones at a boundary usually sound beside it: a ridge regression from the questions to their spectra."""

from dataclasses import dataclass

import numpy as np

from orchestrator.formats.htk_features import Frames
from orchestrator.refinement.marks import Marks, mean_between
from orchestrator.refinement.traits import Answers
from orchestrator.timing import ms_to_ticks

_SIDE = ms_to_ticks(40)
_PENALTY = 5.0
# So large that the penalty spares the overall mean.
_CONSTANT = 10.0
_SHRINKAGE = 0.1


@dataclass(frozen=True, slots=True)
class Prototypes:
    whitening: Frames
    """(D, D) makes the prototypes' errors uncorrelated."""
    weights: Frames
    """(Q + 1, 2D)"""

    def predict(self, answers: Answers) -> Frames:
        """(B, 2D) the mean frame before each boundary, and after it."""
        return _design(answers) @ self.weights


def fit_prototypes(frames: Frames, marks: Marks, answers: Answers) -> tuple[Prototypes, Frames]:
    """Also what they predict for these boundaries, each left out of its own prediction as a new one would be."""
    known, truth, linked = marks.known, marks.truth, marks.linked
    before = np.maximum(np.where(linked, np.roll(truth, 1), marks.before), truth - _SIDE)
    after = np.minimum(np.where(np.roll(linked, -1), np.roll(truth, -1), marks.after), truth + _SIDE)
    heard = np.hstack([mean_between(frames, truth, end, margin=0.05) for end in (before, after)])[known]
    design = _design(answers[known]).astype(np.float64)
    solver = np.linalg.solve(design.T @ design + _PENALTY * np.eye(design.shape[1]), design.T)
    weights, leverage = (solver @ heard).astype(np.float32), (design * solver.T).sum(axis=1, keepdims=True)
    expected = _design(answers) @ weights
    expected[known] = (expected[known] - leverage * heard) / (1 - leverage)
    scatter = np.cov((heard - expected[known]).reshape(-1, frames.shape[1]).T)
    whitening = np.linalg.inv(np.linalg.cholesky(scatter + np.diag(_SHRINKAGE * np.diag(scatter) + 1e-6))).T
    return Prototypes(whitening.astype(np.float32), weights), expected


def _design(answers: Answers) -> Frames:
    return np.column_stack([answers, np.full(len(answers), _CONSTANT, np.float32)])
