"""Checking each word: its confidence, whether it was said at all, and whether something else was said beside it."""

import math
from collections.abc import Mapping

import numpy as np

from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.stages.confidence import Fit, MismatchStats, measure_fit
from orchestrator.stages.grammar import Leniency
from orchestrator.stages.leniency import Lenient, missing_words
from orchestrator.stages.units import FILLER_MODEL, FLAGGED_BELOW, NOT_TRANSCRIBED, Alignment, Alignments

# A word's doubt is its loss beyond the usual, in multiples of the usual, times the root of its length in this unit.
_TYPICAL_WORD = TICKS_PER_SECOND // 4
_FLAGGED, _SOFTNESS = 1.6, 0.3
# That of a word without which the audio fits better.
_SPARED = 1.8
# Each for careful transcripts and for loose ones. A word is flagged on less evidence than it is left out on.
_SUSPECT = (1.1, 0.7)
_TO_FLAG = (Leniency(100, 10, 100), Leniency(40, 8, 70))
_TO_CHANGE = (Leniency(400, 5, 160), Leniency(120, 8, 80))
_IN_TRAINING = Leniency(70, 8, 90)
# The share of words that training leaves out of the first kind, and of the second.
_CAREFUL, _LOOSE, _PRIOR_WORDS = 0.015, 0.04, 100
# Where more than this share of the words would be left out or flagged, the transcript is another recording's.
_MOST_LEFT_OUT, _FEWEST_FAULTS = 0.5, 3


def check_words(lenient: Lenient, alignments: Alignments, fits: Mapping[str, Fit], usual: MismatchStats) -> Alignments:
    """Give each word its confidence. An utterance with a suspect word is first aligned again, leniently."""
    context, looseness = lenient.context, np.interp(usual.faults, (_CAREFUL, _LOOSE), (0, 1))
    to_flag, to_change = (
        Leniency(*np.average(costs, 0, (1 - looseness, looseness)).round().tolist()) for costs in (_TO_FLAG, _TO_CHANGE)
    )
    doubts = _doubts(lenient, alignments, fits, usual)
    trials = lenient.align(_suspects(alignments, doubts, usual), to_flag)
    spared = {name: missing_words(trial, alignments[name]) for name, trial in trials.items()}
    changed = {}
    for name, found in lenient.align({} if context.settings.every_word else trials, to_change).items():
        before = alignments[name]
        if len(missing := missing_words(found, before)) > _MOST_LEFT_OUT * _count(before):
            changed[name] = before._replace(flagged=True)
        else:
            spared[name] |= missing
            changed[name] = lenient.resolve_fillers(found, before)._replace(score=before.score)
    if changed:
        doubts |= _doubts(lenient, changed, measure_fit(context, lenient.models, lenient.features, changed), usual)
    for name, words in spared.items():
        doubts[name] |= {word: max(doubts[name][word], _SPARED) for word in words & doubts[name].keys()}
    checked = _with_confidence({**alignments, **changed}, doubts)
    return {name: a._replace(flagged=a.flagged or _mostly_wrong(a, alignments[name])) for name, a in checked.items()}


def _mostly_wrong(checked: Alignment, strict: Alignment) -> bool:
    if checked.confidence is None:
        return False
    right = sum(value >= FLAGGED_BELOW for value in checked.confidence.values())
    faults = _count(strict) - right + checked.models.count(FILLER_MODEL)
    return faults >= _FEWEST_FAULTS and faults > _MOST_LEFT_OUT * _count(strict)


def clean_labels(
    lenient: Lenient, alignments: Alignments, fits: Mapping[str, Fit], usual: MismatchStats
) -> tuple[Alignments, float]:
    """For training, which can spare any word. Also the share of words that were left out."""
    doubts = _doubts(lenient, alignments, fits, usual)
    changed = lenient.align(_suspects(alignments, doubts, usual), _IN_TRAINING)
    faults = sum(len(missing_words(found, alignments[name])) for name, found in changed.items())
    if changed:
        doubts |= _doubts(
            lenient, changed, measure_fit(lenient.context, lenient.models, lenient.features, changed), usual
        )
    words = sum(_count(alignments[name]) for name in doubts)
    return _with_confidence({**alignments, **changed}, doubts), faults / (words + _PRIOR_WORDS)


def doubts_of(alignment: Alignment, fit: Fit, usual: float) -> dict[int, float]:
    """For each word, and under a negative position for what is between words."""
    words, lengths = np.array([unit.word for unit in alignment.units]) - NOT_TRANSCRIBED, np.diff(alignment.edges)
    time = np.bincount(words, lengths)
    excess = np.bincount(words, lengths * (fit.losses / usual - 1)) / np.sqrt(np.maximum(time, 1) * _TYPICAL_WORD)
    return {word + NOT_TRANSCRIBED: float(excess[word]) for word in np.flatnonzero(time).tolist()}


def confidence_of(doubt: float) -> float:
    """From 0 to 1, and below a half for a word that is flagged."""
    return round(0.5 - 0.5 * math.tanh((doubt - _FLAGGED) / (2 * _SOFTNESS)), 3)


def _doubts(
    lenient: Lenient, alignments: Alignments, fits: Mapping[str, Fit], usual: MismatchStats
) -> dict[str, dict[int, float]]:
    names = [u.name for u in lenient.context.corpus.utterances if u.words and u.name in alignments]
    return {name: doubts_of(alignments[name], fits[name], usual.median) for name in names}


def _suspects(alignments: Alignments, doubts: Mapping[str, Mapping[int, float]], usual: MismatchStats) -> list[str]:
    limit = np.interp(usual.faults, (_CAREFUL, _LOOSE), _SUSPECT)
    return [name for name, own in doubts.items() if max(own.values()) > limit and not alignments[name].flagged]


def _with_confidence(alignments: Alignments, doubts: Mapping[str, Mapping[int, float]]) -> Alignments:
    checked = dict(alignments)
    for name, own in doubts.items():
        confidence = {word: confidence_of(doubt) for word, doubt in own.items() if word >= 0}
        checked[name] = checked[name]._replace(confidence=confidence)
    return checked


def _count(strict: Alignment) -> int:
    return max(unit.word for unit in strict.units) + 1
