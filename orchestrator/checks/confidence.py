"""Confidence: how well the models fit, and which utterances do not match their transcripts."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.checks import parameters as tuned
from orchestrator.core.arrays import Floats, Ticks
from orchestrator.core.timing import TICKS_PER_SECOND, Framing
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.gaussians import Packed, pack
from orchestrator.hmm.models import Models
from orchestrator.hmm.posteriors import best_scores
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass
from orchestrator.search.units import GARBAGE_MODEL, Alignments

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

_Item = tuple[Excerpt, Ticks, Floats, NDArray[np.bool_], NDArray[np.bool_]]


class MismatchStats(NamedTuple):
    """The likelihood ratios of utterances that match their transcripts."""

    median: float
    deviation: float
    faults: float = 0.0
    """The share of their words that were not said."""


NOTHING_FITS = MismatchStats(1.0, 1.0)
"""For want of such utterances. Every other stands out against it."""


class Fit(NamedTuple):
    """By how much the best states of all would beat those that a transcript forces, per frame."""

    log_likelihood_ratio: float
    """Over the utterance's speech."""
    losses: Floats
    """(K,) for each unit."""


def measure_fit(context: Context, models: Models, features: Features, alignments: Alignments) -> dict[str, Fit]:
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
    rows = context.map_cached("transcript check", function, items, lambda item: item[0].frames // 4)
    return {name: Fit(float(row[0]), row[1:]) for name, row in zip(alignments, rows, strict=True)}


def likelihood_ratios(fits: Mapping[str, Fit]) -> Floats:
    return np.array([fit.log_likelihood_ratio for fit in fits.values()])


def mismatch_stats(ratios: Floats) -> MismatchStats:
    """The median, and a deviation from the lower half alone, which wrong transcripts do not reach."""
    low, median = np.percentile(ratios, [16, 50]).tolist()
    least = tuned.LEAST_DEVIATION if len(ratios) >= tuned.BASELINE_UTTERANCES else tuned.ASSUMED_DEVIATION
    return MismatchStats(median, max(median - low, least * abs(median), 1e-6))


def flag_outliers(alignments: Alignments, fits: Mapping[str, Fit]) -> Alignments:
    """Flag what fits far worse than the rest, so that it is not trained on."""
    ratios = likelihood_ratios(fits)
    baseline = mismatch_stats(ratios)
    scores = scores_of(ratios, baseline).tolist()
    return {
        name: a._replace(flagged=score > tuned.OUTLIER_SCORE)
        for (name, a), score in zip(alignments.items(), scores, strict=True)
    }


def scores_of(ratios: Floats, baseline: MismatchStats) -> Floats:
    """In deviations above what is baseline."""
    return np.round((ratios - baseline.median) / max(baseline.deviation, 1e-6), 2)


def _likelihood_ratio(store: FeatureStore, item: _Item, *, packed: Packed, framing: Framing) -> Floats:
    excerpt, ticks, forced, silent, unknown = item
    edges = framing.ticks_to_edges(ticks, frames=excerpt.frames)
    edges[0], edges[-1] = 0, excerpt.frames
    owner = np.repeat(np.arange(len(forced)), np.diff(edges))[:: tuned.FRAME_STRIDE]
    best = best_scores(packed, np.ascontiguousarray(store.read(excerpt)[:: tuned.FRAME_STRIDE]))
    losses = np.where(unknown[owner], 0.0, best - forced[owner])
    # Pauses add their loss, since untranscribed speech ends up in them, but not their length, or they would dilute.
    spoken = max(
        np.count_nonzero(~(silent | unknown)[owner]), TICKS_PER_SECOND // (4 * tuned.FRAME_STRIDE * framing.step)
    )
    quiet = silent[owner]
    excess = (
        np.maximum(losses[quiet] - tuned.PAUSE_ALLOWANCE * np.median(losses[~quiet]), 0).sum()
        if not quiet.all()
        else 0.0
    )
    of_units = np.bincount(owner, losses, len(forced)) / np.maximum(np.bincount(owner, minlength=len(forced)), 1)
    return np.concatenate([[(losses[~quiet].sum() + excess) / spoken], of_units])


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
