"""Two stages as in Hoffmann and Pfister, from starter models, with finer features, soft boundaries and checks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from orchestrator.checks.confidence import (
    MismatchStats,
    flag_outliers,
    likelihood_ratios,
    measure_fit,
    mismatch_stats,
)
from orchestrator.checks.decoys import find_mismatches, flag_mismatches
from orchestrator.checks.word_checks import check_words
from orchestrator.core.arrays import Floats
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.engines.context import Context
from orchestrator.frontend.cepstra import BANDS, BANK, normalised_cepstra
from orchestrator.frontend.channels import Channel, channel_arrays, restore_channels, with_channels
from orchestrator.frontend.features import Features, extract
from orchestrator.frontend.front_end import filter_banks, listen, match_channels, profiles_of
from orchestrator.frontend.parameters import DIMENSIONS
from orchestrator.hmm.models import Models, Trained
from orchestrator.language.phones import PhoneClass
from orchestrator.recipes.flat_start import JOINED
from orchestrator.search.alignment import NothingAligned, align, graphs_for
from orchestrator.search.grammar import Grammar, Priors, prior_arrays, restore_priors
from orchestrator.search.graphs import build_graphs
from orchestrator.search.nonspeech import align_past_noises
from orchestrator.search.parameters import CLOSURE_WEIGHT
from orchestrator.search.spelling import closures_given, units_needed
from orchestrator.search.units import Alignment, Alignments
from orchestrator.timing.placement import Placement, refine_boundaries
from orchestrator.timing.plosives import split_plosives
from orchestrator.training.borrowing import borrow_all
from orchestrator.training.embedded_training import train_from_flat_start
from orchestrator.training.isolated_training import shorten, train_isolated
from orchestrator.training.seeding import with_corrections
from orchestrator.training.self_training import Fitted, self_train
from orchestrator.training.starter import CLOSURES_GIVEN, STARTER_PHONES, load_starter, shares_starter_features
from orchestrator.training.training_subset import training_subset

_BRIEF = {PhoneClass.PLOSIVE, PhoneClass.CLOSURE, PhoneClass.FLAP}
_CLASS_PASSES, _EMBEDDED_PASSES, _BRIEF_STATES = 8, 4, 3
_ROUNDS, _FLAT_ROUNDS, _ADAPTING_ROUNDS = 4, 6, 2
# A flat start needs this much speech, and one in so many of its utterances is held out to judge it by.
_LEAST_FOR_FLAT_START, _HELD_OUT = 45 * TICKS_PER_SECOND, 6


@dataclass(frozen=True, slots=True)
class Parts:
    """What can be left out, to measure what it adds."""

    likely_closures: bool = True
    placement: Placement = field(default_factory=Placement)

    @property
    def grammar(self) -> Grammar:
        return Grammar(joined_closures=False, closure_weight=CLOSURE_WEIGHT * self.likely_closures, priors=Priors())

    @property
    def labelling(self) -> Placement:
        return replace(self.placement, final=False)


_ALL = Parts()


def train(context: Context, parts: Parts = _ALL, *, quick: bool = False) -> Trained:
    context.meanwhile(partial(build_graphs, context, parts.grammar))
    training, given = context.settings.training, closures_given(context)
    starter = load_starter() if training.starter_models else None
    bank, cepstra, channels, _, typical = listen(context, typical=starter.arrays["moments"] if starter else None)
    context, cepstra = training_subset(context, cepstra)
    if starter:
        prior = borrow_all(units_needed(context), context.corpus.phone_set, starter.models, STARTER_PHONES)
        rounds = training.second_stage_passes or _ROUNDS
        fitted = self_train(
            context, prior, cepstra, bank, parts.grammar, parts.labelling, rounds=rounds, retrain=True, quick=quick
        )
        # The symbols may not mean what they seem to.
        if fitted.matching < 0.5 and _learnable(context, cepstra, bank, parts):
            fitted = _from_flat_start(context, cepstra, bank, parts)
    else:
        fitted = _from_flat_start(context, cepstra, bank, parts)
    arrays = {"moments": typical, "misfit": np.array(fitted.baseline), CLOSURES_GIVEN: np.array([float(given)])}
    return Trained(fitted.models, arrays | prior_arrays(fitted.priors) | channel_arrays(channels))


def segment(context: Context, trained: Trained, parts: Parts = _ALL) -> Alignments:
    typical = typical_channel(trained)
    baseline = MismatchStats(*trained.array("misfit", (2 + shares_starter_features(trained),)).tolist())
    if not shares_starter_features(trained):
        (bank,) = extract(context, BANK)
        cepstra, grammar = normalised_cepstra(context, bank, typical), replace(parts.grammar, priors=None)
        return _align(context, trained.models, baseline, cepstra, bank, grammar, replace(parts.placement, pauses=False))
    grammar = _saved_grammar(trained, parts)
    context.meanwhile(partial(graphs_for, context, trained.models, grammar))
    bank, cepstra, _, new, _ = listen(context, restore_channels(trained.arrays), typical)
    found: dict[str, Alignment] = {}
    # Where one part has no path at all, the other still gets its results.
    with suppress(NothingAligned):
        if known := cepstra.excerpts.keys() - new:
            own = cepstra.only(known)
            found |= _align(context.only(known), trained.models, baseline, own, bank, grammar, parts.placement)
    with suppress(NothingAligned):
        if new:
            context, strange = context.only(set(new)), cepstra.only(set(new))
            (sample, heard), grammar = training_subset(context, strange), replace(grammar, closures_given=None)
            models, baseline, *_ = _adapt(sample, trained, heard, bank, parts)
            found |= _align(context, models, baseline, strange, bank, grammar, parts.placement)
    return {name: found[name] for name in cepstra.excerpts if name in found}


def adapt_to(context: Context, trained: Trained, channels: Sequence[Channel]) -> Trained:
    """Models for these new `channels` alone, from the corpus, which is a sample of them."""
    bank, cepstra, *_ = listen(context, channels, typical_channel(trained))
    models, baseline, *_ = _adapt(context, trained, cepstra, bank, _ALL)
    own = {"misfit": np.array(baseline), CLOSURES_GIVEN: np.array([float(closures_given(context))])}
    return Trained(models, with_channels(trained.arrays, channels) | own)


def segment_with_either(context: Context, trained: Trained, adapted: Trained | None) -> Alignments:
    """The `adapted` models take the utterances that only they know the channel of."""
    if adapted is None:
        return segment(context, trained)
    own, other = (match_channels(context, restore_channels(models.arrays)).keys() for models in (trained, adapted))
    heard = profiles_of(context, filter_banks(context)).keys()
    found: dict[str, Alignment] = {}
    for models, names in ((adapted, other - own), (trained, heard - (other - own))):
        found |= segment(context.only(names), models) if names else {}
    return {name: found[name] for name in heard if name in found}


def typical_channel(trained: Trained) -> Floats:
    return trained.array("moments", (2, DIMENSIONS))


def _adapt(context: Context, trained: Trained, cepstra: Features, bank: Features, parts: Parts) -> Fitted:
    grammar = replace(_saved_grammar(trained, parts), closures_given=None)
    return self_train(
        context, trained.models, cepstra, bank, grammar, parts.labelling, rounds=_ADAPTING_ROUNDS, retrain=False
    )


def _saved_grammar(trained: Trained, parts: Parts) -> Grammar:
    given = bool(trained.array(CLOSURES_GIVEN, (1,))[0])
    return replace(parts.grammar, closures_given=given, priors=restore_priors(trained))


def _align(
    context: Context,
    models: Models,
    baseline: MismatchStats,
    cepstra: Features,
    bank: Features,
    grammar: Grammar,
    placement: Placement,
) -> Alignments:
    """No utterance's times depend on another utterance."""
    lenient, found = align_past_noises(context, models, cepstra, grammar)
    fits = measure_fit(context, models, cepstra, found)
    found = check_words(
        lenient, flag_mismatches(context, models, cepstra, grammar, found, fits, baseline), fits, baseline
    )
    return refine_boundaries(context, lenient.models_for(found), cepstra, bank, found, placement)


