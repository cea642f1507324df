"""What the report and run.json say of all recordings. The overviews of a corpus's parts add up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.records import Corpus
from orchestrator.report.clips import MOST_CLIPS, mismatches
from orchestrator.report.findings import Findings, WordTally
from orchestrator.report.phones import PhoneLengths

MOST_ROWS = 5000
"""Of each table of the report."""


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
    flagged: list[str]
    stretches: list[tuple[str, float, float]]
    """Those that do not match their transcripts."""
    duration: int
    speakers: set[str]
    words: WordTally
    lengths: PhoneLengths
    ranked: list[Ranked]
    """At least the most doubtful, in no order."""

    @classmethod
    def of(cls, corpus: Corpus, segmentations: Mapping[str, Segmentation]) -> Self:
        items = segmentations.items()
        return cls(
            list(segmentations),
            [name for name, s in items if s.flagged],
            [(name, ticks_to_seconds(m.start), ticks_to_seconds(m.end)) for name, s in items for m in mismatches(s)],
            sum(s.duration for _, s in items),
            {utterance.speaker for utterance in corpus.utterances},
            WordTally().count(segmentations),
            PhoneLengths().count(segmentations, corpus.phone_set),
            [_rank(name, s) for name, s in items],
        )

    def add(self, other: "Overview") -> None:
        self.names += other.names
        self.flagged += other.flagged
        self.stretches += other.stretches
        self.duration += other.duration
        self.speakers |= other.speakers
        self.words.add(other.words)
        self.lengths.add(other.lengths)
        self.ranked += other.ranked
        if len(self.ranked) > 2 * MOST_ROWS:
            self.ranked = self.most_doubtful()

    def most_doubtful(self) -> list[Ranked]:
        return sorted(self.ranked)[:MOST_ROWS]

    def mismatched_in_part(self) -> list[str]:
        whole = set(self.flagged)
        return [name for name in dict.fromkeys(name for name, *_ in self.stretches) if name not in whole]

    def played(self, findings: Findings) -> set[str]:
        """The recordings that the report has clips of."""
        words = islice(findings.in_turns(), MOST_CLIPS)
        return {*(ranked.name for ranked in self.most_doubtful()[:MOST_CLIPS]), *(found.recording for found in words)}


def _rank(name: str, segmentation: Segmentation) -> Ranked:
    flag = "flagged" if segmentation.flagged else "mismatch" if mismatches(segmentation) else ""
    score = math.nan if segmentation.score is None else float(segmentation.score)
    seconds = round(ticks_to_seconds(segmentation.duration), 2)
    return Ranked(not flag, math.isnan(score), 0.0 if math.isnan(score) else -score, name, seconds, flag)
