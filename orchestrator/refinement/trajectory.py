"""Gaussian trajectory model of a boundary: a mean for every 4 ms of the transition.

It is a Gaussian per frame as in `boundary_hmm`, with a regression in place of the trees and one full covariance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from orchestrator.core.arrays import Frames, Ticks
from orchestrator.features.cepstra import deltas
from orchestrator.refinement.cues import CueFrames
from orchestrator.refinement.examples import GRID, nearest
from orchestrator.refinement.prototypes import Prototypes, regress
from orchestrator.refinement.questions import Answers

_SIDE = 16
_STEPS = np.arange(-_SIDE, _SIDE + 1, 2)


def analyse(signal: CueFrames) -> Frames:
    return np.hstack([signal.fine, deltas(signal.fine, spacing=1), signal.dynamic, signal.levels])


@dataclass(frozen=True, slots=True)
class TrajectoryModel:
    prototypes: Prototypes

    def score(self, frames: Frames, times: Ticks, answers: Answers) -> Frames:
        """(B, C) the mean log probability that the frames about each candidate are in their places."""
        whitening, count = self.prototypes.whitening, times.shape[1]
        means = self.prototypes.predict(answers).reshape(len(times), len(_STEPS), -1) @ whitening
        places = nearest(times[:, :1], GRID) + np.arange(-_SIDE, count + _SIDE)
        fits = frames.take(places, axis=0, mode="clip") @ (means @ whitening.T).mT - (means**2).sum(-1)[:, None] / 2
        # Halved, since the frames are not Gaussian and a single odd one should not decide.
        shares = log_softmax(fits / 2, axis=-1)
        return np.mean([shares[:, start : start + count, k] for k, start in enumerate(_STEPS + _SIDE)], axis=0)


def train(frames: Frames, times: Ticks, answers: Answers) -> TrajectoryModel:
    return TrajectoryModel(
        regress(frames.take(nearest(times, GRID)[:, None] + _STEPS, axis=0, mode="clip"), answers)[0]
    )
