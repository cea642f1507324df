"""Praat TextGrids.

The `textgrid` package takes several times as long to write them. Its reader goes by lines, so it fails on comments and
on hand-made layouts, and it drops tiny intervals; reading follows Praat's own rule instead: only
free-standing numbers, strings and flags count.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MS, TICKS_PER_SECOND, seconds_to_ticks
from orchestrator.formats.own_tiers import OwnTier, cover, fit_tiers, unused_name
from orchestrator.formats.text import read_text

SUFFIX = ".TextGrid"

_TOKEN = re.compile(
    r"""("[^"]*(?:""[^"]*)*"|<\w+>|(?<![^\s=])[-+]?\.?\d[^\s!"]*|")  # a value, or a quote that is never closed
    |![^\n]*|\[[^\]\n"]*\]""",
    re.VERBOSE,
)
# Praat's rule passes over such a value, and the fault shows only further on.
_NO_NUMBER = re.compile(r'"[^"]*"|![^\n]*|\b(?:xmin|xmax|size|number|time) *=(?![ \t]*[-+]?\.?\d)[ \t]*(\S{0,40})')
# Programs that round each end of an interval on its own leave overlaps up to this size.
_ROUNDING = TICKS_PER_MS
_LONGEST_SECONDS = 1e9
_PIECE = 10_000


def read_textgrid(path: Path) -> Segmentation:
    """The interval tiers of a long or short text file. A repeated tier name becomes `name (2)`."""
    text = read_text(path)
    try:
        return parse_textgrid(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_textgrid(text: str) -> Segmentation:
    """As `read_textgrid`. An error gives the line and the cause without the file's name."""
    duration, tiers = parse_all_tiers(text)
    return Segmentation(duration, {tier.name: Tier(tier.segments) for tier in tiers if not tier.points})


def parse_all_tiers(text: str) -> tuple[int, list[OwnTier]]:
    """The duration and the tiers, point tiers included."""
    values = _Values(text)
    try:
        return _parse(values)
    except ValueError as error:
        advice, (line, cause) = "correct it there, or open it in Praat and choose 'Save as text file'", values.fault()
        raise InputError(f"line {line}: not a usable TextGrid ({cause or error}); {advice}") from None


def format_textgrid(segmentation: Segmentation, own: Sequence[OwnTier] = ()) -> str:
    """Praat's long text form, with exact times. The user's `own` tiers follow ours."""
    return "".join(textgrid_parts(segmentation, own))


def textgrid_parts(segmentation: Segmentation, own: Sequence[OwnTier] = ()) -> Iterator[str]:
    """`format_textgrid` in pieces, since that of many hours is large."""
    ours = [OwnTier(name, segments) for name, segments in segmentation.tiers.items()]
    tiers = [*ours, *fit_tiers(own, segmentation.duration, taken=segmentation.tiers)]
    start, end = format_seconds(0), format_seconds(segmentation.duration)
    yield f'File type = "ooTextFile"\nObject class = "TextGrid"\n\nxmin = {start}\nxmax = {end}\n'
    yield f"tiers? <exists>\nsize = {len(tiers)}\nitem []:\n"
    for number, (name, segments, points, *_) in enumerate(tiers, 1):
        kind, items = ("TextTier", "points") if points else ("IntervalTier", "intervals")
        yield f'\titem [{number}]:\n\t\tclass = "{kind}"\n\t\tname = {_quoted(name)}\n'
        yield f"\t\txmin = {start}\n\t\txmax = {end}\n\t\t{items}: size = {len(segments)}\n"
        for first in range(0, len(segments), _PIECE):
            yield (_points if points else _intervals)(segments[first : first + _PIECE], first + 1)


def _intervals(segments: Sequence[Segment], number: int) -> str:
    starts, ends, labels, *_ = zip(*segments, strict=True)
    parts: list[str] = ["\n\t\t\t\txmax = "] * (5 * len(segments))
    parts[0::5], parts[1::5] = map(_heading, range(number, number + len(segments))), map(format_seconds, starts)
    parts[3::5], parts[4::5] = map(format_seconds, ends), map(_text, labels)
    return "".join(parts)


@lru_cache(maxsize=1 << 10)
def _heading(number: int) -> str:
    return f"\t\t\tintervals [{number}]:\n\t\t\t\txmin = "


@lru_cache(maxsize=1 << 14)
def _text(label: str) -> str:
    return f"\n\t\t\t\ttext = {_quoted(label)}\n"


def _points(segments: Sequence[Segment], number: int) -> str:
    return "".join(
        f"\t\t\tpoints [{k}]:\n\t\t\t\tnumber = {format_seconds(s.start)}\n\t\t\t\tmark = {_quoted(s.label)}\n"
        for k, s in enumerate(segments, number)
    )


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


@lru_cache(maxsize=1 << 16)
def format_seconds(ticks: int) -> str:
    """Seconds with all seven decimals, and never an exponent."""
    whole, fraction = divmod(ticks, TICKS_PER_SECOND)
    return f"{whole}.{fraction:07d}"


class _Values:
    """The values of a Praat text file in order. Each method raises ValueError if the next one is of another kind."""

    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, filter(None, _TOKEN.findall(text))
        self.taken = 0

    def fault(self) -> tuple[int, str]:
        """The line of the last value taken, or the line and the cause of a fault before it. Places are not kept."""
        places = (match.start() for match in _TOKEN.finditer(self._text) if match[1])
        place, cause = max(islice(places, self.taken), default=0), ""
        for match in _NO_NUMBER.finditer(self._text):
            if match[1] is not None and match.start() < place:
                place, cause = match.start(), f"found {match[1] or 'nothing'} where a number should be"
        return self._text.count("\n", 0, place) + 1, cause

    def token(self) -> str:
        token = next(self._tokens, None)
        self.taken += 1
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
        self.taken += 1
        return next(self._tokens, None) is None


def _parse(values: _Values) -> tuple[int, list[OwnTier]]:
    try:
        recognised = values.string().startswith("ooTextFile") and values.string() == "TextGrid"
    except ValueError:
        recognised = False
    if not recognised:
        values.taken = 0
        raise ValueError("it lacks the header of a TextGrid in text form")
    _, duration = values.time(), values.time()
    found: list[OwnTier] = []
    for _ in range(0 if values.token() == "<absent>" else int(values.number())):
        if (kind := values.string()) not in ("IntervalTier", "TextTier"):
            raise ValueError(f"a tier is of the unknown class {kind[:40]!r}")
        name = unused_name(values.string(), [tier.name for tier in found if tier.points == (kind == "TextTier")])
        _, _, size = values.time(), values.time(), int(values.number())
        if kind == "IntervalTier":
            segments = [Segment(values.time(), values.time(), values.string()) for _ in range(size)]
            duration = max([duration, *(segment.end for segment in segments)])
            found.append(OwnTier(name, _in_order(name, segments, values)))
        else:
            points = [(values.time(), values.string()) for _ in range(size)]
            found.append(OwnTier(name, tuple(Segment(time, time, mark) for time, mark in sorted(points)), points=True))
    if not values.exhausted():
        raise ValueError("it holds more than its sizes announce")
    if not duration:
        values.taken = 4
        raise ValueError("it has no duration")
    return duration, [tier if tier.points else tier._replace(segments=cover(tier.segments, duration)) for tier in found]


def _in_order(name: str, segments: list[Segment], values: _Values) -> tuple[Segment, ...]:
    """The segments that were just read, sorted, and without those of no length."""
    ordered, reached = sorted(segment for segment in segments if segment.end != segment.start), 0
    for segment in ordered:
        if segment.end < segment.start or segment.start < reached - _ROUNDING:
            values.taken -= 3 * (len(segments) - segments.index(segment)) - 1
            fault = "ends before it starts" if segment.end < segment.start else "overlaps the one before"
            raise ValueError(f"in tier {name!r}, the interval at {segment.start / TICKS_PER_SECOND} s {fault}")
        reached = max(reached, segment.end)
    return tuple(ordered)
