"""How the two phones at a boundary usually sound beside it: a ridge regression from the questions to their spectra."""

from dataclasses import dataclass

import numpy as np

from orchestrator.core.arrays import Frames
from orchestrator.core.timing import ms_to_ticks
from orchestrator.refinement.examples import BoundaryExamples, mean_between
from orchestrator.refinement.questions import Answers

_SIDE = ms_to_ticks(40)
_PENALTY = 7.0
# So large that the penalty spares the overall mean.
_CONSTANT = 10.0
_SHRINKAGE = 0.1


@dataclass(frozen=True, slots=True)
class Prototypes:
    whitening: Frames
    """(D, D) makes the prototypes' errors uncorrelated."""
    weights: Frames
    """(Q + 1, PD)"""

    def predict(self, answers: Answers) -> Frames:
        """(B, PD) a frame for each of P places about each boundary."""
        return _design(answers) @ self.weights


def fit_prototypes(frames: Frames, examples: BoundaryExamples, answers: Answers) -> tuple[Prototypes, Frames]:
    """Of the mean frames before a boundary and after it. Also their predictions for `marks`, as if each were new."""
    known, truth, linked = examples.known, examples.truth, examples.linked
    before = np.maximum(np.where(linked, np.roll(truth, 1), examples.before), truth - _SIDE)
    after = np.minimum(np.where(np.roll(linked, -1), np.roll(truth, -1), examples.after), truth + _SIDE)
    heard = np.stack([mean_between(frames, truth, end, margin=0.05) for end in (before, after)], axis=1)
    prototypes, left_out = regress(heard[known], answers[known])
    expected = prototypes.predict(answers)
    expected[known] = left_out
    return prototypes, expected


def regress(heard: Frames, answers: Answers) -> tuple[Prototypes, Frames]:
    """From (B, P, D) frames. Also the (B, PD) prediction for each boundary from all the others."""
    design, flat = _design(answers).astype(np.float64), heard.reshape(len(heard), -1)
    solver = np.linalg.solve(design.T @ design + _PENALTY * np.eye(design.shape[1]), design.T)
    weights, leverage = solver @ flat, (design * solver.T).sum(axis=1, keepdims=True)
    left_out = (design @ weights - leverage * flat) / (1 - leverage)
    scatter = np.cov((flat - left_out).reshape(-1, heard.shape[-1]).T)
    whitening = np.linalg.inv(np.linalg.cholesky(scatter + np.diag(_SHRINKAGE * np.diag(scatter) + 1e-6))).T
    return Prototypes(whitening.astype(np.float32), weights.astype(np.float32)), left_out.astype(np.float32)


def _design(answers: Answers) -> Frames:
    return np.column_stack([answers, np.full(len(answers), _CONSTANT, np.float32)])
