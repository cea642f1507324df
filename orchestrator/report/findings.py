"""The words that need a look, for the report, run.json and the terminal."""

from collections.abc import Iterator, Mapping
from itertools import chain, zip_longest
from typing import NamedTuple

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


def find_words(segmentations: Mapping[str, Segmentation]) -> Findings:
    """The words of a recording that is flagged as a whole say nothing more."""
    findings, confidences = Findings([], [], [], []), dict[str, list[float]]()
    for name, segmentation in sorted(segmentations.items()):
        findings.left_out.extend(Found(name, word) for word in segmentation.left_out)
        for word in (word for tier in segmentation.tiers_at(WORDS).values() for word in tier):
            if word.flagged and word.label == UNTRANSCRIBED:
                findings.untranscribed.append(Found(name, word))
            elif word.confidence is not None and not segmentation.flagged:
                confidences.setdefault(spelling_key(word.label), []).append(word.confidence)
                if word.flagged:
                    findings.doubtful.append(Found(name, word))
    findings.doubtful.sort(key=lambda found: found.word.confidence or 0.0)
    for key, values in confidences.items():
        if len(values) >= _FEWEST_TIMES and (middle := sorted(values)[2 * len(values) // 3]) < _POOR_CONFIDENCE:
            findings.mispronounced.append(Mispronounced(key, len(values), middle))
    findings.mispronounced.sort(key=lambda word: (-word.times, word.word))
    return findings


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
