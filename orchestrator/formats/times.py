"""Times as people and programs write them in tables and subtitles."""

import re
from decimal import Decimal

from orchestrator.core.timing import TICKS_PER_SECOND

_TIME = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,4}):)?(\d{1,12}(?:[.,]\d*)?(?:[eE][-+]?\d{1,2})?|[.,]\d+)", re.ASCII)


def parse_time(text: str, *, unit: int = TICKS_PER_SECOND) -> int | None:
    """Ticks from `1.5`, `1,5`, `0:01.5` or `0:00:01,500`, or None. A plain number counts `unit` ticks."""
    if not (match := _TIME.fullmatch(text.strip())):
        return None
    hours, minutes, number = match[1], match[2], Decimal(match[3].replace(",", "."))
    if minutes is None:
        return round(number * unit)
    if number >= 60 or (hours is not None and int(minutes) >= 60):
        return None
    return round((3600 * int(hours or 0) + 60 * int(minutes) + number) * TICKS_PER_SECOND)
