"""Sethy and Narayanan's tables 1 and 2 and figure 3, compared with what their text says of them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from orchestrator.engines.boundaries import Regions
from orchestrator.refinement import boundary_hmm
from orchestrator.refinement.examples import BoundaryExamples
from orchestrator.refinement.questions import answer, choose_questions
from orchestrator.refinement.refiner import Refiner
from orchestrator.reproduction import divided_hmm
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.held_out import first_boundaries, make_folds, within
from orchestrator.reproduction.records import Finding, Line, Plot, Row, Table

SOURCE = "A. Sethy and S. Narayanan, Refined Speech Segmentation for Concatenative Speech Synthesis, ICSLP 2002"

_TOLERANCES = (4, 8, 12, 16)
_FIGURE_3 = range(2, 31, 2)
_RECIPES = ("flat-start", "two-stage", "precise")
_FIRST, _GMMS, _HMM = "not refined", "a GMM per frame", "HMM"
_FREE, _OURS = "HMM, central state free", "refine --method hmm"
_LEAST_PUBLISHED_GAIN = 30


def tables_1_and_2(experiment: ExperimentContext) -> Table:
    # The models learn from the references alone, so one set serves every first alignment.
    folds, own = make_folds(first_boundaries(experiment, _RECIPES[0])), experiment.base.settings.refine
    gmms, hmms, free = zip(*(_train(experiment, examples) for examples in folds.training_sets()), strict=True)
    methods: dict[str, Sequence[Refiner]] = {
        _FIRST: [],
        _GMMS: gmms,
        _HMM: hmms,
        _FREE: free,
        _OURS: folds.train(experiment, own.model_copy(update={"method": "hmm"})),
    }
    errors = {
        (recipe, method): folds.errors(experiment, first_boundaries(experiment, recipe), refiners)
        for recipe in _RECIPES
        for method, refiners in methods.items()
    }
    shares = {key: within(found, _TOLERANCES) for key, found in errors.items()}
    curves = {method: within(errors[_RECIPES[0], method], _FIGURE_3) for method in methods}
    return Table(
        title="Sethy and Narayanan, tables 1 and 2: before and after refinement",
        measure="Per cent of the boundaries within each tolerance. Our copy of the paper lacks its tables.",
        published_on="an English TTS corpus (400 utterances to train and 100 to score, 1 speaker)",
        sample=experiment.sample(experiment.manual()),
        heading="First alignment and refinement",
        columns=[f"{ms} ms" for ms in _TOLERANCES],
        rows=[Row(f"{recipe}: {method}", ours) for (recipe, method), ours in shares.items()],
        findings=judge(shares),
        notes=(f"{folds.describe()}.",),
        plot=Plot(
            f"tolerance in ms, from {_RECIPES[0]}",
            "% within the tolerance",
            [Line(method, list(zip(_FIGURE_3, curve, strict=True))) for method, curve in curves.items()],
        ),
        decimals=1,
    )


def _train(experiment: ExperimentContext, examples: BoundaryExamples) -> list[Refiner]:
    """The paper's GMM per frame, its HMM, and the same HMM with any frame allowed in its central state."""
    own, known = experiment.base.settings.refine, examples.select(np.flatnonzero(examples.known))
    hmm = own.hmm.model_copy(update={"paper_score": True})
    frames = known.frames(partial(boundary_hmm.analyse, settings=hmm))
    questions = choose_questions(known.pairs)
    about = frames.take(boundary_hmm.region_frames(known.truth, hmm), axis=0, mode="clip")
    regions = Regions(about, answer(questions, known.pairs), questions)
    per_frame, divided = divided_hmm.train(regions, experiment.base.engine.choice, min_leaf=hmm.min_leaf)
    settings = own.model_copy(update={"method": "hmm", "hmm": hmm})
    free = boundary_hmm.BoundaryHmm(divided.states, divided.log_moves)
    return [Refiner(settings, questions, model) for model in (per_frame, divided, free)]


def judge(shares: Mapping[tuple[str, str], Sequence[float]]) -> list[Finding]:
    """Gains are judged from the first recipe, which is a plain HMM aligner like the paper's."""
    first, gmms, hmm = (shares[_RECIPES[0], method] for method in (_FIRST, _GMMS, _HMM))
    gains = [100 * (new / max(old, 1e-9) - 1) for new, old in zip(hmm, first, strict=True)]
    leads = [ours - theirs for ours, theirs in zip(hmm, gmms, strict=True)]
    before, after = (np.array([shares[recipe, method][0] for recipe in _RECIPES]) for method in (_FIRST, _HMM))
    return [
        Finding(
            "The HMM makes an HMM aligner's boundaries 30 to 40 % better.",
            gains[0] >= _LEAST_PUBLISHED_GAIN,
            f"{gains[0]:+.0f} % within 4 ms, from {_RECIPES[0]}",
        ),
        Finding("It gains at wider tolerances too, but less.", 0 < gains[-1] < gains[0], _each(gains, "{:+.0f} %")),
        Finding("It is better than a GMM per frame.", min(leads) > 0, _each(leads, "{:+.1f}")),
        Finding(
            "Every first alignment gains, and they end up about equally good.",
            bool((after > before).all() and np.ptp(after) < np.ptp(before) / 2),
            f"within 4 ms, {_each(before, '{:.1f}')} become {_each(after, '{:.1f}')}",
        ),
    ]


def _each(figures: Iterable[float], form: str) -> str:
    return ", ".join(map(form.format, figures))
