"""Segments, tiers and the segmentation of a recording: what is written, read back, scored and refined."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import NamedTuple, Self

PHRASES, WORDS, SYLLABLES, PHONES, NOISES = "phrases", "words", "syllables", "phones", "noises"
LEVELS = (WORDS, SYLLABLES, PHONES)
SILENCE = ""
CLOSURE_SUFFIX = "_cl"
BREATH, CLICK, MUSIC, MISMATCH = "[breath]", "[click]", "[music]", "[mismatch]"
NOT_SPEECH = (BREATH, CLICK, MUSIC)
UNTRANSCRIBED = "[untranscribed]"
FLAGGED_BELOW = 0.5


class Segment(NamedTuple):
    """A labelled stretch of a recording, in ticks of 100 ns. Silence has the empty label."""

    start: int
    end: int
    label: str
    uncertainty: int | None = None
    """How far `start` may be off, in ticks, where the recipe estimates it. Nine in ten are within it."""
    confidence: float | None = None
    """Of a word or a phone, from 0 to 1: how well it fits its sound."""
    flagged: bool = False
    """It is a word that was probably not said like this, or whose edges are in doubt, or untranscribed speech."""

    @property
    def reason(self) -> str:
        return flag_reason(self.flagged, self.confidence)


def segments_of(*columns: Iterable[object]) -> Iterator[Segment]:
    """From a column for each field, as far as the shortest reaches. It is three times as fast as `Segment`."""
    return map(tuple.__new__, repeat(Segment), zip(*columns, strict=False))


def flag_reason(flagged: bool, confidence: float | None) -> str:
    """Why a word is flagged: "word" if it does not fit its sound, "edge" if only its edges are in doubt, or empty."""
    return "" if not flagged else "word" if confidence is None or confidence < FLAGGED_BELOW else "edge"


class Tier(tuple[Segment, ...]):
    """Segments in the order of time."""

    __slots__ = ()

    @classmethod
    def filled(cls, segments: Iterable[Segment], duration: int) -> Self:
        """The segments, in order, with silence between them and neighbouring silences joined."""
        tier: list[Segment] = []
        time, uncertainty = 0, None
        for segment in segments:
            if segment.label == SILENCE:
                uncertainty = segment.uncertainty if segment.start == time else uncertainty
                continue
            if segment.start > time:
                tier.append(Segment(time, segment.start, SILENCE, uncertainty))
            tier.append(segment)
            time, uncertainty = segment.end, None
        if time < duration:
            tier.append(Segment(time, duration, SILENCE, uncertainty))
        return cls(tier)

    def crop(self, start: int, end: int) -> "Tier":
        """What lies between two times, counted from the first."""
        inside = self[bisect_right(self, start, key=lambda s: s.end) : bisect_left(self, end, key=lambda s: s.start)]
        return Tier(s._replace(start=max(s.start, start) - start, end=min(s.end, end) - start) for s in inside)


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
    left_out: tuple[Segment, ...] = ()
    """Words of the transcript that were not said. They have no length, and are in no tier."""

    def tier(self, level: str, speaker: str | None = None) -> Tier:
        """A tier such as "phones". It is empty if there is none."""
        return self.tiers_at(level).get(speaker, Tier())

    def tiers_at(self, level: str) -> dict[str | None, Tier]:
        """The tiers of one level by speaker. A tier that names no speaker is under None."""
        suffix = tier_name("", level)
        return {
            None if name == level else name.removesuffix(suffix): tier
            for name, tier in self.tiers.items()
            if name == level or name.endswith(suffix)
        }


def tier_name(speaker: str, level: str) -> str:
    """The Montreal Forced Aligner's convention, which Praat scripts already know."""
    return f"{speaker} - {level}"
