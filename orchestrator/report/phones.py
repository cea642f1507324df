"""What the phones tiers of a run say as a whole."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.language.phones import PhoneClass, PhoneSet

_POSITIONS = {kind: position for position, kind in enumerate(PhoneClass)}


class Durations(NamedTuple):
    phone: str
    tokens: int
    percentiles: list[float]
    """The 5th, 25th, 50th, 75th and 95th, in ms."""


@dataclass(slots=True)
class PhoneLengths:
    """A histogram for each phone, with its stress variants together. Those of a corpus's parts add up."""

    counts: dict[tuple[int, str], Counter[int]] = field(default_factory=dict)
    """In ms, by the position of the phone's class, and its name."""

    def count(self, segmentations: Mapping[str, Segmentation], phone_set: PhoneSet) -> Self:
        tiers = [tier for segmentation in segmentations.values() for tier in segmentation.tiers_at(PHONES).values()]
        found: defaultdict[str, list[int]] = defaultdict(list)
        for segment in chain.from_iterable(tiers):
            found[segment[2]].append(segment[1] - segment[0])
        for label, lengths in found.items():
            if (phone := phone_set.describe(label)).kind is not PhoneClass.SILENCE:
                rounded = (np.array(lengths) + TICKS_PER_MS // 2) // TICKS_PER_MS
                self._of((_POSITIONS[phone.kind], phone.base)).update(rounded.tolist())
        return self

    def add(self, other: "PhoneLengths") -> None:
        for phone, counts in other.counts.items():
            self._of(phone).update(counts)

    def durations(self) -> list[Durations]:
        """In the order of the phone classes."""
        found = []
        for (_, base), counts in sorted(self.counts.items()):
            lengths, weights = zip(*counts.items(), strict=True)
            percentiles = np.percentile(lengths, (5, 25, 50, 75, 95), weights=weights, method="inverted_cdf")
            found.append(Durations(base, counts.total(), percentiles.tolist()))
        return found

    def _of(self, phone: tuple[int, str]) -> Counter[int]:
        if phone not in self.counts:
            self.counts[phone] = Counter()
        return self.counts[phone]
