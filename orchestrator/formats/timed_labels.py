"""Reading label files with times: HTK's and its master label files, Festival's xlabel, and TIMIT's.

Errors give the line and the cause without the file's name.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import SILENCE, Segment, Tier
from orchestrator.core.timing import TICKS_PER_MS, TICKS_PER_SECOND

Lines = Sequence[tuple[int, str]]
"""Each with its number in the file."""

_NUMBER = r"(\d{1,15}(?:\.\d*)?(?:[eE][-+]?\d{1,2})?|\.\d+)"
_SPAN = re.compile(rf"{_NUMBER}\s+{_NUMBER}(?:\s+(.*))?")
_END = re.compile(rf"{_NUMBER}\s+-?\d+(?:\s+(.*))?")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)')
_OCTAL = re.compile(r"(?:\\[0-3][0-7]{2})+")
# HTS's full-context labels hold the phone between - and +, as triphones do.
_IN_CONTEXT = re.compile(r"[^-+]+-([^-+]+)\+.+")


class _Line(NamedTuple):
    number: int
    start: Decimal
    end: Decimal
    label: str


def numbered_lines(text: str) -> Lines:
    return [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def split_mlf(text: str) -> list[tuple[str, Lines]]:
    """Each entry's name, without its leading wildcard and its suffix, and its lines."""
    lines = numbered_lines(text)
    if not lines or lines[0][1] != "#!MLF!#":
        raise InputError("it does not begin with #!MLF!#; add that line if this is a master label file")
    entries: list[tuple[str, list[tuple[int, str]]]] = []
    inside = False
    for number, line in lines[1:]:
        if inside and line != ".":
            entries[-1][1].append((number, line))
        elif not inside and line not in (".", "#!MLF!#"):
            entries.append((re.sub(r"^\*+/|\.\w+$", "", line.strip('"')), []))
        inside = line not in (".", "#!MLF!#")
    return list(entries)


def parse_labels(lines: Lines, *, duration: int, sample_rates: Sequence[int] = ()) -> Tier:
    """A tier from 0 to the last label's end, with silence in the gaps.

    Times with decimals are seconds. Whole numbers are HTK's 100 ns or, if there are `sample_rates`, samples at the one
    that best fits the `duration` of the audio.
    """
    texts = [line for _, line in lines]
    if "#" in texts:
        found, seconds = _xlabel(lines[texts.index("#") + 1 :]), True
    else:
        # Alternative transcriptions follow "///".
        found = _spans(lines[: texts.index("///")] if "///" in texts else lines, htk=not sample_rates)
        seconds = any(time.as_tuple().exponent != 0 for line in found for time in (line.start, line.end))
    if not found:
        raise InputError("it holds no labels; save it again")
    last = max(line.end for line in found)
    rates = [1] if seconds else sample_rates or [TICKS_PER_SECOND]
    rate = min(rates, key=lambda rate: abs(last * TICKS_PER_SECOND / rate - duration))
    if rate == TICKS_PER_SECOND and last < duration / 100:
        raise InputError("its times are too small for HTK's unit of 100 ns; if they count samples, name the file *.phn")
    return _cover(found, lambda time: round(time * TICKS_PER_SECOND / rate))


def _spans(lines: Lines, *, htk: bool) -> list[_Line]:
    found = []
    for number, line in lines:
        if not (match := _SPAN.fullmatch(line)):
            raise InputError(f"line {number} is not of the form `start end label`; give each label its two times")
        label = _htk_label(match[3] or "") if htk else match[3] or ""
        found.append(_Line(number, Decimal(match[1]), Decimal(match[2]), label))
    return found


def _xlabel(lines: Lines) -> list[_Line]:
    found: list[_Line] = []
    for number, line in lines:
        if not (match := _END.fullmatch(line)):
            raise InputError(f"line {number} is not of xlabel's form `end colour label`, as in `0.25 125 pau`")
        label = (match[2] or "").partition(";")[0].strip()
        found.append(_Line(number, found[-1].end if found else Decimal(0), Decimal(match[1]), label))
    return found


def _htk_label(rest: str) -> str:
    """The first name on the line, without the scores and further names after it."""
    quoted = _QUOTED.match(rest)
    label = quoted[1] if quoted else (rest.split() or [""])[0]
    label = _OCTAL.sub(lambda m: bytes(int(n, 8) for n in m[0].split("\\")[1:]).decode(errors="replace"), label)
    if quoted:
        return re.sub(r"\\(.)", r"\1", label)
    return within[1] if (within := _IN_CONTEXT.fullmatch(label)) else label


def _cover(lines: Iterable[_Line], to_ticks: Callable[[Decimal], int]) -> Tier:
    tier: list[Segment] = []
    for line in lines:
        start, end, reached = to_ticks(line.start), to_ticks(line.end), tier[-1].end if tier else 0
        if end < start or (tier and start < tier[-1].start - TICKS_PER_MS):
            raise InputError(f"line {line.number}: its times go backwards; put the labels in order")
        if start > reached:
            tier.append(Segment(reached, start, SILENCE))
        # TIMIT's words overlap where they share a phone.
        if end > max(start, reached):
            tier.append(Segment(max(start, reached), end, line.label))
    if not tier:
        raise InputError("none of its labels has a length; check its times")
    return Tier(tier)
