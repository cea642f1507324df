"""What a recording's transcript holds besides the text, and the results keep."""

from collections.abc import Mapping
from typing import NamedTuple

from orchestrator.core.faults import Span
from orchestrator.formats.own_tiers import OwnTier


class Retyped(NamedTuple):
    """A stretch of one speaker's tiers to which a correction gives another text."""

    lane: str | None
    start: int
    end: int
    text: str
    readings: tuple[tuple[str, str], ...] = ()


class Annotation(NamedTuple):
    speakers: tuple[str, ...] = ()
    """In the transcript's order."""
    tiers: tuple[OwnTier, ...] = ()
    eaf: str = ""
    """The ELAN document that the tiers came from."""
    voices: Mapping[int, tuple[str, ...]] | None = None
    """Where subtitles of several people were joined: for each utterance, by its start, who speaks each line."""
    contexts: tuple[tuple[str, str], ...] = ()
    """Where the transcript is a full-context label file: each phone, and its label."""
    subtitles: tuple[bytes, str] | None = None
    """The file of subtitles as it is, and the suffix of its format."""
    cues: tuple[tuple[Span, Span, str], ...] = ()
    """Each one's times in that file, its times once an offset has been corrected, and its text."""
    recognised: bool = False
    """The text is a speech recogniser's."""
    new_texts: tuple[Retyped, ...] = ()

    def tidy(self) -> "Annotation":
        """With the names of speakers and tiers on one line each."""
        tiers = tuple(tier._replace(name=one_line(tier.name)) for tier in self.tiers)
        return self._replace(speakers=tuple(map(one_line, self.speakers)), tiers=tiers)


def one_line(name: str) -> str:
    """A name without line breaks, which Praat reads in a tier's name but other programs do not."""
    return " ".join(name.split()) if name and name.splitlines() != [name] else name
