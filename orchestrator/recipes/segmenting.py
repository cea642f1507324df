"""Running a recipe over a corpus, and accounting for every utterance."""

from dataclasses import replace
from typing import NamedTuple

from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.records import Skip, require_results
from orchestrator.hmm.models import Trained
from orchestrator.language.phones import PhoneSet
from orchestrator.phrasing.corpus import Phrased, phrase_corpus, place_of, skip_of
from orchestrator.phrasing.tier import add_phrases
from orchestrator.phrasing.training import learn
from orchestrator.recipes import find_recipe
from orchestrator.recipes.precise import shares_starter_features
from orchestrator.stages.backoff import back_off
from orchestrator.stages.class_check import check_classes
from orchestrator.stages.confidence import log_probabilities
from orchestrator.stages.context import Context
from orchestrator.stages.nonspeech import impossible_phone
from orchestrator.stages.rounding import round_boundaries
from orchestrator.stages.starter import STARTER_PHONES, load_starter
from orchestrator.stages.tiers import build_segmentations
from orchestrator.stages.units import Alignments

_CAUSES = "check that no row of a table has slipped, and that the language, the lexicon and the sample rate are right"
_ALL_WRONG = "the corpus as a whole does not fit its transcripts ({} of {} utterances are flagged); " + _CAUSES


class Segmented(NamedTuple):
    trained: Trained
    segmentations: dict[str, Segmentation]
    skipped: list[Skip]
    """With those of the corpus."""


def segment_utterances(context: Context, saved: Trained | None, spelling: PhoneSet | None = None) -> Segmented:
    """Cut long recordings into phrases; train, unless models are given, with their `spelling`; and segment."""
    if saved:
        starter = shares_starter_features(saved) and context.settings.training.starter_models
        corpus, models = back_off(context, saved.models, spelling or context.corpus.phone_set, starter=starter)
        context, saved = replace(context, corpus=corpus), replace(saved, models=models)
        for warning in corpus.warnings:
            context.journal.warn(warning)
        require_results(corpus, corpus.utterances, corpus.skipped)
    recipe = find_recipe(context.settings.recipe)
    with context.journal.stage("finding phrases"):
        if saved:
            phrased = phrase_corpus(context, saved.arrays, spelling, adapt=saved.arrays is load_starter().arrays)
        elif context.settings.recipe == "precise" and context.settings.training.starter_models:
            phrased = phrase_corpus(context, load_starter().arrays, STARTER_PHONES, adapt=True)
        else:
            phrased = phrase_corpus(context, {})
    require_results(context.corpus, phrased.corpus.utterances, phrased.failed)
    context = replace(context, corpus=phrased.corpus)
    with context.journal.stage("training"):
        trained = saved or recipe.train(context)
    with context.journal.stage("aligning"):
        alignments = recipe.segment(context, trained)
        if not saved:
            check_classes(context, alignments)
            trained = replace(trained, arrays={**trained.arrays, **(phrased.arrays or learn(context, alignments))})
    # A recipe that constrains its last alignment gives the figures of an unconstrained one itself.
    context.journal.measures.setdefault("log_probability_per_frame", log_probabilities(alignments))
    alignments = round_boundaries(context.corpus, alignments)
    segmentations = build_segmentations(context.corpus, alignments, closures=context.settings.split_plosives)
    failed = sorted({*context.corpus.skipped, *phrased.failed, *_account(context, phrased, alignments)})
    require_results(context.corpus, segmentations, failed)
    return Segmented(trained, add_phrases(segmentations, phrased, alignments), failed)


def _account(context: Context, phrased: Phrased, alignments: Alignments) -> list[Skip]:
    """Warn of the utterances that are in doubt, and return those that have no result."""
    failed, flagged = [], sum(alignment.flagged for alignment in alignments.values())
    if all_wrong := 2 * flagged > len(alignments) > 1:
        context.journal.measures["mismatch"] = _ALL_WRONG.format(flagged, len(alignments))
        context.journal.warn(context.journal.measures["mismatch"])
    for utterance in context.corpus.utterances:
        name = utterance.name
        place = place_of(utterance, utterance.start, utterance.end) if name in phrased.phrases else name
        if name not in alignments and name in phrased.phrases:
            failed.append(Skip(context.corpus.locate(utterance.recording), f"{place}: {context.journal.causes[name]}"))
        elif name not in alignments:
            failed.append(skip_of(context.corpus, utterance, context.journal.causes[name]))
        elif alignments[name].flagged or phrased.phrases.get(name):
            message = f"{place}: the audio does not seem to match its transcript in {utterance.transcript}"
            if len(alignments) == 1:
                message = context.journal.measures["mismatch"] = f"{message}; {_CAUSES}"
            if not all_wrong or name in phrased.phrases:
                context.journal.warn(message)
        elif impossible := impossible_phone(alignments[name]):
            context.journal.warn(f"{place}: {impossible}; there may be a sound or a pause that the transcript lacks")
    return failed
