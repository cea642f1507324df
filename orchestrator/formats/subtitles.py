"""Reading subtitles: SubRip (SRT) and WebVTT. Errors give the line and the cause without the file's name.

pysubs2 joins a cue with a mistyped time to the one before it, and takes WebVTT's notes and cue names for speech.
"""

import html
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.formats.times import parse_time

_CLOCK = r"(\d{1,4}:(?:\d\d?:)?\d\d?(?:[.,]\d{1,9})?)"
_SETTING = r"(?:\s+[A-Za-z]\w*:\S+)*"
_TIMING = re.compile(rf"{_CLOCK}\s*(?:-{{1,3}}|[–—]) ?>\s*{_CLOCK}{_SETTING}")
# As Whisper prints them.
_ON_ONE_LINE = re.compile(rf"\[{_CLOCK} --> {_CLOCK}\](.*)")
_MISTYPED = re.compile(r"\W*\w{1,4}:\w\w?[:.,]\S*.{0,6}(>|\s\d+:\d\d[:.,]\d)|.{0,30}-->\s*\d+:\d")
_VTT_BLOCK = re.compile(r"(NOTE|STYLE|REGION)(\s|$)")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?\s+([^<>]*)>")
_MARKUP = re.compile(r"<rt>[^<]*|</?[A-Za-z][^<>]*>|<[\d:.]+>|\{[^{}]*\}")
_DESCRIPTION = re.compile(
    r"\[[^\[\]]*\]|\([^()]*\)|（[^（）]*）|【[^【】]*】|(?<!\S)\*[^*\n]+\*(?!\w)|[♩-♬🎵🎶]|(?<!\S)#(?!\S)"
)
_MOSTLY, _NEARLY_ALL = 0.7, 0.9
_BLINK = 50 * TICKS_PER_MS
_DISPLAY_NAME = re.compile(r"([^\s:]+(?: [^\s:]+){0,5}?) ?:(?:\s+|$)")
_TURN = re.compile(r"^\s*(?:[-‐–—]+|>>+)\s*")
_NAME = re.compile(r"([^\W\d][\w.'’ -]{0,39}?)\s*:(?:\s+|$)")


class Cue(NamedTuple):
    start: int
    end: int
    text: str
    """What is spoken, on one line."""
    voice: str = ""


class _Block(NamedTuple):
    start: int
    end: int
    lines: list[str]


def has_cues(text: str) -> bool:
    lines = (line.strip() for line in text[:4096].split("\n"))
    return any(_TIMING.fullmatch(line) or _ON_ONE_LINE.fullmatch(line) for line in lines)


