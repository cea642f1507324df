"""Hoffmann and Pfister's tables 1 to 3."""

import random
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from orchestrator.core.arrays import Floats
from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.records import Corpus
from orchestrator.corpus.references import own_phones
from orchestrator.engines.context import Context
from orchestrator.engines.protocol import Transcribed
from orchestrator.evaluation.scoring import count_by_recording, evaluate_segmentations
from orchestrator.frontend.features import extract
from orchestrator.language.words import Word
from orchestrator.recipes import two_stage
from orchestrator.recipes.flat_start import MFCC
from orchestrator.reproduction.context import ExperimentContext, run_recipe, tiers
from orchestrator.reproduction.records import Finding, Row, Table
from orchestrator.reproduction.verdicts import Bootstrap, Effect, judge
from orchestrator.search.alignment import align
from orchestrator.training.embedded_training import train_embedded, train_from_flat_start

SOURCE = "S. Hoffmann and B. Pfister, Fully Automatic Segmentation for Prosodic Speech Corpora, Interspeech 2010"

_TABLE_1 = {
    "isolated training": (51.13, 89.50, 0.59),
    "then embedded training": (44.67, 87.87, 0.56),
    "flat start and embedded training": (41.96, 85.36, 0.46),
}
_TABLE_2 = (
    (40.23, 66.61, 86.61, 0.93),
    (46.39, 71.58, 89.06, 0.66),
    (53.03, 72.04, 89.14, 0.43),
    (53.47, 72.70, 89.45, 0.29),
)
_TABLE_3 = {
    "manual": (
        (41.96, 67.57, 85.36, 0.46),
        (49.43, 73.44, 88.22, 0.48),
        (54.26, 77.09, 90.23, 0.40),
        (54.21, 76.92, 90.07, 0.41),
    ),
    "automatic": (
        (36.69, 61.26, 80.17, 0.82),
        (47.82, 71.08, 85.80, 1.17),
        (53.48, 75.58, 88.40, 1.16),
        (53.36, 75.41, 88.36, 1.16),
    ),
}
_TIMIT = "TIMIT's test set (1,344 sentences, 168 speakers)"
_MEASURE = (
    "Per cent of the scored boundaries within each tolerance, of labels that do not overlap their reference, "
    "and of the reference boundaries that could be scored."
)
_COLUMNS = ("5 ms", "10 ms", "20 ms", "misaligned", "scored")
_PASSES = 40
_TIMIT_MIXTURES = 4
# A share that falls by no more than this many points has stayed where it was.
_STEADY = 1.0


class _Figures(NamedTuple):
    within_5: float
    within_10: float
    within_20: float
    misaligned: float
    scored: float
    resampled: Sequence[Floats] = ()
    """The shares within 5 and 20 ms, and of misaligned labels."""


def table_1(experiment: ExperimentContext) -> Table:
    corpus = experiment.manual()
    context = _context(experiment, corpus, _TIMIT_MIXTURES)
    labels = {u.name: own_phones(u, experiment.references[u.recording.name]) for u in context.corpus.utterances}
    seeded = replace(context, corpus=replace(context.corpus, references=labels))
    (mfcc,) = extract(context, MFCC)
    models = train_from_flat_start(seeded, mfcc, two_stage.SPLIT)
    found = align(context, models, mfcc, two_stage.SPLIT)
    isolated = _figures(experiment, tiers(context, found))
    data = [Transcribed(mfcc.excerpts[name], alignment.models) for name, alignment in found.items()]
    for _ in range(_PASSES):
        models = train_embedded(context, models, data)
    embedded = _figures(experiment, tiers(context, align(context, models, mfcc, two_stage.SPLIT)))
    flat = _figures(experiment, run_recipe(context, "flat-start"))
    return Table(
        title="Hoffmann and Pfister, table 1: ways to train the HMMs",
        measure=_MEASURE,
        published_on=_TIMIT,
        sample=experiment.sample(corpus),
        heading="Training",
        columns=("5 ms", "20 ms", "misaligned", "scored"),
        rows=[
            Row(label, (ours.within_5, ours.within_20, ours.misaligned, ours.scored), published)
            for (label, published), ours in zip(_TABLE_1.items(), (isolated, embedded, flat), strict=True)
        ],
        findings=(
            _gain("Models trained on manual boundaries are better before embedded training.", embedded, isolated),
            _gain("Even after it, they are better than models from a flat start.", flat, embedded),
        ),
    )


def table_2(experiment: ExperimentContext) -> Table:
    _ = experiment.references  # Without them, fail before training.
    stages = _stages(experiment, _one_pronunciation(experiment.corpus), mixtures=1, iterations=10)
    second, corrected, last = stages[1:]
    return Table(
        title="Hoffmann and Pfister, table 2: the stages, with one Gaussian",
        measure=_MEASURE,
        published_on="a German prosody corpus (186 sentences, 1 speaker)",
        sample=experiment.sample(),
        heading="Stage",
        columns=_COLUMNS,
        rows=_rows("", stages, _TABLE_2, iterations=10),
        findings=(
            *_findings("", stages),
            _fewer_misaligned("Correction leaves fewer labels misaligned.", second, corrected),
            _fewer_misaligned("Iterating leaves fewer labels misaligned.", corrected, last),
        ),
    )


