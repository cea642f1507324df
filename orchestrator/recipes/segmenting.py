"""Running a recipe over a corpus, and accounting for every utterance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from orchestrator.checks.class_check import check_classes
from orchestrator.checks.confidence import log_probabilities
from orchestrator.core.arrays import Floats
from orchestrator.core.segmentation import Segmentation
from orchestrator.corpus.records import Skip, require_results
from orchestrator.engines.context import Context
from orchestrator.hmm.models import Trained
from orchestrator.language.phones import PhoneSet
from orchestrator.phrasing.corpus import Phrased, phrase_corpus
from orchestrator.phrasing.tier import add_phrases
from orchestrator.phrasing.training import learn
from orchestrator.recipes import find_recipe
from orchestrator.recipes.account import Account, account_for
from orchestrator.search.units import Alignments
from orchestrator.settings.root import Settings
from orchestrator.timing.rounding import round_boundaries
from orchestrator.timing.tiers import build_segmentations
from orchestrator.training.backoff import Borrowed, back_off, borrowing_warnings, without_unknown
from orchestrator.training.starter import STARTER_PHONES, load_starter, shares_starter_features


class Segmented(NamedTuple):
    trained: Trained
    segmentations: dict[str, Segmentation]
    skipped: list[Skip]
    """With those of the corpus."""


def segment_utterances(context: Context, saved: Trained | None, spelling: PhoneSet | None = None) -> Segmented:
    """Cut long recordings into phrases; train, unless models are given, with their `spelling`; and segment."""
    if saved:
        saved, borrowed = with_all_phones(context, saved, spelling)
        corpus, uses = without_unknown(context.corpus, borrowed)
        context = replace(context, corpus=corpus)
        context.journal.warn(*corpus.warnings, *borrowing_warnings(uses, borrowed))
        require_results(corpus, corpus.utterances, corpus.skipped)
    recipe = find_recipe(context.settings.recipe)
    with context.journal.stage("finding phrases"):
        arrays, spelling, adapt = phrasing_start(context.settings, saved, spelling)
        phrased = phrase_corpus(context, arrays, spelling, adapt=adapt)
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
    segmentations, account = to_segmentations(context, phrased, alignments)
    account.warn(context.journal)
    failed = sorted(set(account.failed))
    require_results(context.corpus, segmentations, failed)
    return Segmented(trained, segmentations, failed)


def with_all_phones(context: Context, saved: Trained, spelling: PhoneSet | None) -> tuple[Trained, Borrowed]:
    starter = shares_starter_features(saved) and context.settings.training.starter_models
    models, borrowed = back_off(context, saved.models, spelling or context.corpus.phone_set, starter=starter)
    return replace(saved, models=models), borrowed


def phrasing_start(
    settings: Settings, saved: Trained | None, spelling: PhoneSet | None
) -> tuple[Mapping[str, Floats], PhoneSet | None, bool]:
    """The arrays that hold the first models for phrasing, their spelling, and whether to adapt them."""
    if saved:
        return saved.arrays, spelling, saved.arrays is load_starter().arrays
    if settings.recipe == "precise" and settings.training.starter_models:
        return load_starter().arrays, STARTER_PHONES, True
    return {}, None, False


def to_segmentations(
    context: Context, phrased: Phrased, alignments: Alignments
) -> tuple[dict[str, Segmentation], Account]:
    alignments = round_boundaries(context.corpus, alignments)
    segmentations = build_segmentations(context.corpus, alignments, closures=context.settings.split_plosives)
    return add_phrases(segmentations, phrased, alignments), account_for(context, phrased, alignments)
