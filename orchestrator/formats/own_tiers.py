"""Tiers as users bring them, from Praat, ELAN, subtitles or a table."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from orchestrator.core.segmentation import LEVELS, PHRASES, SILENCE, Segment, Tier
from orchestrator.core.timing import TICKS_PER_MS

_ROUNDING = TICKS_PER_MS


class OwnTier(NamedTuple):
    name: str
    segments: tuple[Segment, ...]
    """In the order of time. They may leave gaps, and overlap."""
    points: bool = False
    """Each segment is an instant, as on Praat's point tiers."""
    parent: str | None = None
    """The tier on which it depends in ELAN."""
    participant: str = ""
    joined: tuple[Segment, ...] = ()
    """If some segments have only an order and no times of their own: all, with those joined."""
    untimed: tuple[str, ...] = ()
    """The ids of the annotations that have no time at all, and are not among the segments."""


def unused_name(name: str, taken: Collection[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} ({number})"
    return candidate


def cover(segments: Iterable[Segment], duration: int) -> Tier:
    """Ordered segments as a tier from 0 to `duration`, with silence in the gaps. An overlap goes to the earlier one."""
    tier, reached = [], 0
    for segment in segments:
        start, end = max(segment.start, reached), min(segment.end, duration)
        if end > start:
            if start > reached:
                tier.append(Segment(reached, start, SILENCE))
            tier.append(segment if (start, end) == segment[:2] else segment._replace(start=start, end=end))
            reached = end
    return Tier([*tier, Segment(reached, duration, SILENCE)] if reached < duration else tier)


def fit_tiers(tiers: Iterable[OwnTier], duration: int, *, taken: Iterable[str]) -> list[OwnTier]:
    """The tiers as Praat can hold them below those that are `taken`. Segments that overlap go to a further tier."""
    fitted, names = [], set(taken)
    for tier in tiers:
        # The user's `words` must not pass for ours where we have none.
        if tier.name.rpartition(" - ")[2] in (PHRASES, *LEVELS):
            names.add(tier.name)
        if tier.points:
            lanes = [[s._replace(start=min(s.start, duration), end=min(s.end, duration)) for s in tier.segments]]
        else:
            lanes = [list(cover(lane, duration)) for lane in _lanes(tier.segments)]
        for lane in lanes:
            names.add(name := unused_name(tier.name, names))
            fitted.append(OwnTier(name, tuple(lane), tier.points))
    return fitted


def _lanes(segments: Iterable[Segment]) -> list[list[Segment]]:
    lanes: list[list[Segment]] = [[]]
    for segment in segments:
        if (free := next((x for x in lanes if not x or x[-1].end <= segment.start + _ROUNDING), None)) is None:
            lanes.append(free := [])
        free.append(segment)
    return lanes
