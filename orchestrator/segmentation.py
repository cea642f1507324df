"""The one segmentation type: what is written, read back, scored and refined."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

PHRASES, WORDS, SYLLABLES, PHONES = "phrases", "words", "syllables", "phones"
SILENCE = ""
CLOSURE_SUFFIX = "_cl"
BREATH, CLICK, MISMATCH = "[breath]", "[click]", "[mismatch]"


class Segment(NamedTuple):
    """A labelled stretch of a recording, in ticks of 100 ns. Silence has the empty label."""

    start: int
    end: int
    label: str
    uncertainty: int | None = None
    """How far `start` may be off, in ticks, where the recipe estimates it."""


Tier = tuple[Segment, ...]


@dataclass(frozen=True, slots=True)
class Segmentation:
    """Named tiers over one recording. Each covers 0..duration with no gap and no empty segment.

    Where several people speak in one recording, tiers are named by `tier_name`.
    """

    duration: int
    tiers: Mapping[str, Tier]
    score: float | None = None
    """Doubt that the transcript fits the audio: near 0 is typical of the corpus, higher is worse."""
    flagged: bool = False
    """The transcript probably does not belong to the audio."""


def tier_name(speaker: str, level: str) -> str:
    """The Montreal Forced Aligner's convention, which Praat scripts already know."""
    return f"{speaker} - {level}"