def _from_flat_start(context: Context, cepstra: Features, bank: Features, parts: Parts) -> Fitted:
    def labels_of(models: Models, grammar: Grammar) -> Alignments:
        found = align(context, models, cepstra, grammar)
        found = flag_outliers(found, measure_fit(context, models, cepstra, found))
        return refine_boundaries(context, models, cepstra, bank, found, parts.labelling)

    models = train_from_flat_start(context, cepstra, JOINED, passes=_EMBEDDED_PASSES, class_passes=_CLASS_PASSES)
    labels = split_plosives(context, labels_of(models, JOINED), bank, elide=True, columns=BANDS)
    models = train_isolated(context, shorten(models, labels, _BRIEF, states=_BRIEF_STATES), cepstra, labels)
    for _ in range((context.settings.training.second_stage_passes or _FLAT_ROUNDS) - 1):
        labels = with_corrections(context, labels_of(models, parts.grammar), parts.grammar, models)
        models = train_isolated(context, models, cepstra, labels)
    fits = measure_fit(context, models, cepstra, align(context, models, cepstra, parts.grammar))
    return Fitted(models, mismatch_stats(likelihood_ratios(fits)), 1.0)


def _learnable(context: Context, cepstra: Features, bank: Features, parts: Parts) -> bool:
    """Whether models from a flat start can tell the transcripts of other utterances from their decoys."""
    names = list(cepstra.excerpts)
    if len(names) < _HELD_OUT or sum(u.duration for u in context.corpus.utterances) < _LEAST_FOR_FLAT_START:
        return False
    held = cepstra.only(set(names[::_HELD_OUT]))
    models = _from_flat_start(context, cepstra.only(set(names) - set(held.excerpts)), bank, parts).models
    found = align(context, models, held, parts.grammar)
    return 2 * len(
        find_mismatches(context, models, held, parts.grammar, found, measure_fit(context, models, held, found))
    ) < len(found)
