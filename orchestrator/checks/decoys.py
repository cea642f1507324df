"""An absolute check of transcripts: does the audio fit its own better than it fits the same phones backwards?

Noise and a strange voice spoil the fit of both alike, so they are not taken for a mismatch.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.checks.baseline import MismatchStats, scores_of
from orchestrator.checks.confidence import Fit, likelihood_ratios, measure_fit
from orchestrator.core.sampling import spread
from orchestrator.corpus.records import Utterance
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.language.words import Pronunciation
from orchestrator.search.alignment import NothingAligned, align
from orchestrator.search.leniency import Lenient
from orchestrator.search.units import SILENCE_MODEL, UNSPELT, Alignment, Alignments


def find_mismatches(search: Lenient, alignments: Alignments, fits: Mapping[str, Fit]) -> set[str]:
    """Name the training utterances whose transcripts fit little better than their decoys.

    All are tried only if many of a sample fail. Where most fit badly, less evidence will do.
    """
    for names in (spread(list(fits), tuned.DECOY_SAMPLE), list(fits)):
        relative = against_decoys(search, fits, names)
        phones = {name: _phones(alignments[name]) for name in relative}
        enough = sum(phones.values()) >= tuned.FEWEST_PHONES_TOGETHER and 2 * len(relative) > len(names)
        most = enough and np.median(list(relative.values())) > tuned.FAILING_TOGETHER
        failing = {n for n, value in relative.items() if value > (tuned.UNCLEAR if most else failing_above(phones[n]))}
        if len(failing) <= tuned.MOST_FAILING * len(names) or len(names) == len(fits):
            break
    return failing


def flag_mismatches(search: Lenient, found: Alignments, fits: Mapping[str, Fit], baseline: MismatchStats) -> Alignments:
    """Score each utterance against the baseline, and flag it if it stands out and fails against its own decoy."""
    ratios, failing = likelihood_ratios(fits), set()
    scores = dict(zip(fits, scores_of(ratios, baseline).tolist(), strict=True))
    suspect = min(baseline.median + tuned.SUSPECT_SCORE * baseline.deviation, tuned.SUSPECT_MULTIPLE * baseline.median)
    relative = against_decoys(search, fits, suspects := list(compress(fits, ratios > suspect)))
    for name in suspects:
        limit = failing_above(phones := _phones(found[name]))
        if scores[name] > tuned.FAR_OFF_SCORE:
            limit = tuned.UNCLEAR if phones >= tuned.FEWEST_PHONES else tuned.FAILING
        if relative.get(name, float(scores[name] > tuned.FAR_OFF_SCORE)) > limit:
            failing.add(name)
    return {name: a._replace(score=scores[name], flagged=name in failing) for name, a in found.items()}


def failing_above(phones: int) -> float:
    """The ratio to its decoy's above which an utterance of so many phones fails. A very short one never does."""
    lengths = tuned.FEWEST_PHONES // 2 + 1, tuned.FEWEST_PHONES
    return float(np.interp(phones, lengths, (1.0, tuned.FAILING), left=np.inf))


def _phones(alignment: Alignment) -> int:
    return sum(not (u.added or u.continues or u.model in UNSPELT or u.model == SILENCE_MODEL) for u in alignment.units)


def against_decoys(search: Lenient, fits: Mapping[str, Fit], names: Collection[str]) -> dict[str, float]:
    """Divide the named utterances' log-likelihood ratios by those of their decoys, where these have a path."""
    if not names:
        return {}
    corpus = search.context.corpus.only(set(names))
    decoys = tuple(decoy_of(utterance, corpus.phone_set) for utterance in corpus.utterances)
    context = search.context.on(replace(corpus, utterances=decoys))
    with suppress(NothingAligned):
        found = align(context, search.models, search.features, search.grammar, names=names)
        theirs = measure_fit(context, search.models, search.features, found)
        return {n: fits[n].log_likelihood_ratio / max(fit.log_likelihood_ratio, 1e-6) for n, fit in theirs.items()}
    return {}


def decoy_of(utterance: Utterance, phone_set: PhoneSet) -> Utterance:
    """Reverse an utterance's words and phones."""

    def turned(pronunciation: Pronunciation) -> Pronunciation:
        return pronunciation._replace(phones=_backwards(pronunciation.phones, phone_set), syllable_starts=())

    words = tuple(word._replace(pronunciations=tuple(map(turned, word.pronunciations))) for word in utterance.words)
    return replace(utterance, words=words[::-1], phones=_backwards(utterance.phones, phone_set))


def _backwards(symbols: Sequence[str], phone_set: PhoneSet) -> tuple[str, ...]:
    """A closure stays before its release."""
    groups: list[list[str]] = []
    for before, symbol in zip(["", *symbols], symbols, strict=False):
        if phone_set.describe(before).kind is not PhoneClass.CLOSURE:
            groups.append([])
        groups[-1].append(symbol)
    return tuple(symbol for group in reversed(groups) for symbol in group)
