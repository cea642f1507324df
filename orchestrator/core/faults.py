"""The one record of what is wrong with a recording. Warnings, run.json, the report and `--strict` are views of it."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from orchestrator.core.timing import seconds_to_ticks, ticks_to_seconds

Span = tuple[int, int]
"""A start and an end, in ticks from the start of the recording."""


class FaultKind(StrEnum):
    """The values are stored in run.json, and docs/reference/outputs.md explains them."""

    SKIPPED = "skipped"
    FLAGGED = "flagged"
    MISMATCH = "mismatch"
    FLAGGED_WORD = "flagged_word"
    DOUBTFUL_EDGE = "doubtful_edge"
    LEFT_OUT = "left_out"
    UNTRANSCRIBED = "untranscribed"
    UNKNOWN_WORD = "unknown_word"
    GUESSED = "guessed"


_MEANINGS = {
    FaultKind.FLAGGED_WORD: '"{}" fits its sound badly',
    FaultKind.DOUBTFUL_EDGE: 'the edges of "{}" may be far off',
    FaultKind.LEFT_OUT: '"{}" was not said',
    FaultKind.UNTRANSCRIBED: "the transcript lacks some speech",
    FaultKind.UNKNOWN_WORD: '"{}" has no pronunciation',
    FaultKind.GUESSED: 'the pronunciation of "{}" is a guess',
}


class Fault(NamedTuple):
    kind: FaultKind
    recording: str
    span: Span | None = None
    """None if it concerns the whole recording."""
    text: str = ""
    """The words or the phone that it is about."""
    detail: str = ""
    """The cause and the way out, unless the kind says it all."""
    file: str = ""
    """The file to correct, relative to the corpus."""
    confidence: float | None = None

    @property
    def start(self) -> int:
        return self.span[0] if self.span else 0

    def __str__(self) -> str:
        detail = self.detail or _MEANINGS.get(self.kind, "").format(self.text)
        return f"{describe_span(self.recording, self.span)}: {detail}"

    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> "Fault":
        timed = entry.get("start") is not None
        span = (seconds_to_ticks(entry["start"]), seconds_to_ticks(entry["end"])) if timed else None
        text, detail, file = (str(entry.get(key, "")) for key in ("text", "detail", "file"))
        return cls(FaultKind(entry["kind"]), str(entry["recording"]), span, text, detail, file, entry.get("confidence"))

    def as_json(self) -> dict[str, object]:
        start, end = map(ticks_to_seconds, self.span) if self.span else (None, None)
        rest = {key: getattr(self, key) for key in ("text", "detail", "file", "confidence")}
        return {"kind": self.kind, "recording": self.recording, "start": start, "end": end, **rest}


def describe_span(recording: str, span: Span | None) -> str:
    """How a message names a recording, or a stretch of it."""
    return f"{recording}, {ticks_to_seconds(span[0]):.1f} to {ticks_to_seconds(span[1]):.1f} s" if span else recording
