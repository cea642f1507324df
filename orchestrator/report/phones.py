"""What the phones tiers of a run say as a whole."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orchestrator.corpus.phones import PhoneClass, PhoneSet
from orchestrator.formats.tier_names import tiers_at
from orchestrator.segmentation import PHONES, Segmentation
from orchestrator.timing import TICKS_PER_MS

# Opening and saving a file costs the user about as much as checking this many boundaries.
_COST_OF_A_FILE = 20


class Durations(NamedTuple):
    phone: str
    tokens: int
    percentiles: list[float]
    """The 5th, 25th, 50th, 75th and 95th, in ms."""


class Suggestion(NamedTuple):
    name: str
    boundaries: int
    covered: float
    """The per cent of the corpus's boundaries whose class pair occurs in this file or in one before it."""


def phone_durations(segmentations: Mapping[str, Segmentation], phone_set: PhoneSet) -> list[Durations]:
    """For each phone, with its stress variants together, in the order of the phone classes."""
    by_label = defaultdict(list)
    for segmentation in segmentations.values():
        for tier in tiers_at(segmentation, PHONES).values():
            for start, end, label, _ in tier:
                by_label[label].append(end - start)
    by_phone = defaultdict(list)
    for label, lengths in by_label.items():
        phone = phone_set.describe(label)
        if phone.kind is not PhoneClass.SILENCE:
            by_phone[list(PhoneClass).index(phone.kind), phone.base] += lengths
    return [
        Durations(base, len(lengths), (np.percentile(lengths, (5, 25, 50, 75, 95)) / TICKS_PER_MS).round(1).tolist())
        for (_, base), lengths in sorted(by_phone.items())
    ]


def suggest_corrections(
    segmentations: Mapping[str, Segmentation], phone_set: PhoneSet, *, most: int
) -> list[Suggestion]:
    """Recordings that, corrected in this order, give `refine` examples of the most class pairs for the least work."""
    names = sorted(name for name, segmentation in segmentations.items() if not segmentation.flagged)
    counts = _count_class_pairs([segmentations[name] for name in names], phone_set)
    sizes, frequency = counts.sum(axis=1), counts.sum(axis=0)
    have, untaken = np.zeros_like(frequency), sizes > 0
    suggestions = []
    for _ in range(min(most, int(untaken.sum()))):
        # A further example of a pair is worth less than the first, and common pairs matter more.
        gain = ((np.log1p(have + counts) - np.log1p(have)) * np.sqrt(frequency)).sum(axis=1)
        best = int(np.argmax(untaken * (gain / (sizes + _COST_OF_A_FILE)).round(9)))
        have += counts[best]
        untaken[best] = False
        covered = float(100 * frequency[have > 0].sum() / frequency.sum())
        suggestions.append(Suggestion(names[best], int(sizes[best]), covered))
    return suggestions


def _count_class_pairs(segmentations: list[Segmentation], phone_set: PhoneSet) -> np.ndarray:
    """Shape (recordings, class pairs)."""
    classes = list(PhoneClass)
    codes: dict[str, int] = {}
    counts = np.zeros((len(segmentations), len(classes), len(classes)))
    for row, segmentation in zip(counts, segmentations, strict=True):
        for tier in tiers_at(segmentation, PHONES).values():
            labels = [segment.label for segment in tier]
            codes |= {label: classes.index(phone_set.describe(label).kind) for label in set(labels) - codes.keys()}
            for pair, count in Counter(pairwise(map(codes.__getitem__, labels))).items():
                row[pair] += count
    return counts.reshape(len(segmentations), len(classes) ** 2)
