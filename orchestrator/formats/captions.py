"""Aligned words as subtitles: SubRip (SRT) and WebVTT."""

import html
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from orchestrator.core.timing import TICKS_PER_MS, TICKS_PER_SECOND
from orchestrator.formats.written import WrittenWord

_LINE = 42
_LONGEST_CUE = 7 * TICKS_PER_SECOND
_LONGEST_PAUSE = TICKS_PER_SECOND
# A cue stays up after its last word, to give time for reading, unless the next one is due.
_LINGER_MS, _SHORTEST_MS = 200, 1000
_SENTENCE_END = re.compile("[.!?…。！？।॥؟።]")
# SubRip has no escapes, so what players take for markup is replaced by signs that look like it.
_NOT_IN_SRT = str.maketrans("<>{}\\", "‹›()∖")
_NOT_IN_VTT = {ord(sign): f"&#{ord(sign)};" for sign in "{\\"}
# Readers take a line with two times in it for the start of a cue.
_LIKE_A_TIME = re.compile(r"(?<=\d):(?=\d+[.,]\d)")

_Words = Sequence[WrittenWord]
Speeches = Mapping[str | None, _Words]
"""Words by speaker. A lone speaker is None."""


class _Caption(NamedTuple):
    start: int
    end: int
    """In ms."""
    speaker: str | None
    lines: tuple[_Words, ...]


def format_srt(speeches: Speeches) -> str:
    blocks, last = [], None
    for number, (start, end, speaker, lines) in enumerate(_captions(speeches), 1):
        name = f"{' '.join(speaker.split())}: " if speaker and speaker != last else ""
        text = name + "\n".join("".join(map(_text, line)).strip() for line in lines)
        times = f"{_clock(start)} --> {_clock(end)}".replace(".", ",")
        blocks.append(f"{number}\n{times}\n{_LIKE_A_TIME.sub('∶', text.translate(_NOT_IN_SRT))}\n\n")
        last = speaker
    return "".join(blocks)


def format_vtt(speeches: Speeches) -> str:
    """Each word but a cue's first has its start time before it."""
    blocks = ["WEBVTT\n\n"]
    for caption in _captions(speeches):
        voice = f"<v {_escape(' '.join(caption.speaker.split()))}>" if caption.speaker else ""
        text = "\n".join(_timed_lines(caption))
        blocks.append(f"{_clock(caption.start)} --> {_clock(caption.end)}\n{voice}{text}\n\n")
    return "".join(blocks)


def _timed_lines(caption: _Caption) -> Iterator[str]:
    reached = caption.start
    for line in caption.lines:
        text, stamps = "", 0
        for word in line:
            if reached < _ms(word.start) < caption.end:
                reached, stamps = _ms(word.start), stamps + 1
                text += f"<{_clock(reached)}>"
            text += _escape(_text(word))
        text = text.strip()
        # pysubs2 takes a line with just two times for the start of a cue, so such a line also gets its end.
        if stamps == 2:
            reached = max(reached + 1, min(_ms(line[-1].end), caption.end) - 1)
            text += f"<{_clock(reached)}>"
        yield text


def _captions(speeches: Speeches) -> list[_Caption]:
    found = sorted(
        (
            _Caption(_ms(part[0].start), _ms(part[-1].end), speaker, _lines(part))
            for speaker, words in speeches.items()
            for sentence in _sentences(words)
            for part in _parts(sentence)
        ),
        key=lambda caption: caption.start,
    )
    captions = []
    for place, caption in enumerate(found):
        wanted = max(caption.end + _LINGER_MS, caption.start + _SHORTEST_MS)
        due = found[place + 1].start if place + 1 < len(found) else wanted
        captions.append(caption._replace(end=max(caption.start + 1, caption.end, min(wanted, due))))
    return captions


def _sentences(words: _Words) -> Iterator[_Words]:
    def ends(k: int) -> bool:
        word, pause = words[k - 1], words[k].start - words[k - 1].end
        # Neither "Mr. Smith" nor "etc. and" ends a sentence.
        abbreviated = word.punctuation == "." and not pause and len(word.label) < 4 and word.label[:1].isupper()
        stops = _SENTENCE_END.search(word.punctuation) and not abbreviated and not words[k].label[:1].islower()
        return pause > _LONGEST_PAUSE or bool(stops)

    edges = [0, *filter(ends, range(1, len(words))), len(words)]
    return (words[first:end] for first, end in pairwise(edges) if end > first)


def _parts(words: _Words) -> Iterator[_Words]:
    """The sentence, halved until each part fits a cue."""
    brief = words[-1].end - words[0].start <= _LONGEST_CUE
    if len(words) == 1 or (brief and all(_width(line) <= _LINE for line in _lines(words))):
        yield words
    else:
        cut = _best_cut(words, longest=_width(words) * 3 // 4)
        yield from _parts(words[:cut])
        yield from _parts(words[cut:])


def _lines(words: _Words) -> tuple[_Words, ...]:
    if len(words) == 1 or _width(words) <= _LINE:
        return (words,)
    cut = _best_cut(words, longest=_LINE)
    return words[:cut], words[cut:]


def _best_cut(words: _Words, *, longest: int) -> int:
    """Near the middle, and better at punctuation or a pause, if neither side is then wider than `longest`."""
    widths = list(accumulate(_columns(_text(word)) for word in words))

    def cost(k: int) -> tuple[bool, float]:
        wider, pause = max(widths[k - 1], widths[-1] - widths[k - 1]) - 1, words[k].start - words[k - 1].end
        merit = 0.25 * bool(words[k - 1].punctuation) + 0.5 * min(pause / TICKS_PER_SECOND, 0.3)
        return wider > longest, wider / widths[-1] - merit * (wider <= longest)

    return min(range(1, len(words)), key=cost)


def _text(word: WrittenWord) -> str:
    return word.before + " ".join(word.label.split()) + word.after


def _width(words: _Words) -> int:
    return _columns("".join(map(_text, words)).strip())


def _columns(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.category(c) == "Mn" else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _escape(text: str) -> str:
    return _LIKE_A_TIME.sub("&#58;", html.escape(text, quote=False).translate(_NOT_IN_VTT))


def _ms(ticks: int) -> int:
    return (ticks + TICKS_PER_MS // 2) // TICKS_PER_MS


def _clock(ms: int) -> str:
    return f"{ms // 3_600_000:02d}:{ms // 60_000 % 60:02d}:{ms // 1000 % 60:02d}.{ms % 1000:03d}"
