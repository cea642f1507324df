"""Confidence: how well the models fit, and which utterances do not match their transcripts."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.checks.baseline import mismatch_stats, scores_of
from orchestrator.core.arrays import Floats
from orchestrator.core.groups import middle_values
from orchestrator.core.timing import TICKS_PER_SECOND, Framing
from orchestrator.engines.context import Context
from orchestrator.engines.store import FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.gaussians import Packed, pack
from orchestrator.hmm.models import Models
from orchestrator.hmm.posteriors import best_scores
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass
from orchestrator.search.batches import Batch, frames_in, in_batches, spans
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


class Fit(NamedTuple):
    """Log-likelihood ratios per frame, of the best states of all against those that a transcript forces."""

    log_likelihood_ratio: float
    """Over the utterance's speech."""
    losses: Floats
    """(K,) for each unit."""


def measure_fit(context: Context, models: Models, features: Features, alignments: Alignments) -> dict[str, Fit]:
    """Compute each alignment's log-likelihood ratios, for the whole utterance and for each unit."""
    batches, scores = in_batches(alignments, features), (a.log_likelihoods for a in alignments.values())
    items = [(batch, np.concatenate(list(islice(scores, len(batch.excerpts))))) for batch in batches]
    function = partial(_likelihood_ratios, packed=pack(models.trained or models), framing=features.framing)
    found = context.map_cached("transcript check", function, items, lambda item: frames_in(item[0]) // 4)
    rows = (own[span] for batch, own in zip(batches, found, strict=True) for span in spans(batch.first_edge))
    return {name: Fit(float(row[-1]), row[:-1]) for name, row in zip(alignments, rows, strict=True)}


def likelihood_ratios(fits: Mapping[str, Fit]) -> Floats:
    """Gather the utterances' log-likelihood ratios into an array."""
    return np.array([fit.log_likelihood_ratio for fit in fits.values()])


def flag_outliers(alignments: Alignments, fits: Mapping[str, Fit]) -> Alignments:
    """Flag what fits far worse than the rest, so that it is not trained on."""
    ratios = likelihood_ratios(fits)
    outliers = (scores_of(ratios, mismatch_stats(ratios)) > tuned.OUTLIER_SCORE).tolist()
    return {name: a._replace(flagged=far) for (name, a), far in zip(alignments.items(), outliers, strict=True)}


def _likelihood_ratios(store: FeatureStore, item: tuple[Batch, Floats], *, packed: Packed, framing: Framing) -> Floats:
    """(K + U,) for each alignment, the ratios of its units and then its own."""
    (batch, forced), stride = item, tuned.FRAME_STRIDE
    frames, first_edge, starts, count = batch.frames, batch.first_edge, batch.starts, len(batch.excerpts)
    edges = framing.ticks_to_edges(batch.edges, frames=np.repeat(frames, np.diff(first_edge)))
    edges[first_edge[:-1]], edges[first_edge[1:] - 1] = 0, frames
    taken = np.diff(-(-edges // stride))[starts]
    unit = np.repeat(np.arange(len(forced)), taken)
    best = best_scores(packed, np.concatenate([store.read(excerpt)[::stride] for excerpt in batch.excerpts]))
    owner, unknown = batch.owner[unit], batch.by_model(UNSPELT.__contains__, np.bool_)[unit]
    losses, quiet = np.where(unknown, 0.0, best - forced[unit]), batch.of_kinds({PhoneClass.SILENCE})[unit]
    # Pauses add their loss, since untranscribed speech ends up in them, but not their length, or they would dilute.
    least = TICKS_PER_SECOND // (4 * stride * framing.step)
    spoken = np.maximum(np.bincount(owner[~(quiet | unknown)], minlength=count), least)
    allowance = tuned.PAUSE_ALLOWANCE * np.mean(middle_values(losses[~quiet], owner[~quiet], count), axis=0)
    counted, ratios = np.where(quiet, np.maximum(losses - allowance[owner], 0), losses), np.empty(len(edges))
    ratios[starts] = np.bincount(unit, losses, len(forced)) / np.maximum(taken, 1)
    ratios[first_edge[1:] - 1] = np.bincount(owner, counted, count) / spoken
    return ratios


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
