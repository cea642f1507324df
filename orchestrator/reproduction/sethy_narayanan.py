"""Sethy and Narayanan's tables 1 and 2 and figure 3, compared with what their text says of them."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.engines.boundaries import Regions
from orchestrator.refinement import boundary_hmm
from orchestrator.refinement.examples import BoundaryExamples
from orchestrator.refinement.questions import answer, choose_questions
from orchestrator.refinement.refiner import Refiner
from orchestrator.reproduction import divided_hmm
from orchestrator.reproduction.context import ExperimentContext
from orchestrator.reproduction.held_out import first_boundaries, make_folds, within
from orchestrator.reproduction.records import Finding, Line, Plot, Row, Table
from orchestrator.reproduction.verdicts import Effect, judge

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
    curves = {method: within(errors[_RECIPES[0], method], _FIGURE_3)[:, 0].tolist() for method in methods}
    return Table(
        title="Sethy and Narayanan, tables 1 and 2: before and after refinement",
        measure="Per cent of the boundaries within each tolerance. Our copy of the paper lacks its tables.",
        published_on="an English TTS corpus (400 utterances to train and 100 to score, 1 speaker)",
        sample=experiment.sample(experiment.manual()),
        heading="First alignment and refinement",
        columns=[f"{ms} ms" for ms in _TOLERANCES],
        rows=[Row(f"{recipe}: {method}", ours[:, 0].tolist()) for (recipe, method), ours in shares.items()],
        findings=_findings(shares),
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


def _findings(shares: Mapping[tuple[str, str], Floats]) -> list[Finding]:
    """Gains are judged from the first recipe, which is a plain HMM aligner like the paper's."""
    first, gmms, hmm = (shares[_RECIPES[0], method] for method in (_FIRST, _GMMS, _HMM))
    gains = 100 * (hmm / np.maximum(first, 1e-9) - 1)
    before, after = (np.array([shares[recipe, method][0] for recipe in _RECIPES]) for method in (_FIRST, _HMM))
    return [
        judge(
            "The HMM makes an HMM aligner's boundaries 30 to 40 % better.",
            Effect("% more within 4 ms", gains[0], above=_LEAST_PUBLISHED_GAIN),
        ),
        judge(
            "It gains at wider tolerances too, but less.",
            Effect("% more within 16 ms", gains[-1], above=0),
            Effect("less those within 4 ms", gains[-1] - gains[0], below=0),
        ),
        judge(
            "It is better than a GMM per frame.",
            *(Effect(f"{ms} ms", lead, above=0) for ms, lead in zip(_TOLERANCES, hmm - gmms, strict=True)),
        ),
        judge(
            "Every first alignment gains, and they end up about equally good.",
            *(Effect(recipe, gain, above=0) for recipe, gain in zip(_RECIPES, after - before, strict=True)),
            Effect("their range less half the first", np.ptp(after, axis=0) - np.ptp(before, axis=0) / 2, below=0),
        ),
    ]
