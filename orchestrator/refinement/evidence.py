"""The kinds of evidence that `auto` weighs, trained together on one set of boundaries."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from orchestrator.core.arrays import Flags, Floats, Frames, Positions, Ticks
from orchestrator.core.timing import ms_to_ticks
from orchestrator.refinement import boundary_hmm, cues, fades, super_vectors, trajectory
from orchestrator.refinement.boundary_hmm import BoundaryHmm
from orchestrator.refinement.examples import GRID, BoundaryExamples
from orchestrator.refinement.fades import Fade
from orchestrator.refinement.offsets import Spread, fit_spread
from orchestrator.refinement.prototypes import Prototypes, fit_prototypes
from orchestrator.refinement.questions import Answers, is_gradual, pause_side
from orchestrator.refinement.reach import Reach, shift_examples
from orchestrator.refinement.super_vectors import SuperVectorModel
from orchestrator.refinement.trajectory import TrajectoryModel
from orchestrator.settings.refine import RefineSettings

NAMES = ("scorer", "offset", "gmm", "hmm", "course", "fade", "length")
KINDS = ("abrupt", "gradual", "pause")
"""Each has weights of its own."""
_TYPICAL_LOG_LENGTH = 0.3
_BLUR = ms_to_ticks(3)
_TYPICAL_UNCERTAINTY, _LEAST_UNCERTAINTY = ms_to_ticks(6), ms_to_ticks(4)
_BATCH = 256


class View(NamedTuple):
    """What the models see of some boundaries."""

    examples: BoundaryExamples
    """Each in the middle of its search."""
    answers: Answers
    times: Ticks
    """(B, C) the candidates of the widest search."""
    margins: Positions
    """(B,) how many of those, at either end, lie beyond a boundary's own search."""
    spreads: Ticks
    cues: list[Frames]
    """For each boundary's own candidates."""
    gmm_frames: Frames
    hmm_frames: Frames
    trajectory_frames: Frames
    fade_frames: Frames

    @property
    def lengths(self) -> Ticks:
        """(B, 2C - 1) the lengths that the segment before each boundary may get."""
        count = self.times.shape[1]
        return np.diff(self.times[:, 0], prepend=0)[:, None] + np.arange(1 - count, count) * GRID

    @property
    def kinds(self) -> Positions:
        """(B,) among `KINDS`."""
        return np.array([2 if pause_side(pair) else int(is_gradual(pair)) for pair in self.examples.pairs])

    @property
    def offset_units(self) -> Floats:
        """(B,) how far the labeller is expected to move each boundary: further where the aligner was unsure."""
        doubt = np.where(self.examples.uncertainty > 0, self.examples.uncertainty, _TYPICAL_UNCERTAINTY)
        return self.spreads * (doubt + _LEAST_UNCERTAINTY) / (_TYPICAL_UNCERTAINTY + _LEAST_UNCERTAINTY)

    @property
    def searched(self) -> Flags:
        """(B, C)"""
        steps = np.arange(self.times.shape[1])
        return np.minimum(steps, steps[::-1]) >= self.margins[:, None]

    @property
    def reachable(self) -> Flags:
        truth, unused = self.examples.truth, self.margins * GRID
        return self.examples.known & (truth >= self.times[:, 0] + unused) & (truth <= self.times[:, -1] - unused)

    @property
    def targets(self) -> Frames:
        """(B, C) the labeller's choice, blurred."""
        blur = np.maximum(_BLUR, self.spreads[:, None] // 4)
        closeness = -(((self.times - self.examples.truth[:, None]) / blur) ** 2) / 2
        shares = softmax(np.where(self.searched, closeness, -np.inf), axis=1)
        return np.where(shares > 1e-6, shares, 0).astype(np.float32)

    def own(self, row: int) -> slice:
        """A boundary's own candidates among those of the widest search."""
        return slice(self.margins[row], self.times.shape[1] - self.margins[row])

    def batches(self, rows: Positions) -> Iterator[Positions]:
        """Of boundaries whose searches are equally wide."""
        for margin in np.unique(self.margins[rows]):
            alike = rows[self.margins[rows] == margin]
            yield from (alike[start : start + _BATCH] for start in range(0, len(alike), _BATCH))


def view_of(
    examples: BoundaryExamples,
    answers: Answers,
    settings: RefineSettings,
    reach: Reach,
    prototypes: Prototypes | None = None,
) -> tuple[View, Prototypes]:
    """Without `prototypes`, they are learned from these boundaries."""
    shifts, widths, spreads = reach.of(answers)
    examples = shift_examples(examples, shifts)
    times, signal = examples.candidates(int(widths.max())), cues.analyse(examples)
    if prototypes:
        expected = prototypes.predict(answers)
    else:
        prototypes, expected = fit_prototypes(signal.dynamic, examples, answers)
    gmm_frames = examples.frames(partial(super_vectors.analyse, settings=settings.gmm))
    hmm_frames = examples.frames(partial(boundary_hmm.analyse, settings=settings.hmm))
    margins, described = widths.max() // GRID - widths // GRID, [np.empty(0, np.float32)] * len(examples)
    frames = (gmm_frames, hmm_frames, trajectory.analyse(signal), examples.frames(fades.analyse))
    view = View(examples, answers, times, margins, spreads, described, *frames)
    for rows in view.batches(np.arange(len(examples))):
        batch = cues.describe_candidates(
            signal, examples.select(rows), times[rows, view.own(rows[0])], expected[rows], prototypes.whitening
        )
        for row, own in zip(rows, batch.astype(np.float32, copy=False), strict=True):
            described[row] = own
    return view, prototypes


@dataclass(frozen=True, slots=True)
class ComponentModels:
    """Every model but the scorer."""

    offsets: Spread
    gmm: SuperVectorModel
    hmm: BoundaryHmm
    trajectory: TrajectoryModel
    lengths: Spread
    fades: tuple[Fade, ...]

    def score_places(self, view: View, rows: Positions, settings: RefineSettings) -> Floats:
        """(B, C, 5) for the offset, the GMM, the HMM, the trajectory and the fades, for one of the view's batches."""
        examples = view.examples.select(rows)
        times, answers = view.times[rows, view.own(rows[0])], view.answers[rows]
        scores: list[Floats | Frames] = [
            self.offsets.score((times - examples.first[:, None]) / view.offset_units[rows, None], answers),
            self.gmm.score(view.gmm_frames, times, answers, settings.gmm),
            self.hmm.score(view.hmm_frames, times, answers, settings.hmm),
            self.trajectory.score(view.trajectory_frames, times, answers),
            sum((fade.score(view.fade_frames, examples, times, answers) for fade in self.fades), np.zeros(times.shape)),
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
        fit_spread(examples.error[known] / view.offset_units[known], answers),
        super_vectors.train(view.gmm_frames, truth, answers, settings.gmm),
        boundary_hmm.train(view.hmm_frames, truth, answers, settings.hmm, skips=True),
        trajectory.train(view.trajectory_frames, truth, answers),
        fit_spread(_log_length(examples.truth[whole] - examples.truth[whole - 1]), view.answers[whole]),
        fades.train(view.fade_frames, examples.select(known), answers),
    )


def _log_length(lengths: Ticks) -> Floats:
    return np.log(np.maximum(lengths, GRID) / ms_to_ticks(60)) / _TYPICAL_LOG_LENGTH
