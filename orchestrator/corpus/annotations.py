"""What a recording's transcript holds besides the text, and the results keep."""

from collections.abc import Mapping
from typing import NamedTuple

from orchestrator.formats.own_tiers import OwnTier


class Annotation(NamedTuple):
    speakers: tuple[str, ...] = ()
    """In the transcript's order."""
    tiers: tuple[OwnTier, ...] = ()
    eaf: str = ""
    """The ELAN document that the tiers came from."""
    voices: Mapping[int, tuple[str, ...]] | None = None
    """Where subtitles of several people were joined: for each utterance, by its start, who speaks each line."""
