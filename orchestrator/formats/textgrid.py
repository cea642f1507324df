"""Praat TextGrids.

The `textgrid` package writes them. Its reader goes by lines, so it fails on comments and on hand-made layouts, and
it drops tiny intervals; reading follows Praat's own rule instead: only free-standing numbers, strings and flags count.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import textgrid

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import SILENCE, Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MS, TICKS_PER_SECOND, seconds_to_ticks
from orchestrator.formats.text import read_text

SUFFIX = ".TextGrid"

_TOKEN = re.compile(
    r"""("[^"]*(?:""[^"]*)*"|<\w+>|(?<![^\s=])[-+]?\.?\d[^\s!"]*|")  # a value, or a quote that is never closed
    |![^\n]*|\[[^\]\n"]*\]""",
    re.VERBOSE,
)
# Programs that round each end of an interval on its own leave overlaps up to this size.
_ROUNDING = TICKS_PER_MS
_LONGEST_SECONDS = 1e9


def read_textgrid(path: Path) -> Segmentation:
    """The interval tiers of a long or short text file. A repeated tier name becomes `name (2)`."""
    text = read_text(path)
    try:
        return parse_textgrid(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_textgrid(text: str) -> Segmentation:
    """As `read_textgrid`. An error gives the cause without the file's name."""
    try:
        return _parse(_Values(text))
    except ValueError as error:
        raise InputError(f"not a usable TextGrid ({error}); open it in Praat and choose 'Save as text file'") from None


def format_textgrid(segmentation: Segmentation) -> str:
    """Praat's long text form, with exact times."""
    # The package is given times as text, so that no float comes between us and the file. Tiers share most of them.
    edges = {0, segmentation.duration, *(s.end for segments in segmentation.tiers.values() for s in segments)}
    times = {ticks: format_seconds(ticks) for ticks in edges}
    start, end = times[0], times[segmentation.duration]
    grid = textgrid.TextGrid(minTime=start, maxTime=end)
    for name, segments in segmentation.tiers.items():
        # The package escapes labels, but not names.
        tier = textgrid.IntervalTier(name.replace('"', '""'), start, end)
        tier.intervals = [_Interval(times.get(a) or format_seconds(a), times[b], label) for a, b, label, _ in segments]
        grid.tiers.append(tier)
    parts: list[str] = []
    grid.write(SimpleNamespace(write=parts.append, close=lambda: None))
    return "".join(parts)


def format_seconds(ticks: int) -> str:
    """Seconds with all seven decimals, and never an exponent."""
    whole, fraction = divmod(ticks, TICKS_PER_SECOND)
    return f"{whole}.{fraction:07d}"


@dataclass(slots=True)
class _Interval:
    """What the package's writer reads of an interval. Its own class would compare the times as text."""

    minTime: str
    maxTime: str
    mark: str


class _Values:
    """The values of a Praat text file in order. Each method raises ValueError if the next one is of another kind."""

    def __init__(self, text: str) -> None:
        self._tokens = filter(None, _TOKEN.findall(text))

    def token(self) -> str:
        token = next(self._tokens, None)
        if token is None or token == '"':
            raise ValueError("it ends too early" if token is None else "a quote is never closed")
        return token

    def string(self) -> str:
        token = self.token()
        if token[0] != '"':
            raise ValueError(f"found {token[:40]} where a quoted text should be")
        return token[1:-1].replace('""', '"')

    def number(self) -> float:
        token = self.token()
        try:
            if abs(value := float(token)) < _LONGEST_SECONDS:
                return value
        except ValueError:
            pass
        raise ValueError(f"found {token[:40]} where a number should be")

    def time(self) -> int:
        return max(0, seconds_to_ticks(self.number()))

    def exhausted(self) -> bool:
        return next(self._tokens, None) is None


def _parse(values: _Values) -> Segmentation:
    try:
        recognised = values.string().startswith("ooTextFile") and values.string() == "TextGrid"
    except ValueError:
        recognised = False
    if not recognised:
        raise ValueError("it lacks the header of a TextGrid in text form")
    _, duration = values.time(), values.time()
    found: dict[str, list[Segment]] = {}
    for _ in range(0 if values.token() == "<absent>" else int(values.number())):
        kind, name = values.string(), values.string()
        _, _, size = values.time(), values.time(), int(values.number())
        if kind == "IntervalTier":
            segments = [Segment(values.time(), values.time(), values.string()) for _ in range(size)]
            duration = max([duration, *(segment.end for segment in segments)])
            found[_unused(name, found)] = segments
        elif kind == "TextTier":
            for _ in range(size):
                values.time(), values.string()
        else:
            raise ValueError(f"tier {name!r} is of the unknown class {kind[:40]!r}")
    if not values.exhausted():
        raise ValueError("it holds more than its sizes announce")
    if not duration:
        raise ValueError("it has no duration")
    return Segmentation(duration, {name: _cover(name, segments, duration) for name, segments in found.items()})


def _unused(name: str, taken: Iterable[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} ({number})"
    return candidate


def _cover(name: str, segments: list[Segment], duration: int) -> Tier:
    """The segments in order, with silence in the gaps."""
    tier, reached = [], 0
    for segment in sorted(segments):
        start, end, label, _ = segment
        if end == start:
            continue
        if end < start or start < reached - _ROUNDING:
            fault = "ends before it starts" if end < start else "overlaps the one before"
            raise ValueError(f"in tier {name!r}, the interval at {start / TICKS_PER_SECOND} s {fault}")
        if start > reached:
            tier.append(Segment(reached, start, SILENCE))
        if end > reached:
            tier.append(segment if start >= reached else Segment(reached, end, label))
            reached = end
    if reached < duration:
        tier.append(Segment(reached, duration, SILENCE))
    return Tier(tier)
