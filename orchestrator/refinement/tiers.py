"""From a tier to the boundaries that models see, and from moved boundaries back to tiers."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orchestrator.boundaries.order import keep_apart
from orchestrator.core.arrays import Ticks
from orchestrator.core.segmentation import LEVELS, PHONES, PHRASES, SILENCE, Segmentation, Tier, tier_name
from orchestrator.core.timing import ms_to_ticks
from orchestrator.evaluation.pairing import fold_labels, pair_labels, shared_boundaries
from orchestrator.language.phones import SILENCE_LABELS, PhoneSet
from orchestrator.refinement.examples import UNKNOWN
from orchestrator.refinement.questions import Pair

# Tiers that other programs wrote may round one boundary in two ways.
_SAME_TIME = ms_to_ticks(0.5)


def edges_of(tier: Tier) -> Ticks:
    return np.array([0, *(segment.end for segment in tier)], np.int64)


def phone_pairs(tier: Tier, phones: Tier | None, phone_set: PhoneSet) -> list[Pair]:
    """The phones that meet at each inner boundary. For longer units they come from `phones`, if there are any."""
    if phones:
        ends, times = edges_of(phones)[1:-1], edges_of(tier)[1:-1]
        sides = zip(np.searchsorted(ends, times - _SAME_TIME), np.searchsorted(ends, times + _SAME_TIME), strict=True)
        labels = [(phones[left].label, phones[right].label) for left, right in sides]
    else:
        labels = [(left.label, right.label) for left, right in pairwise(tier)]
    describe = phone_set.describe
    return [(describe((left.split() or [""])[-1]), describe((right.split() or [""])[0])) for left, right in labels]


def find_errors(tier: Tier, corrected: Tier, phone_set: PhoneSet) -> Ticks:
    """How much later each inner boundary is in `corrected`; UNKNOWN beside a label that was added or removed."""
    ours, theirs = (
        fold_labels(s._replace(label=phone_set.describe(s.label.strip()).base) for s in side)
        for side in (tier, corrected)
    )
    moved = {ours[j].start: theirs[i].start for i, j in shared_boundaries(pair_labels(theirs, ours))}
    return np.array([moved[s.start] - s.start if s.start in moved else UNKNOWN for s in tier[1:]], np.int64)


def settle(old: Ticks, wanted: Ticks, *, min_length: int) -> Ticks:
    """The edges nearest to `wanted` that shorten no segment below `min_length`. One that was shorter may stay so."""
    least = np.r_[0, np.cumsum(np.minimum(np.diff(old), min_length))]
    return keep_apart(np.r_[old[0], wanted[1:-1], old[-1]] - least, gap=0) + least


def matching_tiers(first: Segmentation, corrected: Segmentation, level: str) -> Iterator[tuple[str | None, Tier, Tier]]:
    """Each speaker's tier in `first`, and in `corrected`."""
    ours, theirs = first.tiers_at(level), corrected.tiers_at(level)
    if len(ours) == len(theirs) == 1:
        theirs = dict(zip(ours, theirs.values(), strict=True))
    return ((speaker, tier, theirs[speaker]) for speaker, tier in ours.items() if speaker in theirs)


def retime(segmentation: Segmentation, speaker: str | None, old: Ticks, new: Ticks) -> Segmentation:
    """Stretch time on a speaker's tiers so that the `old` edges become the `new` ones.

    A boundary between two of those edges keeps its relative place.
    """
    prefix = "" if speaker is None else tier_name(speaker, "")
    tiers = {name: _follow(t, old, new) if name.startswith(prefix) else t for name, t in segmentation.tiers.items()}
    times = np.rint(np.interp([word.start for word in segmentation.left_out], old, new)).astype(np.int64).tolist()
    left_out = tuple(word._replace(start=t, end=t) for word, t in zip(segmentation.left_out, times, strict=True))
    # With several speakers, nothing says whose they are.
    return replace(segmentation, tiers=tiers, left_out=segmentation.left_out if prefix else left_out)


def adopt(first: Segmentation, corrected: Segmentation, level: str, phone_set: PhoneSet) -> Segmentation:
    """The corrected tiers, and the other tiers of `first` following them."""
    for speaker, tier, truth in matching_tiers(first, corrected, level):
        errors, old = np.r_[0, find_errors(tier, truth, phone_set), 0], edges_of(tier)
        first = retime(first, speaker, old[errors != UNKNOWN], (old + errors)[errors != UNKNOWN])
        first = replace(first, tiers={**first.tiers, level if speaker is None else tier_name(speaker, level): truth})
    return first


def overlay(first: Segmentation, corrected: Segmentation, phone_set: PhoneSet) -> Segmentation:
    """The corrected tiers of phones, syllables, words and phrases. Those that only `first` has follow the phones."""

    def plain(tier: Tier, level: str) -> Tier:
        # "sp" may be a word.
        silent = SILENCE_LABELS if level == PHONES else {SILENCE}
        return Tier.filled(
            (s._replace(label=s.label.strip()) for s in tier if s.label.strip() not in silent), first.duration
        )

    matched = len(list(matching_tiers(first, corrected, PHONES))) == len(corrected.tiers_at(PHONES))
    tiers = dict(adopt(first, corrected, PHONES, phone_set).tiers) if matched else {}
    lanes = list((first if matched else corrected).tiers_at(PHONES))
    for level in (PHRASES, *LEVELS):
        for speaker, tier in corrected.tiers_at(level).items():
            lane = lanes[0] if len(lanes) == 1 else speaker
            tiers[level if lane is None else tier_name(lane, level)] = plain(tier, level)
    return Segmentation(first.duration, tiers)


def _follow(tier: Tier, old: Ticks, new: Ticks) -> Tier:
    edges = keep_apart(np.rint(np.interp(edges_of(tier), old, new)).astype(np.int64), gap=1).tolist()
    return Tier(s._replace(start=start, end=end) for s, (start, end) in zip(tier, pairwise(edges), strict=True))
