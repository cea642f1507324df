"""Refinement in memory: gather examples, learn from them, and move the boundaries of a segmentation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orchestrator.corpus.phones import PhoneSet
from orchestrator.engines.protocol import Samples
from orchestrator.errors import InputError
from orchestrator.formats.tier_names import tiers_at
from orchestrator.refinement import auto, boundary_hmm, super_vectors
from orchestrator.refinement.auto import AutoModel
from orchestrator.refinement.boundary_hmm import BoundaryHmm
from orchestrator.refinement.marks import Marks, Ticks, cut_passages, join_marks
from orchestrator.refinement.super_vectors import SuperVectorModel
from orchestrator.refinement.tiers import edges_of, find_errors, matching_tiers, phone_pairs, retime, settle
from orchestrator.refinement.traits import answer, choose_questions
from orchestrator.segmentation import PHONES, Segmentation, Tier
from orchestrator.settings.refine import RefineSettings
from orchestrator.timing import ms_to_ticks
from orchestrator.workers import Workers

FEWEST_BOUNDARIES = 100
# The scorer's cues take 63 kB for each boundary.
_MOST_FOR_AUTO = 12_000
MODELS = {"auto": AutoModel, "gmm": SuperVectorModel, "hmm": BoundaryHmm, "frame-gmm": BoundaryHmm}


@dataclass(frozen=True, slots=True)
class Refiner:
    settings: RefineSettings
    questions: tuple[str, ...]
    model: AutoModel | SuperVectorModel | BoundaryHmm

    def place(self, marks: Marks) -> Ticks:
        """New times for the boundaries, not yet in order."""
        settings, model, answers = self.settings, self.model, answer(self.questions, marks.pairs)
        if isinstance(model, AutoModel):
            return model.place(marks, answers, settings)
        times = marks.candidates(ms_to_ticks(settings.reach))
        if isinstance(model, SuperVectorModel):
            frames = marks.frames(partial(super_vectors.analyse, settings=settings.gmm))
            scores = model.score(frames, times, answers, settings.gmm)
        else:
            frames = marks.frames(partial(boundary_hmm.analyse, settings=settings.hmm))
            scores = model.score(frames, times, answers, settings.hmm)
        inside = (times > marks.before[:, None]) & (times < marks.after[:, None])
        best = times[np.arange(len(times)), np.where(inside, scores, -np.inf).argmax(axis=1)]
        return np.where(inside.any(axis=1), best, marks.first)

    def refine(self, segmentation: Segmentation, samples: Samples, phone_set: PhoneSet) -> Segmentation:
        """`samples` is the whole recording at 16 kHz."""
        level, min_length = self.settings.tier, ms_to_ticks(self.settings.min_length_ms)
        for speaker, tier in tiers_at(segmentation, level).items():
            old = edges_of(tier)
            passages = _passages(segmentation, speaker, tier, samples, phone_set, level)
            shifts = np.concatenate([[0], *(self.place(marks) - marks.first for marks in passages), [0]])
            segmentation = retime(segmentation, speaker, old, settle(old, old + shifts, min_length=min_length))
        return segmentation


def gather_examples(
    first: Segmentation, corrected: Segmentation, samples: Samples, phone_set: PhoneSet, *, level: str = PHONES
) -> list[Marks]:
    """The boundaries of one recording as an aligner placed them, each with the labeller's correction."""
    return [
        marks
        for speaker, tier, truth in matching_tiers(first, corrected, level)
        for marks in _passages(first, speaker, tier, samples, phone_set, level, find_errors(tier, truth, phone_set))
        if marks.known.any()
    ]


def learn(
    examples: Sequence[Marks], settings: RefineSettings, workers: Workers, *, boundaries: int | None = None
) -> Refiner:
    """Train on all the examples, or on so many `boundaries` from passages spread evenly over them."""
    available = sum(int(marks.known.sum()) for marks in examples)
    if available < FEWEST_BOUNDARIES:
        raise InputError(
            f"only {available} corrected boundaries can be used, and at least {FEWEST_BOUNDARIES} are needed; "
            "correct more files (about ten sentences are a good start, and report.html suggests which)"
        )
    most = min(boundaries or available, _MOST_FOR_AUTO if settings.method == "auto" else available)
    marks = _sample(examples, most)
    known = np.flatnonzero(marks.known)
    questions = choose_questions(marks.select(known).pairs)
    answers, truth = answer(questions, marks.pairs), marks.truth[known]
    if settings.method == "auto":
        if np.sum(np.abs(marks.error[known]) < ms_to_ticks(settings.reach)) < len(known) / 3:
            raise InputError(
                f"most corrected boundaries are over {settings.reach} ms from those to be refined; "
                "check that both belong to the same audio"
            )
        return Refiner(settings, questions, auto.train(marks, answers, settings, workers))
    if settings.method == "gmm":
        frames = marks.frames(partial(super_vectors.analyse, settings=settings.gmm))
        return Refiner(settings, questions, super_vectors.train(frames, truth, answers[known], settings.gmm))
    frames = marks.frames(partial(boundary_hmm.analyse, settings=settings.hmm))
    model = boundary_hmm.train(frames, truth, answers[known], settings.hmm, skips=settings.method == "hmm")
    return Refiner(settings, questions, model)


def _sample(examples: Sequence[Marks], boundaries: int) -> Marks:
    # Multiples of the golden ratio spread evenly however many are taken, so a larger sample holds a smaller one.
    order = np.argsort(np.arange(len(examples)) * (np.sqrt(5) - 1) / 2 % 1)
    chosen, wanted = {}, boundaries
    for position in order.tolist():
        if wanted > 0:
            marks = examples[position]
            last = np.flatnonzero(marks.known)[:wanted][-1]
            chosen[position], wanted = marks.select(np.arange(last + 1)), wanted - int(marks.known.sum())
    return join_marks([chosen[position] for position in sorted(chosen)])


def _passages(
    segmentation: Segmentation,
    speaker: str | None,
    tier: Tier,
    samples: Samples,
    phone_set: PhoneSet,
    level: str,
    errors: Ticks | None = None,
) -> Iterator[Marks]:
    phones = tiers_at(segmentation, PHONES).get(speaker) if level != PHONES else None
    return cut_passages(samples, edges_of(tier), phone_pairs(tier, phones, phone_set), errors)
