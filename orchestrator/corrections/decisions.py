"""corrections/decisions/NAME.json: what a user has decided about one recording, and on which content."""

import json
from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from orchestrator.core.errors import InputError
from orchestrator.core.faults import Fault, FaultKind, Span
from orchestrator.core.segmentation import Segment
from orchestrator.core.timing import seconds_to_ticks, ticks_to_seconds
from orchestrator.corrections.patches import Patch

# In seconds. A later run finds the same fault at nearly the same time.
_NEAR = 0.3
_ONE_KIND = {FaultKind.DOUBTFUL_EDGE: FaultKind.FLAGGED_WORD}


class _Stored(BaseModel):
    """Times are in seconds."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class KnownFault(_Stored):
    """A fault, as far as it takes to know it again."""

    kind: FaultKind
    text: str = ""
    start: float | None = None
    end: float | None = None
    confidence: float | None = None

    @classmethod
    def of(cls, fault: Fault) -> "KnownFault":
        return cls.model_validate({key: value for key, value in fault.as_json().items() if key in cls.model_fields})

    def fault(self, recording: str, file: str = "") -> Fault:
        return Fault.from_json({**self.model_dump(), "recording": recording, "file": file})

    def covers(self, fault: Fault) -> bool:
        if (_ONE_KIND.get(self.kind, self.kind), self.text) != (_ONE_KIND.get(fault.kind, fault.kind), fault.text):
            return False
        if fault.span is None or self.start is None or self.end is None:
            return fault.span is None and self.start is None
        start, end = map(ticks_to_seconds, fault.span)
        return abs(start - self.start) <= max(_NEAR, (end - start) / 2) and abs(end - self.end) <= max(
            _NEAR, (end - start) / 2
        )


class SetBoundary(_Stored):
    """One that the user has set."""

    speaker: str | None = None
    time: float


class NewText(_Stored):
    """A stretch that was aligned again, with the text that the user gave it."""

    speaker: str | None = None
    start: float
    end: float
    text: str
    readings: dict[str, str] = {}
    """What was said for its numbers and abbreviations."""
    faults: list[KnownFault] = []
    """Those that were found then."""

    @property
    def span(self) -> Span:
        return seconds_to_ticks(self.start), seconds_to_ticks(self.end)


class Decisions(_Stored):
    format_version: Literal[1] = 1
    audio: str = ""
    """The SHA-256 of the audio file."""
    transcript: str = ""
    """And of the transcript's text."""
    excluded: bool = False
    accepted: list[KnownFault] = []
    boundaries: list[SetBoundary] = []
    texts: list[NewText] = []
    textgrid: str = ""
    """The SHA-256 of the corrected TextGrid as the editor wrote it."""
    pending: list[dict[str, list[tuple[float, float, str]]]] = []
    """Changes that this TextGrid does not have yet. That of a long recording takes seconds to write."""

    def patches(self) -> list[Patch]:
        return [
            {
                name: [Segment(seconds_to_ticks(a), seconds_to_ticks(b), label) for a, b, label in rows]
                for name, rows in patch.items()
            }
            for patch in self.pending
        ]

    def with_patch(self, patch: Patch) -> "Decisions":
        stored = {
            name: [(ticks_to_seconds(s.start), ticks_to_seconds(s.end), s.label) for s in new]
            for name, new in patch.items()
        }
        return self.model_copy(update={"pending": [*self.pending, stored]}) if patch else self

    def locks(self, lane: str | None) -> list[int]:
        return sorted(seconds_to_ticks(boundary.time) for boundary in self.boundaries if boundary.speaker == lane)

    def corrects(self, fault: Fault) -> bool:
        """Whether the fault was found in a text that has been replaced, or at an edge that has been set."""
        if fault.span is None:
            return fault.kind is FaultKind.FLAGGED and bool(self.texts)
        if any(text.span[0] <= sum(fault.span) // 2 <= text.span[1] for text in self.texts):
            return True
        start, end = map(ticks_to_seconds, fault.span)
        return fault.kind is FaultKind.DOUBTFUL_EDGE and any(
            start - _NEAR <= b.time <= end + _NEAR for b in self.boundaries
        )

    def accepts(self, fault: Fault) -> bool:
        return any(mark.covers(fault) for mark in self.accepted)

    def new_faults(self, recording: str, file: str = "") -> list[Fault]:
        return [mark.fault(recording, file) for text in self.texts for mark in text.faults]

    def open_faults(self, recording: str, faults: Iterable[Fault]) -> list[Fault]:
        """Those of a run that are left, and those of the new texts."""
        old = list(faults)
        found = [*(f for f in old if not self.corrects(f)), *self.new_faults(recording, old[0].file if old else "")]
        return (
            []
            if self.excluded
            else sorted((f for f in dict.fromkeys(found) if not self.accepts(f)), key=lambda f: f.start)
        )


def format_decisions(decisions: Decisions) -> bytes:
    stored = {"format_version": decisions.format_version, **decisions.model_dump(mode="json", exclude_defaults=True)}
    return (json.dumps(stored, indent=1, ensure_ascii=False) + "\n").encode(errors="backslashreplace")


def parse_decisions(text: str) -> Decisions:
    """An error gives the cause without the file's name."""
    try:
        stored = json.loads(text)
        if isinstance(stored, dict) and isinstance(version := stored.get("format_version"), int) and version > 1:
            raise InputError("written by a newer autoseg-htk; upgrade")
        return Decisions.model_validate(stored)
    except ValidationError as error:
        cause = f"{'.'.join(map(str, error.errors()[0]['loc']))}: {error.errors()[0]['msg']}"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise InputError(f"damaged ({cause}); restore it, or delete it to take its decisions back")
