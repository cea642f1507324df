"""Two stages as in Hoffmann and Pfister, with finer features, soft boundaries and a check of the transcripts."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from orchestrator.hmm.models import Models, Trained
from orchestrator.language.phones import PhoneClass
from orchestrator.recipes.flat_start import JOINED
from orchestrator.stages.alignment import align, graphs_for
from orchestrator.stages.cepstra import BANDS, BANK, DIMENSIONS, normalised_cepstra, typical_cmvn
from orchestrator.stages.confidence import MismatchStats, flag_mismatches, likelihood_ratios, mismatch_stats
from orchestrator.stages.context import Context
from orchestrator.stages.embedded_training import train_from_flat_start
from orchestrator.stages.features import Features, extract
from orchestrator.stages.graphs import Grammar, build_graphs
from orchestrator.stages.isolated_training import shorten, train_isolated
from orchestrator.stages.placement import Placement, place
from orchestrator.stages.plosives import split_plosives
from orchestrator.stages.training_subset import training_subset
from orchestrator.stages.units import Alignments

_BRIEF = {PhoneClass.PLOSIVE, PhoneClass.CLOSURE, PhoneClass.FLAP}
# A plosive nearly always has a closure, but a weak one fits the phone before it almost as well.
_CLOSURE_WEIGHT = 40.0
_CLASS_PASSES, _EMBEDDED_PASSES, _ROUNDS, _BRIEF_STATES = 8, 4, 6, 3


@dataclass(frozen=True, slots=True)
class Parts:
    """What can be left out, to measure what it adds."""

    per_speaker: bool = True
    classes_first: bool = True
    brief_models: bool = True
    likely_closures: bool = True
    placement: Placement = field(default_factory=Placement)

    @property
    def split(self) -> Grammar:
        return Grammar(joined_closures=False, closure_weight=_CLOSURE_WEIGHT * self.likely_closures)


_ALL = Parts()


def train(context: Context, parts: Parts = _ALL) -> Trained:
    context.meanwhile(partial(build_graphs, context, parts.split))
    (bank,) = extract(context, BANK)
    stats = typical_cmvn(context, bank)
    cepstra = normalised_cepstra(context, bank, stats, per_speaker=parts.per_speaker)
    context, cepstra = training_subset(context, cepstra)
    labelling = replace(parts.placement, final=False)

    models = train_from_flat_start(
        context, cepstra, JOINED, passes=_EMBEDDED_PASSES, class_passes=_CLASS_PASSES * parts.classes_first
    )
    labels = place(context, models, cepstra, bank, _checked(context, models, cepstra, JOINED), labelling)
    labels = split_plosives(context, labels, bank, elide=True, columns=BANDS)
    if parts.brief_models:
        models = shorten(models, labels, _BRIEF, states=_BRIEF_STATES)
    models = train_isolated(context, models, cepstra, labels)
    for _ in range((context.settings.training.second_stage_passes or _ROUNDS) - 1):
        labels = place(context, models, cepstra, bank, _checked(context, models, cepstra, parts.split), labelling)
        models = train_isolated(context, models, cepstra, labels)
    baseline = mismatch_stats(likelihood_ratios(context, models, cepstra, align(context, models, cepstra, parts.split)))
    return Trained(models, {"moments": stats, "misfit": np.array(baseline)})


def segment(context: Context, trained: Trained, parts: Parts = _ALL) -> Alignments:
    context.meanwhile(partial(graphs_for, context, trained.models, parts.split))
    (bank,) = extract(context, BANK)
    cepstra = normalised_cepstra(
        context, bank, trained.array("moments", (2, DIMENSIONS)), per_speaker=parts.per_speaker
    )
    found = _checked(context, trained.models, cepstra, parts.split, MismatchStats(*trained.array("misfit", (2,))))
    return place(context, trained.models, cepstra, bank, found, parts.placement)


def _checked(
    context: Context, models: Models, cepstra: Features, grammar: Grammar, baseline: MismatchStats | None = None
) -> Alignments:
    found = align(context, models, cepstra, grammar)
    return flag_mismatches(found, likelihood_ratios(context, models, cepstra, found), baseline)
