"""The kinds of evidence that `auto` weighs, trained together on one set of boundaries."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from orchestrator.formats.htk_features import Frames
from orchestrator.refinement import boundary_hmm, course, cues, super_vectors
from orchestrator.refinement.boundary_hmm import BoundaryHmm
from orchestrator.refinement.course import Course
from orchestrator.refinement.marks import GRID, Flags, Floats, Marks, Positions, Ticks
from orchestrator.refinement.offsets import Spread, fit_spread
from orchestrator.refinement.prototypes import Prototypes, fit_prototypes
from orchestrator.refinement.super_vectors import SuperVectorModel
from orchestrator.refinement.traits import Answers, is_gradual
from orchestrator.settings.refine import RefineSettings
from orchestrator.timing import ms_to_ticks

NAMES = ("scorer", "offset", "gmm", "hmm", "course", "length")
_TYPICAL_OFFSET = ms_to_ticks(5)
_TYPICAL_LOG_LENGTH = 0.3
_BLUR = ms_to_ticks(3)
_BATCH = 256


class View(NamedTuple):
    """What the models see of some boundaries."""

    marks: Marks
    answers: Answers
    times: Ticks
    """(B, C) the candidates."""
    cues: Frames
    gmm_frames: Frames
    hmm_frames: Frames
    course_frames: Frames

    @property
    def lengths(self) -> Ticks:
        """(B, 2C - 1) the lengths that the segment before each boundary may get."""
        count = self.times.shape[1]
        return np.diff(self.times[:, 0], prepend=0)[:, None] + np.arange(1 - count, count) * GRID

    @property
    def gradual(self) -> Flags:
        return np.array([is_gradual(pair) for pair in self.marks.pairs])

    @property
    def reachable(self) -> Flags:
        truth = self.marks.truth
        return self.marks.known & (truth >= self.times[:, 0]) & (truth <= self.times[:, -1])

    @property
    def targets(self) -> Frames:
        """(B, C) the labeller's choice, blurred."""
        shares = softmax(-(((self.times - self.marks.truth[:, None]) / _BLUR) ** 2) / 2, axis=1)
        return np.where(shares > 1e-6, shares, 0).astype(np.float32)


def view_of(
    marks: Marks, answers: Answers, settings: RefineSettings, prototypes: Prototypes | None = None
) -> tuple[View, Prototypes]:
    """Without `prototypes`, they are learned from these boundaries."""
    times, signal = marks.candidates(ms_to_ticks(settings.reach)), cues.analyse(marks)
    if prototypes:
        expected = prototypes.predict(answers)
    else:
        prototypes, expected = fit_prototypes(signal.dynamic, marks, answers)
    described = np.empty((*times.shape, cues.SIZE), np.float32)
    for rows in batches(np.arange(len(marks))):
        described[rows] = cues.describe_candidates(
            signal, marks.select(rows), times[rows], expected[rows], prototypes.whitening
        )
    gmm_frames = marks.frames(partial(super_vectors.analyse, settings=settings.gmm))
    hmm_frames = marks.frames(partial(boundary_hmm.analyse, settings=settings.hmm))
    return View(marks, answers, times, described, gmm_frames, hmm_frames, course.analyse(signal)), prototypes


def batches(rows: Positions) -> list[Positions]:
    return [rows[start : start + _BATCH] for start in range(0, len(rows), _BATCH)]


@dataclass(frozen=True, slots=True)
class Witnesses:
    """Every model but the scorer."""

    offsets: Spread
    gmm: SuperVectorModel
    hmm: BoundaryHmm
    course: Course
    lengths: Spread

    def score_places(self, view: View, rows: Positions, settings: RefineSettings) -> Floats:
        """(B, C, 4) for the offset, the GMM, the HMM and the course."""
        times, answers = view.times[rows], view.answers[rows]
        scores: list[Floats | Frames] = [
            self.offsets.score((times - view.marks.first[rows, None]) / _TYPICAL_OFFSET, answers),
            self.gmm.score(view.gmm_frames, times, answers, settings.gmm),
            self.hmm.score(view.hmm_frames, times, answers, settings.hmm),
            self.course.score(view.course_frames, times, answers),
        ]
        return np.stack([each - each.max(axis=1, keepdims=True) for each in scores], axis=-1)

    def score_lengths(self, view: View, rows: Positions) -> Floats:
        """(B, 2C - 1)"""
        return self.lengths.score(_log_length(view.lengths[rows]), view.answers[rows])


def train_witnesses(view: View, rows: Positions, settings: RefineSettings) -> Witnesses:
    marks = view.marks
    known = rows[marks.known[rows]]
    answers, truth = view.answers[known], marks.truth[known]
    whole = known[np.isin(known - 1, known) & marks.linked[known]]
    return Witnesses(
        fit_spread(marks.error[known] / _TYPICAL_OFFSET, answers),
        super_vectors.train(view.gmm_frames, truth, answers, settings.gmm),
        boundary_hmm.train(view.hmm_frames, truth, answers, settings.hmm, skips=True),
        course.train(view.course_frames, truth, answers),
        fit_spread(_log_length(marks.truth[whole] - marks.truth[whole - 1]), view.answers[whole]),
    )


def _log_length(lengths: Ticks) -> Floats:
    return np.log(np.maximum(lengths, GRID) / ms_to_ticks(60)) / _TYPICAL_LOG_LENGTH
