"""The words that need a look, for the report, run.json and the terminal."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, groupby, zip_longest
from typing import NamedTuple, Self

from orchestrator.core.segmentation import UNTRANSCRIBED, WORDS, Segment, Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.language.words import spelling_key

_FEWEST_TIMES, _POOR_CONFIDENCE = 2, 0.6


class Found(NamedTuple):
    recording: str
    word: Segment

    def as_json(self) -> dict[str, object]:
        start, end = ticks_to_seconds(self.word.start), ticks_to_seconds(self.word.end)
        return {"recording": self.recording, "start": start, "end": end, "text": self.word.label}


class Mispronounced(NamedTuple):
    word: str
    times: int
    confidence: float


class Findings(NamedTuple):
    doubtful: list[Found]
    """Flagged words, the least confident first."""
    left_out: list[Found]
    untranscribed: list[Found]
    mispronounced: list[Mispronounced]
    """Words that fit badly wherever they occur."""

    @property
    def flagged(self) -> int:
        return len(self.doubtful) + len(self.left_out) + len(self.untranscribed)

    def in_turns(self) -> Iterator[Found]:
        """One of each kind in turn, so that the first few show every kind."""
        return filter(None, chain.from_iterable(zip_longest(self.doubtful, self.left_out, self.untranscribed)))

    def as_json(self) -> dict[str, object]:
        return {
            "flagged_words": [{**found.as_json(), "confidence": found.word.confidence} for found in self.doubtful],
            "left_out": [found.as_json() for found in self.left_out],
            "untranscribed": [found.as_json() for found in self.untranscribed],
            "doubtful_pronunciations": [word._asdict() for word in self.mispronounced],
        }

    def warnings(self) -> Iterator[str]:
        if self.left_out:
            yield f"words that were not said are left out: {_some(self.left_out)}; --every-word keeps them in"
        if self.untranscribed:
            yield f"speech that the transcript lacks is marked {UNTRANSCRIBED}: {_some(self.untranscribed)}"


@dataclass(slots=True)
class WordTally:
    """Those of a corpus's parts add up."""

    findings: Findings = field(default_factory=lambda: Findings([], [], [], []))
    counts: Counter[str] = field(default_factory=Counter)
    poor: list[tuple[str, float]] = field(default_factory=list)
    """Each time that a word's confidence was poor."""

    def count(self, segmentations: Mapping[str, Segmentation]) -> Self:
        """The words of a recording that is flagged as a whole say nothing more."""
        findings, judged = self.findings, list[tuple[str, float]]()
        for name, segmentation in sorted(segmentations.items()):
            findings.left_out.extend(Found(name, word) for word in segmentation.left_out)
            for word in (word for tier in segmentation.tiers_at(WORDS).values() for word in tier):
                if word.flagged and word.label == UNTRANSCRIBED:
                    findings.untranscribed.append(Found(name, word))
                elif word.confidence is not None and not segmentation.flagged:
                    judged.append((spelling_key(word.label), word.confidence))
                    if word.flagged:
                        findings.doubtful.append(Found(name, word))
        self.counts.update(key for key, _ in judged)
        self.poor += [(key, confidence) for key, confidence in judged if confidence < _POOR_CONFIDENCE]
        return self

    def add(self, other: "WordTally") -> None:
        self.findings.doubtful.extend(other.findings.doubtful)
        self.findings.left_out.extend(other.findings.left_out)
        self.findings.untranscribed.extend(other.findings.untranscribed)
        self.counts.update(other.counts)
        self.poor += other.poor

    def conclude(self) -> Findings:
        mispronounced = []
        for key, pairs in groupby(sorted(self.poor), lambda pair: pair[0]):
            values, times = [confidence for _, confidence in pairs], self.counts[key]
            if times >= _FEWEST_TIMES and len(values) > (most := 2 * times // 3):
                mispronounced.append(Mispronounced(key, times, values[most]))
        return self.findings._replace(
            doubtful=sorted(self.findings.doubtful, key=lambda found: found.word.confidence or 0.0),
            mispronounced=sorted(mispronounced, key=lambda word: (-word.times, word.word)),
        )


def find_words(segmentations: Mapping[str, Segmentation]) -> Findings:
    return WordTally().count(segmentations).conclude()


def left_out_places(segmentation: Segmentation, start: int, end: int) -> list[tuple[int, str]]:
    """The times in a span at which words were left out, each with those words."""
    places: dict[int, list[str]] = {}
    for word in segmentation.left_out:
        if start <= word.start <= end:
            places.setdefault(word.start, []).append(word.label)
    return [(time, " ".join(words)) for time, words in sorted(places.items())]


def _some(found: list[Found]) -> str:
    name, word = found[0]
    text = "" if word.label == UNTRANSCRIBED else f'"{word.label}" in '
    more = f", and {len(found) - 1} more" * (len(found) > 1)
    return f"{text}{name} at {ticks_to_seconds(word.start):.2f} s{more}"