def parse_subtitles(text: str, choose: Callable[[str, str], int | None] = lambda *_: None) -> list[Cue]:
    """The speech in order of time, without markup, sound descriptions and speakers' names.

    Where most cues have two halves, `choose` gets all upper and all lower ones, and may name the half that is spoken.
    """
    blocks = sorted(_blocks(text), key=lambda block: block.start)
    if not blocks:
        raise InputError("it has no line such as `00:00:01,000 --> 00:00:02,500`; save it as SRT or WebVTT")
    spoken = _unrolled([list(_spoken_lines(block)) for block in blocks], blocks)
    halves = [(lines[: len(lines) // 2], lines[len(lines) // 2 :]) for lines in spoken]
    paired = [pair for pair in halves if len(pair[0]) == len(pair[1]) > 0]
    if len(paired) > max(1, _MOSTLY * sum(map(bool, spoken))):
        upper, lower = (" ".join(line for pair in paired for _, line in pair[side]) for side in (0, 1))
        if (side := choose(upper, lower)) is not None:
            spoken = [pair[side] if pair[0] else lines for pair, lines in zip(halves, spoken, strict=True)]
    names = Counter(match[1] for lines in spoken for _, line in lines if (match := _NAME.match(line)))
    cues: list[Cue] = []
    named, displayed = "", _display_names(spoken, text.lstrip().startswith("WEBVTT"))
    for block, lines in zip(blocks, spoken, strict=True):
        first = len(cues)
        for at, (voice, line) in enumerate(lines):
            if (displayed and not at and (match := _DISPLAY_NAME.match(line))) or (
                not displayed
                and (match := _NAME.match(line))
                and _is_name(match[1], names[match[1]], len(blocks), line)
            ):
                named, line = match[1], line[match.end() :]
            if not any(map(str.isalnum, line)):
                continue
            if len(cues) > first and cues[-1].voice == (voice or named):
                cues[-1] = cues[-1]._replace(text=f"{cues[-1].text} {line}")
            else:
                cues.append(Cue(block.start, block.end, line, voice or named))
    return cues


def retime_subtitles(data: bytes, retimed: Callable[[int, int], tuple[int, int]]) -> bytes:
    """The same file, byte for byte, but for the times. `retimed` gives a cue's new start and end for its old ones."""
    wide = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(data[:2], "utf-8")
    shift, lines = 0, re.split(r"(\r\n|\r|\n)", data.decode(wide, "surrogateescape"))
    for number, line in enumerate(lines):
        bare = line.strip("\ufeff \t")
        found = _TIMING.fullmatch(bare) or _ON_ONE_LINE.fullmatch(bare)
        if found and (start := parse_time(found[1])) is not None and (end := parse_time(found[2])) is not None:
            new = retimed(start, end)
            shift, lines[number] = new[0] - start, re.sub(_CLOCK, partial(_next_clock, iter(new)), line, count=2)
        elif inner := re.findall(f"<{_CLOCK}>", line):
            times = iter([(parse_time(clock) or 0) + shift for clock in inner])
            lines[number] = re.sub(f"(?<=<){_CLOCK}(?=>)", partial(_next_clock, times), line)
    return "".join(lines).encode(wide, "surrogateescape")


def _next_clock(times: Iterator[int], old: re.Match[str]) -> str:
    """In the old one's style."""
    seconds, ms = divmod(max(round(next(times) / TICKS_PER_MS), 0), 1000)
    hours = f"{seconds // 3600:02}:" * (old[0].count(":") > 1 or seconds >= 3600)
    return f"{hours}{seconds // 60 % 60:02}:{seconds % 60:02}{',' if ',' in old[0] else '.'}{ms:03}"


def _blocks(text: str) -> Iterator[_Block]:
    lines = [line.strip() for line in text.split("\n")]
    web = text.lstrip().startswith("WEBVTT")
    block, skipping = None, False
    for place, line in enumerate(lines):
        opens, following = not place or not lines[place - 1], "".join(lines[place + 1 : place + 2])
        if match := _TIMING.fullmatch(line) or _ON_ONE_LINE.fullmatch(line):
            start, end = parse_time(match[1]), parse_time(match[2])
            if start is None or end is None or end < start:
                raise InputError(f"line {place + 1}: the cue's times are impossible; correct them")
            if block:
                yield _without_number(block, web)
            block, skipping = _Block(start, end, list(match.groups()[2:])), False
        elif not line:
            skipping = False
            if block:
                block.lines.append(line)
        elif skipping or (web and opens and _VTT_BLOCK.match(line)):
            skipping = True
        elif _MISTYPED.match(line) and not line.startswith("<"):
            raise InputError(f"line {place + 1} is not of the form `00:00:01,000 --> 00:00:02,500`; correct it")
        elif block and not (web and opens and any(block.lines) and _TIMING.fullmatch(following)):
            block.lines.append(line)
    if block:
        yield block


def _without_number(block: _Block, web: bool) -> _Block:
    """The last line before a cue's times is its number. WebVTT may have none, but sets a name apart."""
    lines = "\n".join(block.lines).rstrip("\n").split("\n")
    apart = len(lines) > 1 and not lines[-2]
    numbered = lines[-1].isdigit() and (apart or bool(block.lines[-1]))
    return (
        block._replace(lines=lines[:-1])
        if numbered or (web and apart and block.lines[-1] and " " not in lines[-1])
        else block
    )


def _spoken_lines(block: _Block) -> Iterator[tuple[str, str]]:
    """Each with the voice that WebVTT's markup gives it."""
    parts = _VOICE.split(re.sub(r"\\[Nn]|<br ?/?>", "\n", "\n".join(block.lines)).replace("\\h", " "))
    for voice, part in zip(["", *parts[1::2]], parts[::2], strict=True):
        for line in _DESCRIPTION.sub(" ", html.unescape(_MARKUP.sub("", part))).split("\n"):
            if words := _TURN.sub("", line).lstrip(": ").split():
                yield " ".join(html.unescape(voice).split()), " ".join(words)


def _unrolled(cues: Sequence[list[tuple[str, str]]], blocks: Sequence[_Block]) -> list[list[tuple[str, str]]]:
    """Roll-up captions, such as YouTube's automatic ones, begin each cue with the last lines of the one before."""

    def repeated(before: list[tuple[str, str]], lines: list[tuple[str, str]], block: _Block) -> int:
        # A line may be said twice, so a cue brings a new one if it can, unless nobody could read it.
        sizes = [*[len(lines)] * (block.end - block.start <= _BLINK), *range(len(lines) - 1, 0, -1), len(lines)]
        return next((size for size in sizes if size and before[-size:] == lines[:size]), 0)

    counts = [0, *map(repeated, cues, cues[1:], blocks[1:])]
    telling = [
        count
        for count, lines, before, block in zip(counts[1:], cues[1:], blocks, blocks[1:], strict=False)
        if len(lines) > 1 or (lines and block.end - block.start <= _BLINK < before.end - before.start)
    ]
    if 2 * sum(map(bool, telling)) <= len(telling):
        return list(cues)
    return [lines[count:] for count, lines in zip(counts, cues, strict=True)]


def _display_names(cues: Sequence[list[tuple[str, str]]], web: bool) -> bool:
    """Whether the cues begin with names of any shape, as those of meeting software do."""
    found = [_DISPLAY_NAME.match(lines[0][1]) for lines in cues if lines]
    names = [match[1] for match in found if match]
    telling = len(names) > 2 or (web and all(name.istitle() and " " in name for name in names))
    return len(names) >= _NEARLY_ALL * len(found) and telling


def _is_name(name: str, count: int, cues: int, line: str) -> bool:
    """A word before a colon may also be spoken, as in `Listen: no.`"""
    words = name.split()
    if len(words) > 3 or any(word[0].islower() for word in words):
        return False
    return (name.isupper() and (count > 1 or not line.isupper())) or count >= max(2, cues // 20)
