"""The kinds of evidence that `auto` weighs, trained together on one set of boundaries."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from orchestrator.core.arrays import Flags, Floats, Frames, Positions, Ticks
from orchestrator.core.timing import ms_to_ticks
from orchestrator.refinement import boundary_hmm, cues, super_vectors, trajectory
from orchestrator.refinement.boundary_hmm import BoundaryHmm
from orchestrator.refinement.examples import GRID, BoundaryExamples
from orchestrator.refinement.offsets import Spread, fit_spread
from orchestrator.refinement.prototypes import Prototypes, fit_prototypes
from orchestrator.refinement.questions import Answers, is_gradual
from orchestrator.refinement.super_vectors import SuperVectorModel
from orchestrator.refinement.trajectory import TrajectoryModel
from orchestrator.settings.refine import RefineSettings

NAMES = ("scorer", "offset", "gmm", "hmm", "course", "length")
_TYPICAL_OFFSET = ms_to_ticks(5)
_TYPICAL_LOG_LENGTH = 0.3
_BLUR = ms_to_ticks(3)
_BATCH = 256


class View(NamedTuple):
    """What the models see of some boundaries."""

    examples: BoundaryExamples
    answers: Answers
    times: Ticks
    """(B, C) the candidates."""
    cues: Frames
    gmm_frames: Frames
    hmm_frames: Frames
    trajectory_frames: Frames

    @property
    def lengths(self) -> Ticks:
        """(B, 2C - 1) the lengths that the segment before each boundary may get."""
        count = self.times.shape[1]
        return np.diff(self.times[:, 0], prepend=0)[:, None] + np.arange(1 - count, count) * GRID

    @property
    def gradual(self) -> Flags:
        return np.array([is_gradual(pair) for pair in self.examples.pairs])

    @property
    def reachable(self) -> Flags:
        truth = self.examples.truth
        return self.examples.known & (truth >= self.times[:, 0]) & (truth <= self.times[:, -1])

    @property
    def targets(self) -> Frames:
        """(B, C) the labeller's choice, blurred."""
        shares = softmax(-(((self.times - self.examples.truth[:, None]) / _BLUR) ** 2) / 2, axis=1)
        return np.where(shares > 1e-6, shares, 0).astype(np.float32)


def view_of(
    examples: BoundaryExamples, answers: Answers, settings: RefineSettings, prototypes: Prototypes | None = None
) -> tuple[View, Prototypes]:
    """Without `prototypes`, they are learned from these boundaries."""
    times, signal = examples.candidates(ms_to_ticks(settings.reach)), cues.analyse(examples)
    if prototypes:
        expected = prototypes.predict(answers)
    else:
        prototypes, expected = fit_prototypes(signal.dynamic, examples, answers)
    described = np.empty((*times.shape, cues.SIZE), np.float32)
    for rows in batches(np.arange(len(examples))):
        described[rows] = cues.describe_candidates(
            signal, examples.select(rows), times[rows], expected[rows], prototypes.whitening
        )
    gmm_frames = examples.frames(partial(super_vectors.analyse, settings=settings.gmm))
    hmm_frames = examples.frames(partial(boundary_hmm.analyse, settings=settings.hmm))
    return View(examples, answers, times, described, gmm_frames, hmm_frames, trajectory.analyse(signal)), prototypes


def batches(rows: Positions) -> list[Positions]:
    return [rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH)]


@dataclass(frozen=True, slots=True)
class ComponentModels:
    """Every model but the scorer."""

    offsets: Spread
    gmm: SuperVectorModel
    hmm: BoundaryHmm
    trajectory: TrajectoryModel
    lengths: Spread

    def score_places(self, view: View, rows: Positions, settings: RefineSettings) -> Floats:
        """(B, C, 4) for the offset, the GMM, the HMM and the trajectory."""
        times, answers = view.times[rows], view.answers[rows]
        scores: list[Floats | Frames] = [
            self.offsets.score((times - view.examples.first[rows, None]) / _TYPICAL_OFFSET, answers),
            self.gmm.score(view.gmm_frames, times, answers, settings.gmm),
            self.hmm.score(view.hmm_frames, times, answers, settings.hmm),
            self.trajectory.score(view.trajectory_frames, times, answers),
        ]
        return np.stack([each - each.max(axis=1, keepdims=True) for each in scores], axis=-1)

    def score_lengths(self, view: View, rows: Positions) -> Floats:
        """(B, 2C - 1)"""
        return self.lengths.score(_log_length(view.lengths[rows]), view.answers[rows])


def train_components(view: View, rows: Positions, settings: RefineSettings) -> ComponentModels:
    examples = view.examples
    known = rows[examples.known[rows]]
    answers, truth = view.answers[known], examples.truth[known]
    whole = known[np.isin(known - 1, known) & examples.linked[known]]
    return ComponentModels(
        fit_spread(examples.error[known] / _TYPICAL_OFFSET, answers),
        super_vectors.train(view.gmm_frames, truth, answers, settings.gmm),
        boundary_hmm.train(view.hmm_frames, truth, answers, settings.hmm, skips=True),
        trajectory.train(view.trajectory_frames, truth, answers),
        fit_spread(_log_length(examples.truth[whole] - examples.truth[whole - 1]), view.answers[whole]),
    )


def _log_length(lengths: Ticks) -> Floats:
    return np.log(np.maximum(lengths, GRID) / ms_to_ticks(60)) / _TYPICAL_LOG_LENGTH
