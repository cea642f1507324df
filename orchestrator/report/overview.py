"""What the report and run.json say of all recordings. The overviews of a corpus's parts add up."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, Self

from orchestrator.core.segmentation import UNTRANSCRIBED, WORDS, Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.records import Corpus
from orchestrator.language.words import spelling_key
from orchestrator.report.clips import MOST_CLIPS
from orchestrator.report.findings import Findings, mismatches
from orchestrator.report.phones import PhoneLengths
from orchestrator.report.vowels import Vowels

MOST_ROWS = 5000
"""Of each table of the report."""
_FEWEST_TIMES, _POOR_CONFIDENCE = 2, 0.6


class Ranked(NamedTuple):
    """In their order, those with a flag come first, then the others by falling score, and those without one last."""

    unflagged: bool
    unscored: bool
    fit: float
    name: str
    seconds: float
    flag: str

    @property
    def row(self) -> list[object]:
        score = None if self.unscored or math.isinf(self.fit) else round(-self.fit, 2) + 0.0
        return [self.name, score, self.seconds, self.flag]


@dataclass(slots=True)
class Overview:
    names: list[str]
    duration: int
    speakers: set[str]
    words: Counter[str]
    poor: list[tuple[str, float]]
    """Each time that a word's confidence was poor."""
    lengths: PhoneLengths
    ranked: list[Ranked]
    """At least the most doubtful, in no order."""
    vowels: Vowels = field(default_factory=Counter)

    @classmethod
    def of(cls, corpus: Corpus, segmentations: Mapping[str, Segmentation]) -> Self:
        items = segmentations.items()
        tiers = (tier for _, s in items if not s.flagged for tier in s.tiers_at(WORDS).values())
        said = (word for tier in tiers for word in tier if word.label != UNTRANSCRIBED)
        judged = [(spelling_key(word.label), word.confidence) for word in said if word.confidence is not None]
        return cls(
            list(segmentations),
            sum(s.duration for _, s in items),
            {utterance.speaker for utterance in corpus.utterances},
            Counter(word for word, _ in judged),
            [(word, confidence) for word, confidence in judged if confidence < _POOR_CONFIDENCE],
            PhoneLengths().count(segmentations, corpus.phone_set),
            [_rank(name, s) for name, s in items],
        )

    def add(self, other: "Overview") -> None:
        self.names += other.names
        self.duration += other.duration
        self.speakers |= other.speakers
        self.words.update(other.words)
        self.poor += other.poor
        self.lengths.add(other.lengths)
        self.ranked += other.ranked
        self.vowels.update(other.vowels)
        if len(self.ranked) > 2 * MOST_ROWS:
            self.ranked = self.most_doubtful()

    def most_doubtful(self) -> list[Ranked]:
        return sorted(self.ranked)[:MOST_ROWS]

    def mispronounced(self) -> list[tuple[str, int, float]]:
        """The words that fit badly in over two thirds of their occurrences, each with its count and its confidence."""
        found = []
        for word, pairs in groupby(sorted(self.poor), lambda pair: pair[0]):
            values, times = [confidence for _, confidence in pairs], self.words[word]
            if times >= _FEWEST_TIMES and len(values) > (most := 2 * times // 3):
                found.append((word, times, values[most]))
        return sorted(found, key=lambda row: (-row[1], row[0]))

    def played(self, findings: Findings) -> set[str]:
        """The recordings that the report has clips of."""
        words = findings.in_turns()[:MOST_CLIPS]
        return {*(ranked.name for ranked in self.most_doubtful()[:MOST_CLIPS]), *(found.recording for found in words)}


def _rank(name: str, segmentation: Segmentation) -> Ranked:
    flag = "flagged" if segmentation.flagged else "mismatch" if mismatches(segmentation) else ""
    score = math.nan if segmentation.score is None else float(segmentation.score)
    seconds = round(ticks_to_seconds(segmentation.duration), 2)
    return Ranked(not flag, math.isnan(score), 0.0 if math.isnan(score) else -score, name, seconds, flag)
