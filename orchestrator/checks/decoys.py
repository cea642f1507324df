"""An absolute check of transcripts: does the audio fit its own better than it fits the same phones backwards?

Noise and a strange voice spoil the fit of both alike, so they are not taken for a mismatch.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.checks.confidence import Fit, MismatchStats, likelihood_ratios, measure_fit, scores_of
from orchestrator.core.errors import EngineError
from orchestrator.core.sampling import spread
from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Models
from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.language.words import Pronunciation
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar
from orchestrator.search.units import GARBAGE_MODEL, SILENCE_MODEL, Alignment, Alignments


def find_mismatches(
    context: Context,
    models: Models,
    features: Features,
    grammar: Grammar,
    alignments: Alignments,
    fits: Mapping[str, Fit],
) -> set[str]:
    """Without knowing what is baseline. All utterances are checked only if a sample shows the need."""
    sample = spread(list(fits), tuned.DECOY_SAMPLE)
    failing = _failing(alignments, against_decoys(context, models, features, grammar, fits, sample), len(sample))
    if len(failing) <= tuned.MOST_FAILING * len(sample) or len(sample) == len(fits):
        return failing
    return _failing(alignments, against_decoys(context, models, features, grammar, fits, fits), len(fits))


def flag_mismatches(
    context: Context,
    models: Models,
    features: Features,
    grammar: Grammar,
    alignments: Alignments,
    fits: Mapping[str, Fit],
    baseline: MismatchStats,
) -> Alignments:
    """Score each utterance against what is `usual`, and let the decoy decide on those that stand out."""
    scores = dict(zip(fits, scores_of(likelihood_ratios(fits), baseline).tolist(), strict=True))
    suspects = [
        n
        for n, fit in fits.items()
        if scores[n] > tuned.SUSPECT_SCORE or fit.log_likelihood_ratio > tuned.SUSPECT_MULTIPLE * baseline.median
    ]
    relative = against_decoys(context, models, features, grammar, fits, suspects)
    failing = _failing(alignments, relative, len(fits))
    failing |= {
        name
        for name in suspects
        if scores[name] > tuned.FAR_OFF_SCORE and relative.get(name, 1.0) > _limit(alignments[name])
    }
    return {name: a._replace(score=scores[name], flagged=name in failing) for name, a in alignments.items()}


def _failing(alignments: Alignments, relative: Mapping[str, float], total: int) -> set[str]:
    """Of `total` utterances, those in `relative` were checked."""
    enough = (
        sum(_phones(alignments[name]) for name in relative) >= tuned.FEWEST_PHONES_TOGETHER
        and 2 * len(relative) > total
    )
    if enough and np.median(list(relative.values())) > tuned.FAILING_TOGETHER:
        return {name for name, value in relative.items() if value > tuned.UNCLEAR}
    return {name for name, value in relative.items() if value > _failing_above(_phones(alignments[name]))}


def _failing_above(phones: int) -> float:
    return float(
        np.interp(phones, (tuned.FEWEST_PHONES // 2 + 1, tuned.FEWEST_PHONES), (1.0, tuned.FAILING), left=np.inf)
    )


def _limit(alignment: Alignment) -> float:
    return tuned.UNCLEAR if _phones(alignment) >= tuned.FEWEST_PHONES else tuned.FAILING


def _phones(alignment: Alignment) -> int:
    return sum(not (u.added or u.continues or u.model in (GARBAGE_MODEL, SILENCE_MODEL)) for u in alignment.units)


def against_decoys(
    context: Context,
    models: Models,
    features: Features,
    grammar: Grammar,
    fits: Mapping[str, Fit],
    names: Collection[str],
) -> dict[str, float]:
    """For the named utterances, their likelihood ratios over their decoys'."""
    if not names:
        return {}
    corpus = context.only(set(names)).corpus
    decoys = tuple(decoy_of(utterance, corpus.phone_set) for utterance in corpus.utterances)
    decoy = replace(context, corpus=replace(corpus, utterances=decoys))
    causes = dict(context.journal.causes)
    try:
        found = align(decoy, models, features, grammar, names=names)
    except EngineError:
        return {}
    finally:
        context.journal.causes = causes
    return {
        name: fits[name].log_likelihood_ratio / max(fit.log_likelihood_ratio, 1e-6)
        for name, fit in measure_fit(decoy, models, features, found).items()
    }


def decoy_of(utterance: Utterance, phone_set: PhoneSet) -> Utterance:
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
