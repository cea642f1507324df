"""Confidence: how well the models fit, and which utterances do not match their transcripts."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Floats, Ticks
from orchestrator.core.timing import TICKS_PER_SECOND, Framing
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.hmm.gaussians import Packed, pack
from orchestrator.hmm.models import Models
from orchestrator.hmm.posteriors import best_scores
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.units import GARBAGE_MODEL, Alignments

# Closures count as stops, so that the figures do not depend on how plosives were split.
_COLUMNS = {
    "nasals": {PhoneClass.NASAL},
    "fricatives": {PhoneClass.FRICATIVE},
    "semivowels": {PhoneClass.GLIDE, PhoneClass.LIQUID, PhoneClass.FLAP},
    "vowels": VOWELS,
    "stops": STOPS | {PhoneClass.CLOSURE, PhoneClass.GLOTTAL},
    "silence": {PhoneClass.SILENCE},
    "other": {PhoneClass.OTHER},
    "all": set(PhoneClass),
}

# Training can spare a good utterance more easily than a user can check one.
_FLAGGED_IN_TRAINING, _FLAGGED = 5.0, 7.0
# Fewer utterances than this do not show what is usual for their recordings.
_ENOUGH = 20
_STRIDE = 3
# The least deviation, as a share of the median: in a corpus, and where too few utterances show it.
_LEAST_DEVIATION, _ASSUMED_DEVIATION = 0.08, 0.25
# A frame of a pause counts by what it loses beyond this many times the median of the speech.
_PAUSE_ALLOWANCE = 2
_Item = tuple[Excerpt, Ticks, Floats, NDArray[np.bool_], NDArray[np.bool_]]


class MismatchStats(NamedTuple):
    """The likelihood ratios of utterances that match their transcripts."""

    median: float
    deviation: float


def likelihood_ratios(context: Context, models: Models, features: Features, alignments: Alignments) -> Floats:
    """For each utterance, by how much the best states of all would beat those that its transcript forces."""
    items = [
        (
            features.excerpts[name],
            alignment.edges,
            alignment.log_likelihoods,
            np.array([unit.kind is PhoneClass.SILENCE for unit in alignment.units]),
            np.array([unit.model == GARBAGE_MODEL for unit in alignment.units]),
        )
        for name, alignment in alignments.items()
    ]
    function = partial(_likelihood_ratio, packed=pack(models), framing=features.framing)
    return np.concatenate(context.map_cached("transcript check", function, items, lambda item: item[0].frames // 4))


def mismatch_stats(ratios: Floats) -> MismatchStats:
    """The median, and a deviation from the lower half alone, which wrong transcripts do not reach."""
    low, median = np.percentile(ratios, [16, 50]).tolist()
    return MismatchStats(median, max(median - low, _LEAST_DEVIATION * abs(median), 1e-6))


def flag_mismatches(alignments: Alignments, ratios: Floats, baseline: MismatchStats | None = None) -> Alignments:
    """Score each likelihood ratio in deviations above the corpus's median.

    `baseline` is what training found, and None while it is under way. A small corpus is held to it.
    """
    limit = _FLAGGED_IN_TRAINING if baseline is None else _FLAGGED
    centre, deviation = mismatch_stats(ratios)
    if len(ratios) < _ENOUGH:
        centre, deviation = baseline or (centre, 0.0)
        deviation = max(deviation, _ASSUMED_DEVIATION * centre)
    scores = np.round((ratios - centre) / max(deviation, 1e-6), 2).tolist()
    return {
        name: alignment._replace(score=score, flagged=score > limit)
        for (name, alignment), score in zip(alignments.items(), scores, strict=True)
    }


def _likelihood_ratio(store: FeatureStore, item: _Item, *, packed: Packed, framing: Framing) -> Floats:
    excerpt, ticks, forced, silent, unknown = item
    edges = framing.ticks_to_edges(ticks, frames=excerpt.frames)
    edges[0], edges[-1] = 0, excerpt.frames
    owner = np.repeat(np.arange(len(forced)), np.diff(edges))[::_STRIDE]
    best = best_scores(packed, np.ascontiguousarray(store.read(excerpt)[::_STRIDE]))
    losses = np.where(unknown[owner], 0.0, best - forced[owner])
    # Pauses add their loss, since untranscribed speech ends up in them, but not their length, or they would dilute.
    spoken = max(np.count_nonzero(~(silent | unknown)[owner]), TICKS_PER_SECOND // (4 * _STRIDE * framing.step))
    quiet = silent[owner]
    excess = (
        np.maximum(losses[quiet] - _PAUSE_ALLOWANCE * np.median(losses[~quiet]), 0).sum() if not quiet.all() else 0.0
    )
    return np.array([(losses[~quiet].sum() + excess) / spoken])


def log_probabilities(alignments: Alignments) -> dict[str, float]:
    """The average log probability per frame, by phone class and over all (Shanmugam and Murthy, table 1)."""
    scored = [(a, a.log_likelihoods) for a in alignments.values() if a.log_likelihoods is not None]
    if not scored:
        return {}
    number = {kind: i for i, kind in enumerate(PhoneClass)}
    kinds = np.array([number[unit.kind] for a, _ in scored for unit in a.units])
    values = np.concatenate([per_frame for _, per_frame in scored])
    lengths = np.concatenate([a.edges[1:] - a.edges[:-1] for a, _ in scored])
    chosen = {name: np.isin(kinds, [number[kind] for kind in members]) for name, members in _COLUMNS.items()}
    return {
        name: round(float(np.average(values[own], weights=lengths[own])), 3)
        for name, own in chosen.items()
        if own.any()
    }
