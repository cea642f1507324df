"""Confidence: how well the models fit, and which utterances do not match their transcripts."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.checks import parameters as tuned
from orchestrator.checks.baseline import mismatch_stats, scores_of
from orchestrator.core.arrays import Floats, Ticks
from orchestrator.core.timing import TICKS_PER_SECOND, Framing
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.gaussians import Packed, pack
from orchestrator.hmm.models import Models
from orchestrator.hmm.posteriors import best_scores
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass
from orchestrator.search.units import UNSPELT, Alignments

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


class Fit(NamedTuple):
    """Log-likelihood ratios per frame, of the best states of all against those that a transcript forces."""

    log_likelihood_ratio: float
    """Over the utterance's speech."""
    losses: Floats
    """(K,) for each unit."""


def measure_fit(context: Context, models: Models, features: Features, alignments: Alignments) -> dict[str, Fit]:
    """Compute each alignment's log-likelihood ratios, for the whole utterance and for each unit."""
    items = [
        (
            features.excerpts[name],
            alignment.edges,
            alignment.log_likelihoods,
            np.array([unit.kind is PhoneClass.SILENCE for unit in alignment.units]),
            np.array([unit.model in UNSPELT for unit in alignment.units]),
        )
        for name, alignment in alignments.items()
    ]
    function = partial(_likelihood_ratio, packed=pack(models.trained or models), framing=features.framing)
    rows = context.map_cached("transcript check", function, items, lambda item: item[0].frames // 4)
    return {name: Fit(float(row[0]), row[1:]) for name, row in zip(alignments, rows, strict=True)}


def likelihood_ratios(fits: Mapping[str, Fit]) -> Floats:
    """Gather the utterances' log-likelihood ratios into an array."""
    return np.array([fit.log_likelihood_ratio for fit in fits.values()])


def flag_outliers(alignments: Alignments, fits: Mapping[str, Fit]) -> Alignments:
    """Flag what fits far worse than the rest, so that it is not trained on."""
    ratios = likelihood_ratios(fits)
    outliers = (scores_of(ratios, mismatch_stats(ratios)) > tuned.OUTLIER_SCORE).tolist()
    return {name: a._replace(flagged=far) for (name, a), far in zip(alignments.items(), outliers, strict=True)}


def _likelihood_ratio(store: FeatureStore, item: _Item, *, packed: Packed, framing: Framing) -> Floats:
    excerpt, ticks, forced, silent, unknown = item
    edges = framing.ticks_to_edges(ticks, frames=excerpt.frames)
    edges[0], edges[-1] = 0, excerpt.frames
    owner = np.repeat(np.arange(len(forced)), np.diff(edges))[:: tuned.FRAME_STRIDE]
    best = best_scores(packed, np.ascontiguousarray(store.read(excerpt)[:: tuned.FRAME_STRIDE]))
    losses = np.where(unknown[owner], 0.0, best - forced[owner])
    # Pauses add their loss, since untranscribed speech ends up in them, but not their length, or they would dilute.
    least = TICKS_PER_SECOND // (4 * tuned.FRAME_STRIDE * framing.step)
    spoken = max(np.count_nonzero(~(silent | unknown)[owner]), least)
    quiet = silent[owner]
    allowance = np.inf if quiet.all() else tuned.PAUSE_ALLOWANCE * np.median(losses[~quiet])
    excess = np.maximum(losses[quiet] - allowance, 0).sum()
    of_units = np.bincount(owner, losses, len(forced)) / np.maximum(np.bincount(owner, minlength=len(forced)), 1)
    return np.concatenate([[(losses[~quiet].sum() + excess) / spoken], of_units])


def log_probabilities(alignments: Alignments) -> dict[str, float]:
    """The average log probability per frame, by phone class and over all (Shanmugam and Murthy, table 1)."""
    return mean_log_probabilities(sum_log_probabilities(alignments))


def sum_log_probabilities(alignments: Alignments) -> Counter[str]:
    """For each phone class, its log probabilities times ticks, and its ticks. As integers, they add up in any order."""
    sums, number = Counter[str](), {kind: i for i, kind in enumerate(PhoneClass)}
    if scored := [(a, a.log_likelihoods) for a in alignments.values() if a.log_likelihoods is not None]:
        kinds = np.array([number[unit.kind] for a, _ in scored for unit in a.units])
        lengths = np.concatenate([a.edges[1:] - a.edges[:-1] for a, _ in scored])
        values = (np.concatenate([per_frame for _, per_frame in scored]) * lengths).astype(np.int64)
        for name, members in _COLUMNS.items():
            own = np.isin(kinds, [number[kind] for kind in members])
            sums.update({name: int(values[own].sum()), f"{name} ticks": int(lengths[own].sum())})
    return sums


def mean_log_probabilities(sums: Counter[str]) -> dict[str, float]:
    """Turn what `sum_log_probabilities` gave into averages."""
    return {name: round(sums[name] / ticks, 3) for name in _COLUMNS if (ticks := sums[f"{name} ticks"])}
