"""Checking each word: its confidence, whether it was said at all, and whether something else was said beside it."""

import math
from collections.abc import Mapping

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.checks.baseline import MismatchStats
from orchestrator.checks.confidence import Fit, measure_fit
from orchestrator.core.segmentation import FLAGGED_BELOW
from orchestrator.search.batches import Batch
from orchestrator.search.grammar import Leniency
from orchestrator.search.leniency import Lenient, missing_words
from orchestrator.search.units import FILLER_MODEL, NOT_TRANSCRIBED, NOWHERE, Alignment, Alignments


def check_words(
    lenient: Lenient, alignments: Alignments, fits: Mapping[str, Fit], baseline: MismatchStats
) -> Alignments:
    """Give each word its confidence. An utterance with a suspect word is first aligned again, leniently."""
    context, looseness = lenient.context, _looseness(baseline)
    costs = np.average([tuned.COSTS_TO_FLAG, tuned.COSTS_TO_CHANGE], 1, (1 - looseness, looseness))
    to_flag, to_change = map(Leniency._make, costs.round().tolist())
    gops = _negative_gops(lenient, alignments, fits, baseline)
    trials = lenient.align(_suspects(alignments, gops, baseline), to_flag)
    spared = {name: missing_words(trial, alignments[name]) for name, trial in trials.items()}
    changed = {}
    for name, found in lenient.align({} if context.settings.every_word else trials, to_change).items():
        before = alignments[name]
        if len(missing := missing_words(found, before)) > tuned.MOST_WRONG_WORDS * _count(before):
            changed[name] = before._replace(flagged=True)
        else:
            spared[name] |= missing
            changed[name] = lenient.resolve_fillers(found, before)._replace(score=before.score)
    gops |= _negative_gops(lenient, changed, None, baseline)
    for name, words in spared.items():
        gops[name] |= {word: max(gops[name][word], tuned.SPARED_GOP) for word in words & gops[name].keys()}
    checked = _with_confidence({**alignments, **changed}, gops)
    return {name: a._replace(flagged=a.flagged or _mostly_wrong(a, alignments[name])) for name, a in checked.items()}


def _mostly_wrong(checked: Alignment, strict: Alignment) -> bool:
    if checked.confidence is None:
        return False
    right, words = sum(value >= FLAGGED_BELOW for value in checked.confidence.values()), _count(strict)
    faults = words - right + checked.models.count(FILLER_MODEL)
    return faults >= tuned.FEWEST_WRONG_WORDS and faults > tuned.MOST_WRONG_WORDS * words


def clean_labels(
    lenient: Lenient, alignments: Alignments, fits: Mapping[str, Fit], baseline: MismatchStats
) -> tuple[Alignments, float]:
    """Realign suspect utterances, allowing skipped words. Return training labels and the share of words skipped."""
    gops = _negative_gops(lenient, alignments, fits, baseline)
    changed = lenient.align(_suspects(alignments, gops, baseline), tuned.COSTS_IN_TRAINING)
    faults = sum(len(missing_words(found, alignments[name])) for name, found in changed.items())
    gops |= _negative_gops(lenient, changed, None, baseline)
    words = sum(_count(alignments[name]) for name in gops)
    return _with_confidence({**alignments, **changed}, gops), faults / (words + tuned.PRIOR_WORDS)


def suspect_share(alignments: Alignments, fits: Mapping[str, Fit], baseline: MismatchStats) -> float:
    """The share of words that their GOP alone would flag."""
    gops = negative_gops(alignments, fits, baseline.median).values()
    return float(np.mean([gop > tuned.FLAGGED_GOP for own in gops for word, gop in own.items() if word >= 0] or 0))


def negative_gops(alignments: Alignments, fits: Mapping[str, Fit], baseline: float) -> dict[str, dict[int, float]]:
    """Compute each word's negative goodness of pronunciation, by its position. What is between words is below 0."""
    gops: dict[str, dict[int, float]] = {name: {} for name in alignments}
    if not gops:
        return gops
    batch, losses = Batch.of(list(alignments.values())), np.concatenate([fits[name].losses for name in alignments])
    lengths, width = np.diff(batch.edges)[batch.starts], int(batch.words.max()) + 1 - NOT_TRANSCRIBED
    found, words = np.unique(batch.owner * width + batch.words - NOT_TRANSCRIBED, return_inverse=True)
    scale = np.sqrt(np.maximum(np.bincount(words, lengths), 1) * tuned.TYPICAL_WORD)
    excess, owners = np.bincount(words, lengths * (losses / baseline - 1)) / scale, list(gops.values())
    for place, gop in zip(found.tolist(), excess.tolist(), strict=True):
        owners[place // width][place % width + NOT_TRANSCRIBED] = gop
    return gops


def confidence_of(gop: float) -> float:
    """Map a negative GOP to a confidence from 0 to 1, which is below a half for a word that is flagged."""
    return round(0.5 - 0.5 * math.tanh((gop - tuned.FLAGGED_GOP) / (2 * tuned.GOP_SOFTNESS)), 3)


def _negative_gops(
    lenient: Lenient, alignments: Alignments, fits: Mapping[str, Fit] | None, baseline: MismatchStats
) -> dict[str, dict[int, float]]:
    fits = fits or (measure_fit(lenient.context, lenient.models, lenient.features, alignments) if alignments else {})
    names = [u.name for u in lenient.context.corpus.utterances if u.words and u.name in alignments]
    return negative_gops({name: alignments[name] for name in names}, fits, baseline.median)


def _looseness(baseline: MismatchStats) -> float:
    return float(np.interp(baseline.faults, (tuned.CAREFUL_SKIP_RATE, tuned.LOOSE_SKIP_RATE), (0, 1)))


def _suspects(alignments: Alignments, gops: Mapping[str, Mapping[int, float]], baseline: MismatchStats) -> list[str]:
    limit = np.interp(_looseness(baseline), (0, 1), tuned.SUSPECT_GOP)
    return [name for name, own in gops.items() if max(own.values()) > limit and not alignments[name].flagged]


def _with_confidence(alignments: Alignments, gops: Mapping[str, Mapping[int, float]]) -> Alignments:
    checked = dict(alignments)
    for name, own in gops.items():
        confidence = {word: confidence_of(gop) for word, gop in own.items() if word >= 0}
        checked[name] = checked[name]._replace(confidence=confidence)
    return checked


def _count(strict: Alignment) -> int:
    return next((unit.word for unit in reversed(strict.units) if unit.word >= 0), NOWHERE) + 1
