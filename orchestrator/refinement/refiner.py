"""Refinement in memory: gather examples, learn from them, and move the boundaries of a segmentation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orchestrator.core.arrays import Samples, Ticks
from orchestrator.core.errors import InputError
from orchestrator.core.parallel import Workers
from orchestrator.core.segmentation import PHONES, Segmentation, Tier
from orchestrator.core.timing import ms_to_ticks
from orchestrator.language.phones import PhoneSet
from orchestrator.refinement import auto, boundary_hmm, super_vectors
from orchestrator.refinement.auto import AutoModel
from orchestrator.refinement.boundary_hmm import BoundaryHmm
from orchestrator.refinement.examples import BoundaryExamples, cut_passages, join_examples
from orchestrator.refinement.questions import answer, choose_questions
from orchestrator.refinement.reach import Reach, learn_reach
from orchestrator.refinement.super_vectors import SuperVectorModel
from orchestrator.refinement.tiers import edges_of, find_errors, matching_tiers, phone_pairs, retime, settle
from orchestrator.settings.refine import FARTHEST_MS, RefineSettings

FEWEST_BOUNDARIES = 100
MODELS = {"auto": AutoModel, "gmm": SuperVectorModel, "hmm": BoundaryHmm, "frame-gmm": BoundaryHmm}


@dataclass(frozen=True, slots=True)
class Refiner:
    settings: RefineSettings
    questions: tuple[str, ...]
    model: AutoModel | SuperVectorModel | BoundaryHmm

    def place(self, examples: BoundaryExamples) -> Ticks:
        """New times for the boundaries, not yet in order."""
        settings, model, answers = self.settings, self.model, answer(self.questions, examples.pairs)
        if isinstance(model, AutoModel):
            return model.place(examples, answers, settings)
        times = examples.candidates(ms_to_ticks(settings.reach))
        if isinstance(model, SuperVectorModel):
            frames = examples.frames(partial(super_vectors.analyse, settings=settings.gmm))
            scores = model.score(frames, times, answers, settings.gmm)
        else:
            frames = examples.frames(partial(boundary_hmm.analyse, settings=settings.hmm))
            scores = model.score(frames, times, answers, settings.hmm)
        inside = (times > examples.before[:, None]) & (times < examples.after[:, None])
        best = times[np.arange(len(times)), np.where(inside, scores, -np.inf).argmax(axis=1)]
        return np.where(inside.any(axis=1), best, examples.first)

    def refine(self, segmentation: Segmentation, samples: Samples, phone_set: PhoneSet) -> Segmentation:
        """`samples` is the whole recording at 16 kHz."""
        level, min_length = self.settings.tier, ms_to_ticks(self.settings.min_length_ms)
        for speaker, tier in segmentation.tiers_at(level).items():
            old = edges_of(tier)
            passages = _passages(segmentation, speaker, tier, samples, phone_set, level)
            shifts = np.concatenate([[0], *(self.place(examples) - examples.first for examples in passages), [0]])
            segmentation = retime(segmentation, speaker, old, settle(old, old + shifts, min_length=min_length))
        return segmentation


def gather_examples(
    first: Segmentation, corrected: Segmentation, samples: Samples, phone_set: PhoneSet, *, level: str = PHONES
) -> list[BoundaryExamples]:
    """The boundaries of one recording as an aligner placed them, each with the labeller's correction."""
    return [
        examples
        for speaker, tier, truth in matching_tiers(first, corrected, level)
        for examples in _passages(first, speaker, tier, samples, phone_set, level, find_errors(tier, truth, phone_set))
        if examples.known.any()
    ]


def learn(
    passages: Sequence[BoundaryExamples],
    settings: RefineSettings,
    workers: Workers,
    *,
    boundaries: int | None = None,
    same_voices: bool = False,
) -> Refiner:
    """Train on all the examples, or on so many `boundaries` from passages spread evenly over them.

    Passages come in the order of their speakers. The gain to expect is for other speakers, or for the `same_voices`.
    """
    available = sum(int(examples.known.sum()) for examples in passages)
    if available < FEWEST_BOUNDARIES:
        raise InputError(
            f"only {available} corrected boundaries can be used, and at least {FEWEST_BOUNDARIES} are needed; "
            "correct more files (about ten sentences are a good start, and report.html suggests which)"
        )
    most = min(boundaries or available, auto.MOST_BOUNDARIES if settings.method == "auto" else available)
    examples = _sample(passages, most, mixed=same_voices)
    known = np.flatnonzero(examples.known)
    questions = choose_questions(examples.select(known).pairs)
    answers, truth = answer(questions, examples.pairs), examples.truth[known]
    if settings.method == "auto":
        errors = examples.error[known]
        reach = Reach.fixed(ms_to_ticks(settings.reach)) if settings.reach_ms else learn_reach(errors, answers[known])
        if reach.covers(errors, answers[known]).mean() < 1 / 3:
            raise InputError(
                f"most corrected boundaries are over {settings.reach_ms} ms from those to be refined; "
                "check that both belong to the same audio, or leave `reach_ms` unset"
                if settings.reach_ms
                else f"most corrected boundaries are over {FARTHEST_MS} ms from those to be refined, or differ from "
                "them in no steady way; check that both belong to the same audio"
            )
        return Refiner(settings, questions, auto.train(examples, answers, reach, settings, workers))
    if settings.method == "gmm":
        frames = examples.frames(partial(super_vectors.analyse, settings=settings.gmm))
        return Refiner(settings, questions, super_vectors.train(frames, truth, answers[known], settings.gmm))
    frames = examples.frames(partial(boundary_hmm.analyse, settings=settings.hmm))
    model = boundary_hmm.train(frames, truth, answers[known], settings.hmm, skips=settings.method == "hmm")
    return Refiner(settings, questions, model)


def _sample(passages: Sequence[BoundaryExamples], boundaries: int, *, mixed: bool) -> BoundaryExamples:
    # Multiples of the golden ratio spread evenly however many are taken, so a larger sample holds a smaller one.
    order = np.argsort(np.arange(len(passages)) * (np.sqrt(5) - 1) / 2 % 1)
    chosen, wanted = {}, boundaries
    for position in order.tolist():
        if wanted > 0:
            examples = passages[position]
            last = np.flatnonzero(examples.known)[:wanted][-1]
            chosen[position], wanted = examples.select(np.arange(last + 1)), wanted - int(examples.known.sum())
    return join_examples([chosen[position] for position in (chosen if mixed else sorted(chosen))])


def _passages(
    segmentation: Segmentation,
    speaker: str | None,
    tier: Tier,
    samples: Samples,
    phone_set: PhoneSet,
    level: str,
    errors: Ticks | None = None,
) -> Iterator[BoundaryExamples]:
    phones = segmentation.tiers_at(PHONES).get(speaker) if level != PHONES else None
    uncertainty = np.array([segment.uncertainty or 0 for segment in tier[1:]], np.int64)
    return cut_passages(samples, edges_of(tier), phone_pairs(tier, phones, phone_set), errors, uncertainty)
