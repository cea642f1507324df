"""What the phones tiers of a run say as a whole."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.language.phones import PhoneClass, PhoneSet


class Durations(NamedTuple):
    phone: str
    tokens: int
    percentiles: list[float]
    """The 5th, 25th, 50th, 75th and 95th, in ms."""


def phone_durations(segmentations: Mapping[str, Segmentation], phone_set: PhoneSet) -> list[Durations]:
    """For each phone, with its stress variants together, in the order of the phone classes."""
    by_label = defaultdict(list)
    for segmentation in segmentations.values():
        for tier in segmentation.tiers_at(PHONES).values():
            for start, end, label, *_ in tier:
                by_label[label].append(end - start)
    by_phone: dict[tuple[int, str], list[int]] = defaultdict(list)
    for label, lengths in by_label.items():
        phone = phone_set.describe(label)
        if phone.kind is not PhoneClass.SILENCE:
            by_phone[list(PhoneClass).index(phone.kind), phone.base] += lengths
    return [
        Durations(base, len(lengths), (np.percentile(lengths, (5, 25, 50, 75, 95)) / TICKS_PER_MS).round(1).tolist())
        for (_, base), lengths in sorted(by_phone.items())
    ]