def table_3(experiment: ExperimentContext) -> Table:
    manual = experiment.manual()
    spelt = tuple(u for u in experiment.corpus.utterances if u.words and u.recording.name in experiment.references)
    corpora = {"manual": manual, "automatic": _one_pronunciation(replace(experiment.corpus, utterances=spelt))}
    rows: list[Row] = []
    findings: list[Finding] = []
    for kind, corpus in corpora.items():
        stages = _stages(experiment, corpus, mixtures=_TIMIT_MIXTURES, iterations=5) if corpus.utterances else []
        rows += _rows(f"{kind}: ", stages or [()] * 4, _TABLE_3[kind], iterations=5)
        if stages:
            prefix = f"{kind.capitalize()} transcription. "
            findings += _findings(prefix, stages)
            findings.append(_fewer_misaligned(f"{prefix}Correction leaves fewer labels misaligned.", *stages[1:3]))
    return Table(
        title="Hoffmann and Pfister, table 3: the stages, with manual and automatic transcription",
        measure=_MEASURE,
        published_on=_TIMIT,
        sample=experiment.sample(manual),
        heading="Transcription and stage",
        columns=_COLUMNS,
        rows=rows,
        findings=findings,
        notes=() if spelt else ("The corpus has no transcripts in words, so there is no automatic transcription.",),
    )


def _context(experiment: ExperimentContext, corpus: Corpus, mixtures: int, iterations: int = 1) -> Context:
    mixtures = experiment.base.settings.training.mixtures or mixtures
    return experiment.context(corpus, mixtures=mixtures, embedded_passes=_PASSES, second_stage_passes=iterations)


def _stages(experiment: ExperimentContext, corpus: Corpus, *, mixtures: int, iterations: int) -> list[_Figures]:
    """The recipes themselves, stopped at four places. Each finds the steps of the one before it cached."""
    context = _context(experiment, corpus, mixtures)
    first = run_recipe(context, "flat-start")
    trained, (mfcc,) = two_stage.train(context), extract(context, MFCC)
    second = tiers(context, align(context, trained.models, mfcc, two_stage.SPLIT))
    corrected = tiers(context, two_stage.segment(context, trained))
    last = run_recipe(_context(experiment, corpus, mixtures, iterations), "two-stage")
    return [_figures(experiment, segmentations) for segmentations in (first, second, corrected, last)]


def _one_pronunciation(corpus: Corpus) -> Corpus:
    """Where the lexicon has several for a word, the paper draws one."""
    draw = random.Random(0)

    def choose(word: Word) -> Word:
        return word._replace(pronunciations=(draw.choice(word.pronunciations),)) if word.pronunciations else word

    return replace(corpus, utterances=tuple(replace(u, words=tuple(map(choose, u.words))) for u in corpus.utterances))


def _figures(experiment: ExperimentContext, segmentations: dict[str, Segmentation]) -> _Figures:
    score = evaluate_segmentations(segmentations, experiment.references)
    counts, bootstrap = count_by_recording(segmentations, experiment.references), Bootstrap(experiment.references)
    shares = (("within 5", "scored"), ("within 20", "scored"), ("apart", "paired"))
    resampled = [bootstrap.ratio({name: (own[a], own[b]) for name, own in counts.items()}) for a, b in shares]
    return _Figures(score.within[5], score.within[10], score.within[20], score.misaligned, score.coverage, resampled)


def _rows(
    prefix: str, ours: Sequence[Sequence[Any]], published: Sequence[Sequence[float]], *, iterations: int
) -> list[Row]:
    labels = ("HMM, 1st stage", "HMM, 2nd stage", "with boundary correction", f"after the {iterations}th iteration")
    return [
        Row(prefix + label, own[: len(_COLUMNS)], theirs)
        for label, own, theirs in zip(labels, ours, published, strict=True)
    ]


def _findings(prefix: str, stages: Sequence[_Figures]) -> list[Finding]:
    first, second, corrected, last = stages
    return [
        _gain(f"{prefix}The second stage is better than the first.", first, second),
        _gain(f"{prefix}Boundary correction improves on it.", second, corrected),
        _gain(f"{prefix}Iterating does not make the boundaries drift.", corrected, last, slack=_STEADY),
    ]


def _gain(claim: str, before: _Figures, after: _Figures, *, slack: float = 0.0) -> Finding:
    fine, coarse, _ = (new - old for old, new in zip(before.resampled, after.resampled, strict=True))
    return judge(claim, Effect("within 5 ms", fine, above=-slack), Effect("within 20 ms", coarse, above=-slack))


def _fewer_misaligned(claim: str, before: _Figures, after: _Figures) -> Finding:
    return judge(claim, Effect("misaligned", after.resampled[2] - before.resampled[2], below=0))
