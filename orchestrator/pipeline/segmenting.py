"""Running a recipe over a corpus, and accounting for every utterance."""

from typing import NamedTuple

from orchestrator.corpus.records import Skip
from orchestrator.models import Trained
from orchestrator.recipes import find_recipe
from orchestrator.segmentation import Segmentation
from orchestrator.stages.context import Context
from orchestrator.stages.measures import log_probabilities
from orchestrator.stages.tiers import build_segmentations


class Segmented(NamedTuple):
    trained: Trained
    segmentations: dict[str, Segmentation]
    failed: list[Skip]


def segment_utterances(context: Context, trained: Trained | None) -> Segmented:
    """Train, unless models are given, and segment."""
    corpus, journal, recipe = context.corpus, context.journal, find_recipe(context.settings.recipe)
    trained = trained or recipe.train(context)
    alignments = recipe.segment(context, trained)
    # A recipe that constrains its last alignment gives the figures of an unconstrained one itself.
    journal.measures.setdefault("log_probability_per_frame", log_probabilities(alignments))
    failed = []
    for utterance in corpus.utterances:
        if utterance.name not in alignments:
            part = "" if utterance.name == utterance.recording.name else f"{utterance.name}: "
            failed.append(Skip(corpus.locate(utterance.recording), part + journal.causes[utterance.name]))
        elif alignments[utterance.name].flagged:
            journal.warn(f"{utterance.name}: the audio does not seem to match its transcript in {utterance.transcript}")
    segmentations = build_segmentations(corpus, alignments, closures=context.settings.split_plosives)
    return Segmented(trained, segmentations, failed)
