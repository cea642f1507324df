"""The report's vowel charts: each speaker's median F1 and F2 of each vowel."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from orchestrator.language.phones import PhoneClass, PhoneSet
from orchestrator.report.charts import HEIGHT, WIDTH, Tick

MOST_SPEAKERS = 24
_SHORTEST, _FEWEST, _BIN_HZ = 0.05, 2, 5
Vowels = Counter[tuple[str, str, int, int]]
"""Tokens by speaker, vowel, formant and its frequency. Those of a corpus's parts add up."""


class VowelChart(NamedTuple):
    speaker: str
    vowels: list[tuple[str, float, float, int, int, int]]
    """Each one's name, x and y, F1 and F2, and tokens."""
    x_ticks: list[Tick]
    y_ticks: list[Tick]


def count_vowels(rows: Iterable[Mapping[str, Any]], phone_set: PhoneSet) -> Vowels:
    """Of the monophthongs that are long enough to reach their target, and not in doubt."""
    return Counter(
        (row["speaker"], phone_set.describe(row["phone"]).base, number, round(row[f"f{number}_50"] / _BIN_HZ) * _BIN_HZ)
        for row in rows
        if row["class"] == PhoneClass.VOWEL and row["duration"] >= _SHORTEST and row["f1_50"] and row["f2_50"]
        if not (row["flagged"] or row["faulty"])
        for number in (1, 2)
    )


def vowel_charts(vowels: Vowels) -> list[VowelChart]:
    """For the first speakers, all on the same logarithmic axes, with front vowels to the left and open ones below."""
    found: dict[str, dict[str, list[tuple[int, int]]]] = {}
    for (speaker, vowel, _), group in groupby(sorted(vowels.items()), lambda item: item[0][:3]):
        values, counts = zip(*((key[3], count) for key, count in group), strict=True)
        if (total := sum(counts)) >= _FEWEST:
            median = round(float(np.median(np.repeat(values, counts))))
            found.setdefault(speaker, {}).setdefault(vowel, []).append((median, total))
    found = dict(list(found.items())[:MOST_SPEAKERS])
    pairs = [(f1, f2) for own in found.values() for (f1, _), (f2, _) in own.values()]
    if not pairs:
        return []
    (low1, low2), (high1, high2) = np.min(pairs, axis=0) / 1.1, np.max(pairs, axis=0) * 1.1

    def x(hertz: float) -> float:
        return round(WIDTH * math.log(high2 / hertz) / math.log(high2 / low2), 1)

    def y(hertz: float) -> float:
        return round(HEIGHT * math.log(hertz / low1) / math.log(high1 / low1), 1)

    across = [Tick(x(hertz), str(hertz)) for hertz in (600, 800, 1000, 1500, 2000, 2500, 3000) if low2 < hertz < high2]
    down = [Tick(y(hertz), str(hertz)) for hertz in (200, 300, 400, 500, 600, 800, 1000) if low1 < hertz < high1]
    return [
        VowelChart(
            speaker, [(name, x(f2), y(f1), f1, f2, count) for name, ((f1, count), (f2, _)) in own.items()], across, down
        )
        for speaker, own in found.items()
    ]
