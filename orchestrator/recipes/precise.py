"""Two stages as in Hoffmann and Pfister, from starter models, with finer features, soft boundaries and checks."""

from dataclasses import dataclass, field, replace
from functools import partial

from orchestrator.checks.baseline import NOTHING_FITS
from orchestrator.checks.confidence import flag_outliers, measure_fit
from orchestrator.checks.decoys import find_mismatches, flag_mismatches
from orchestrator.checks.edges import check_edges
from orchestrator.checks.phone_checks import check_phones
from orchestrator.checks.word_checks import check_words
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.engines.context import Context
from orchestrator.frontend.cepstra import BANDS
from orchestrator.frontend.channels import FrontEnd
from orchestrator.frontend.front_end import FrontEndOutput, estimate_channels, extract_features
from orchestrator.hmm.models import Models
from orchestrator.language.phones import PhoneClass
from orchestrator.recipes.flat_start import JOINED
from orchestrator.search.alignment import align, graphs_for
from orchestrator.search.grammar import Grammar, Priors
from orchestrator.search.graphs import build_graphs
from orchestrator.search.leniency import Lenient
from orchestrator.search.noises import find_noises, noises_of
from orchestrator.search.parameters import CLOSURE_WEIGHT
from orchestrator.search.spelling import closures_given, units_needed
from orchestrator.search.units import Alignments
from orchestrator.timing.placement import Placement, refine_boundaries
from orchestrator.timing.plosives import split_plosives
from orchestrator.training.acoustic import Acoustic, Lender
from orchestrator.training.borrowing import borrow_all
from orchestrator.training.embedded_training import train_from_flat_start
from orchestrator.training.isolated_training import shorten, train_isolated
from orchestrator.training.self_training import Fitted, Schedule, self_train

_BRIEF = {PhoneClass.PLOSIVE, PhoneClass.CLOSURE, PhoneClass.FLAP}
_CLASS_PASSES, _EMBEDDED_PASSES, _BRIEF_STATES = 8, 4, 3
_ROUNDS, _FLAT_ROUNDS, _ADAPTING = 4, 6, Schedule(2, retrain=False)
# A flat start needs this much speech, and one in so many of its utterances is held out to judge it by.
_LEAST_FOR_FLAT_START, _HELD_OUT = 45 * TICKS_PER_SECOND, 6


@dataclass(frozen=True, slots=True)
class Parts:
    """What can be left out, to measure what it adds."""

    likely_closures: bool = True
    durations: bool = True
    placement: Placement = field(default_factory=Placement)

    @property
    def grammar(self) -> Grammar:
        weight = CLOSURE_WEIGHT * self.likely_closures
        return Grammar(joined_closures=False, closure_weight=weight, priors=Priors(), timed=self.durations, noises=True)

    @property
    def labelling(self) -> Placement:
        return replace(self.placement, final=False)


PARTS = Parts()
"""scripts/measure_accuracy.py puts others in their place."""


def train(context: Context, starter: Lender | None = None, *, quick: bool = False) -> tuple[Acoustic, Alignments]:
    """Self-train from first models: the `starter` models, or those of a flat start. Also give the last alignments."""
    context.meanwhile(partial(build_graphs, context, PARTS.grammar))
    front_end = estimate_channels(context, (starter and starter[0].front_end) or FrontEnd())
    features = extract_features(context, front_end)
    fitted = _fit(context, features, starter, quick=quick)
    # The symbols may not mean what they seem to.
    if starter and 2 * len(fitted.labels) < len(features.cepstra.excerpts) and _learnable(context, features):
        fitted = _fit(context, features, None, quick=quick)
    return Acoustic(fitted.models, front_end, fitted.priors, fitted.baseline), fitted.labels


def adapt(context: Context, acoustic: Acoustic, front_end: FrontEnd) -> Acoustic:
    """Adapt the models to the new channels of `front_end`, of which the corpus is a sample."""
    if front_end.version == 1:
        return replace(acoustic, front_end=front_end)
    features, grammar = extract_features(context, front_end), replace(PARTS.grammar, priors=acoustic.priors)
    fitted = self_train(context, acoustic.models, features, grammar, PARTS.labelling, _ADAPTING)
    return Acoustic(fitted.models, front_end, acoustic.priors, fitted.baseline, closures_given(context))


def segment(context: Context, acoustic: Acoustic) -> Alignments:
    """Align, check and refine the utterances whose channels the models know. None depends on another."""
    models, front_end, baseline = acoustic.models, acoustic.front_end or FrontEnd(), acoustic.baseline or NOTHING_FITS
    priors = acoustic.priors._replace(drops=()) if acoustic.priors and context.settings.every_phone else acoustic.priors
    grammar = replace(PARTS.grammar, closures_given=acoustic.closures_given, priors=priors)
    placement = replace(PARTS.placement, pauses=PARTS.placement.pauses and front_end.version > 1)
    context.meanwhile(partial(graphs_for, context, models, grammar))
    bank, cepstra = extract_features(context, front_end)
    lenient, found = Lenient(context, models, cepstra, grammar), align(context, models, cepstra, grammar)
    fits = measure_fit(context, models, cepstra, found)
    found = check_words(lenient, flag_mismatches(lenient, found, fits, baseline), fits, baseline)
    found = check_edges(used := lenient.models_for(found), cepstra.framing.step, found, baseline.edge_limit)
    found = refine_boundaries(context, used, cepstra, bank, found, placement)
    found = check_phones(context, models, cepstra, found, dict(priors.shares if priors else ()))
    return find_noises(context, models, cepstra, found) if context.settings.noises else found


def _fit(context: Context, features: FrontEndOutput, starter: Lender | None, *, quick: bool = False) -> Fitted:
    if starter:
        first = borrow_all(units_needed(context), context.corpus.phone_set, starter[0].models, starter[1])
        first = first.updated(noises_of(starter[0].models))
    else:
        first = _flat_start(context, features)
    rounds = context.settings.training.second_stage_passes or (_ROUNDS if starter else _FLAT_ROUNDS)
    return self_train(context, first, features, PARTS.grammar, PARTS.labelling, Schedule(rounds, quick=quick))


def _flat_start(context: Context, features: FrontEndOutput) -> Models:
    """First models from embedded training, with plosives then split into closure and release."""
    bank, cepstra = features
    models = train_from_flat_start(context, cepstra, JOINED, passes=_EMBEDDED_PASSES, class_passes=_CLASS_PASSES)
    found = align(context, models, cepstra, JOINED)
    found = flag_outliers(found, measure_fit(context, models, cepstra, found))
    labels = refine_boundaries(context, models, cepstra, bank, found, PARTS.labelling)
    labels = split_plosives(context, labels, bank, elide=True, columns=BANDS)
    return train_isolated(context, shorten(models, labels, _BRIEF, states=_BRIEF_STATES), cepstra, labels)


def _learnable(context: Context, features: FrontEndOutput) -> bool:
    """Whether models from a flat start can tell the transcripts of other utterances from their decoys."""
    names, cepstra = list(features.cepstra.excerpts), features.cepstra
    if len(names) < _HELD_OUT or sum(u.duration for u in context.corpus.utterances) < _LEAST_FOR_FLAT_START:
        return False
    held = cepstra.only(set(names[::_HELD_OUT]))
    models = _fit(context, features._replace(cepstra=cepstra.only(set(names) - set(held.excerpts))), None).models
    search, found = Lenient(context, models, held, PARTS.grammar), align(context, models, held, PARTS.grammar)
    return 2 * len(find_mismatches(search, found, measure_fit(context, models, held, found))) < len(found)
