"""A result's sentences, each with the faults that keep it out of training data."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from orchestrator.core.faults import Fault, FaultKind, Span
from orchestrator.core.segmentation import MISMATCH, NOT_SPEECH, PHRASES, UNTRANSCRIBED, WORDS, Segmentation
from orchestrator.core.timing import TICKS_PER_MINUTE
from orchestrator.corpus.records import Utterance

LOW_CONFIDENCE = "low_confidence"
_OF_STRETCHES = (FaultKind.FLAGGED, FaultKind.MISMATCH, FaultKind.SKIPPED)
_OF_WORDS = (FaultKind.UNTRANSCRIBED, FaultKind.UNKNOWN_WORD)


class Sentence(NamedTuple):
    """An utterance, or a phrase of a long one."""

    start: int
    end: int
    faults: tuple[tuple[str, str], ...] = ()
    """The kind of each, and the words that it is about."""

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(kind for kind, _ in self.faults))

    @property
    def reason(self) -> str:
        return "; ".join(f"{kind}: {text}" if text else kind for kind, text in self.faults)


def find_sentences(
    segmentation: Segmentation,
    lane: str | None,
    utterances: Sequence[Utterance],
    faults: Sequence[Fault],
    least_confidence: float,
) -> list[Sentence]:
    """One speaker's sentences in order. `utterances` are that speaker's, and `faults` the recording's."""
    phrases = [s for s in segmentation.tier(PHRASES, lane) if s.label.strip() and s.label not in NOT_SPEECH]
    spans = [s[:2] for s in phrases] or sorted((u.start, u.end) for u in utterances) or [(0, segmentation.duration)]
    found: list[dict[tuple[str, str], None]] = [{} for _ in spans]
    starts, ends = (list(column) for column in zip(*spans, strict=True))

    def note(span: Span, kind: str, text: str) -> None:
        first, stop = bisect_right(ends, span[0]), bisect_left(starts, span[1])
        # A word that is left out has no length, and may lie at an edge.
        if span[0] == span[1]:
            first, stop = bisect_left(ends, span[0]), bisect_right(starts, span[1])
        for own in found[first:stop]:
            own[kind, text] = None

    words = {word[:2]: word for word in segmentation.tier(WORDS, lane) if word.label}
    turns = {(u.start, u.end) for u in utterances}
    for fault in faults:
        span = fault.span or (0, segmentation.duration)
        # A phrase's own mismatch is marked in its tier. Another speaker's turn may overlap ours.
        if fault.kind in _OF_STRETCHES and (fault.span is None or (not phrases and (span in turns or not turns))):
            note(span, fault.kind, "")
        elif fault.kind is FaultKind.LEFT_OUT or (fault.kind in _OF_WORDS and span in words):
            note(span, fault.kind, "" if fault.text == UNTRANSCRIBED else fault.text)
    for phrase in phrases:
        if phrase.label == MISMATCH:
            note(phrase[:2], FaultKind.MISMATCH, "")
    for span, word in words.items():
        if word.confidence is not None and word.confidence < least_confidence and word.label != UNTRANSCRIBED:
            note(span, LOW_CONFIDENCE, word.label)
    return [Sentence(start, end, tuple(own)) for (start, end), own in zip(spans, found, strict=True)]


def sentence_at(sentences: Sequence[Sentence], start: int, end: int) -> Sentence:
    """That in which the middle of a segment lies. Between sentences, one with no faults."""
    middle = (start + end) // 2
    place = bisect_right(sentences, middle, key=lambda sentence: sentence.start) - 1
    return sentences[place] if place >= 0 and middle < sentences[place].end else Sentence(start, end)


def describe_cleaning(counts: Mapping[str, int]) -> dict[str, float]:
    """For run.json, from the sentences and ticks that were kept and rejected."""
    sentences = {fate: counts.get(fate, 0) for fate in ("kept", "rejected")}
    return sentences | {
        f"{fate}_minutes": round(counts.get(f"{fate} ticks", 0) / TICKS_PER_MINUTE, 2) for fate in sentences
    }
