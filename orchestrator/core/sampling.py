"""Systematic samples: evenly spaced, so the same input always gives the same sample."""

from collections.abc import Sequence
from typing import TypeVar

from orchestrator.core.timing import TICKS_PER_MINUTE

_Item = TypeVar("_Item")


def spread(items: Sequence[_Item], most: int) -> list[_Item]:
    """At most `most` of the items, evenly spaced."""
    count = min(most, len(items))
    return [items[i * len(items) // count] for i in range(count)]


def sample_minutes(items: Sequence[_Item], minutes: float, *, duration: int) -> list[_Item]:
    """Evenly spaced items that last about so many minutes, and at least one. All together last `duration` ticks."""
    return spread(items, max(1, round(len(items) * minutes * TICKS_PER_MINUTE / max(duration, 1))))
