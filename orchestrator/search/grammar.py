"""What may have been said besides the transcript's own phones, and how likely each is."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from orchestrator.corpus.records import Utterance
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import spelling_key
from orchestrator.search import parameters as tuned
from orchestrator.search.units import CLOSURE_MODELS, Alignments, Unit


class Leniency(NamedTuple):
    """What it costs to depart from the transcript, in log likelihood."""

    word: float
    """To leave out a word."""
    unit: float
    """And for each of its units."""
    filler: float
    """To put other speech between two words."""


class Priors(NamedTuple):
    """Log weights, as `learn_priors` finds them."""

    pause: float = -25.0
    """Between two words."""
    punctuated_pause: float = 0.0
    unreleased: float = -8.0
    """A word's last plosive has no release."""
    variants: tuple[tuple[str, float], ...] = ()
    """By `variant_key`, where a word has several pronunciations."""
    drops: tuple[tuple[str, float], ...] = ()
    """Of dropping a phone, as `reductions.learn_drops` finds them."""
    shares: tuple[tuple[str, float], ...] = ()
    """The log frequency of each unit."""


@dataclass(frozen=True, slots=True)
class Grammar:
    joined_closures: bool
    """A plosive's model includes its closure. Otherwise the closure is a unit before it."""
    glottal_stops: bool = True
    """Ignored if the settings turn them off."""
    closure_weight: float = 0.0
    """The log weight of taking a closure that the transcript does not have."""
    closures_given: bool | None = None
    """Whether transcripts of phones write their closures. None: if any does. False: only those that do."""
    priors: Priors | None = None
    """Without them, pauses are free and every plosive is released."""
    leniency: Leniency | None = None
    timed: bool = False
    """Phones have duration models."""
    noises: bool = False
    """The models have noise units, for pauses and for tags that name a noise."""


def variant_key(word: str, phones: Iterable[str]) -> str:
    return f"{spelling_key(word)} /{' '.join(phones)}/"


def is_unreleased(unit: Unit) -> bool:
    return unit.model in CLOSURE_MODELS and unit.kind is PhoneClass.PLOSIVE


def learn_priors(utterances: Iterable[Utterance], alignments: Alignments) -> Priors:
    """Estimate the log odds of pauses, unreleased plosives and pronunciation variants by counting them, smoothed."""
    cases, chosen = np.zeros((3, 2)), Counter[str]()
    choices: dict[str, list[str]] = {}
    for utterance in utterances:
        if not utterance.words or utterance.name not in alignments or alignments[utterance.name].flagged:
            continue
        groups = [(word, list(units)) for word, units in groupby(alignments[utterance.name].units, lambda u: u.word)]
        for (position, units), (following, _) in zip(groups, [*groups[1:], groups[-1]], strict=True):
            if position < 0:
                continue
            word = utterance.words[position]
            if position < len(utterance.words) - 1:
                cases[int(bool(word.punctuation)), int(following < 0)] += 1
            if units[-1].kind is PhoneClass.PLOSIVE and following > position:
                cases[2, int(is_unreleased(units[-1]))] += 1
            if len(word.pronunciations) > 1:
                choices[word.text] = [variant_key(word.text, p.phones) for p in word.pronunciations]
                chosen[variant_key(word.text, (u.label for u in units if not (u.added or u.continues)))] += 1
    expected = np.exp(np.array(Priors()[:3]) / tuned.GRAMMAR_SCALE)
    counts = cases + tuned.PRIOR_CASES * np.column_stack([np.ones(3), expected]) / (1 + expected)[:, None]
    odds = np.minimum(tuned.GRAMMAR_SCALE * np.log(counts[:, 1] / counts[:, 0]), 0).round(1).tolist()
    variants = {
        key: round(tuned.GRAMMAR_SCALE * math.log((chosen[key] + 2) / (max(map(chosen.__getitem__, keys)) + 2)), 1)
        for keys in choices.values()
        for key in keys
    }
    used = Counter(model for alignment in alignments.values() for model in alignment.models)
    shares = tuple((model, round(math.log(count / used.total()), 2)) for model, count in sorted(used.items()))
    return Priors(odds[0], odds[1], odds[2], tuple(sorted(item for item in variants.items() if item[1])), shares=shares)
