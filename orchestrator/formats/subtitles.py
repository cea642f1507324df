"""Reading subtitles: SubRip (SRT) and WebVTT. Errors give the line and the cause without the file's name.

pysubs2 joins a cue with a mistyped time to the one before it, and takes WebVTT's notes and cue names for speech.
"""

import html
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from orchestrator.core.errors import InputError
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


def parse_subtitles(text: str) -> list[Cue]:
    """The speech in order of time, without markup, sound descriptions and speakers' names."""
    blocks = sorted(_blocks(text), key=lambda block: block.start)
    if not blocks:
        raise InputError("it has no line such as `00:00:01,000 --> 00:00:02,500`; save it as SRT or WebVTT")
    spoken = _unrolled([list(_spoken_lines(block)) for block in blocks])
    names = Counter(match[1] for lines in spoken for _, line in lines if (match := _NAME.match(line)))
    cues: list[Cue] = []
    named = ""
    for block, lines in zip(blocks, spoken, strict=True):
        first = len(cues)
        for voice, line in lines:
            if (match := _NAME.match(line)) and _is_name(match[1], names[match[1]], len(blocks), line):
                named, line = match[1], line[match.end() :]
            if not any(map(str.isalnum, line)):
                continue
            if len(cues) > first and cues[-1].voice == (voice or named):
                cues[-1] = cues[-1]._replace(text=f"{cues[-1].text} {line}")
            else:
                cues.append(Cue(block.start, block.end, line, voice or named))
    return cues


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


def _unrolled(cues: Sequence[list[tuple[str, str]]]) -> list[list[tuple[str, str]]]:
    """Roll-up captions, such as YouTube's automatic ones, begin each cue with the last line of the one before."""
    rolls = [bool(before) and before[-1:] == lines[:1] for before, lines in pairwise(cues)]
    if 2 * sum(rolls) <= len(rolls) or not any(
        roll and len(lines) > 1 for roll, lines in zip(rolls, cues[1:], strict=True)
    ):
        return list(cues)
    return [cues[0], *(lines[roll:] for roll, lines in zip(rolls, cues[1:], strict=True))]


def _is_name(name: str, count: int, cues: int, line: str) -> bool:
    """A word before a colon may also be spoken, as in `Listen: no.`"""
    words = name.split()
    if len(words) > 3 or any(word[0].islower() for word in words):
        return False
    return (name.isupper() and (count > 1 or not line.isupper())) or count >= max(2, cues // 20)
