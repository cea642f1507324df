"""Tiers as users bring them, from Praat, ELAN, subtitles or a table."""

from typing import NamedTuple

from orchestrator.core.segmentation import Segment


class OwnTier(NamedTuple):
    name: str
    segments: tuple[Segment, ...]
    """In the order of time. They may leave gaps, and overlap."""
    points: bool = False
    """Each segment is an instant, as on Praat's point tiers."""
    parent: str | None = None
    """The tier on which it depends in ELAN."""
    participant: str = ""
