"""Running a recipe over a corpus, and accounting for every utterance."""

from dataclasses import replace
from typing import NamedTuple

from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.records import Skip, require_results
from orchestrator.hmm.models import Trained
from orchestrator.phrasing.corpus import Phrased, phrase_corpus, place_of, skip_of
from orchestrator.phrasing.tier import add_phrases
from orchestrator.phrasing.training import learn
from orchestrator.recipes import find_recipe
from orchestrator.stages.backoff import back_off, fit_halves
from orchestrator.stages.class_check import check_classes
from orchestrator.stages.confidence import log_probabilities
from orchestrator.stages.context import Context
from orchestrator.stages.tiers import build_segmentations
from orchestrator.stages.units import Alignments


class Segmented(NamedTuple):
    trained: Trained
    segmentations: dict[str, Segmentation]
    skipped: list[Skip]
    """With those of the corpus."""


def segment_utterances(context: Context, saved: Trained | None) -> Segmented:
    """Cut long recordings into phrases; train, unless models are given; and segment."""
    if saved:
        saved = replace(saved, models=fit_halves(saved.models, context.corpus.phone_set))
        corpus, backoff = back_off(context.corpus, saved.models)
        context = replace(context, corpus=corpus, backoff=backoff)
        for warning in corpus.warnings:
            context.journal.warn(warning)
        require_results(corpus, corpus.utterances, corpus.skipped)
    phrased, recipe = phrase_corpus(context, saved.arrays if saved else {}), find_recipe(context.settings.recipe)
    require_results(context.corpus, phrased.corpus.utterances, phrased.failed)
    context = replace(context, corpus=phrased.corpus)
    trained = saved or recipe.train(context)
    alignments = recipe.segment(context, trained)
    if not saved:
        check_classes(context, alignments)
        trained = replace(trained, arrays={**trained.arrays, **(phrased.arrays or learn(context, alignments))})
    # A recipe that constrains its last alignment gives the figures of an unconstrained one itself.
    context.journal.measures.setdefault("log_probability_per_frame", log_probabilities(alignments))
    segmentations = build_segmentations(context.corpus, alignments, closures=context.settings.split_plosives)
    failed = sorted({*context.corpus.skipped, *phrased.failed, *_account(context, phrased, alignments)})
    require_results(context.corpus, segmentations, failed)
    return Segmented(trained, add_phrases(segmentations, phrased, alignments), failed)


def _account(context: Context, phrased: Phrased, alignments: Alignments) -> list[Skip]:
    """Warn of the utterances that are in doubt, and return those that have no result."""
    failed = []
    for utterance in context.corpus.utterances:
        name = utterance.name
        place = place_of(utterance, utterance.start, utterance.end) if name in phrased.phrases else name
        if name not in alignments and name in phrased.phrases:
            failed.append(Skip(context.corpus.locate(utterance.recording), f"{place}: {context.journal.causes[name]}"))
        elif name not in alignments:
            failed.append(skip_of(context.corpus, utterance, context.journal.causes[name]))
        elif alignments[name].flagged or phrased.phrases.get(name):
            context.journal.warn(f"{place}: the audio does not seem to match its transcript in {utterance.transcript}")
    return failed
