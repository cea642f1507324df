"""Aligned words with what the transcript writes around them."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from orchestrator.core.segmentation import Tier

# Text between two words that is not spoken, such as <sil> or a speaker's name.
_UNSPOKEN = re.compile(r"(?<!\S)\S*[^\W_]\S*|[\[<{(][^\s]*[^\W_][^\s]*")
_FRENCH_QUOTE = re.compile(r"(?<=\s)« $")


class WrittenWord(NamedTuple):
    start: int
    end: int
    label: str
    punctuation: str = ""
    """The marks that follow it."""
    before: str = ""
    after: str = " "
    """With `before`, what gives the running text again: quotes, punctuation and spaces."""
    voice: str = ""
    """Who speaks it, where one utterance holds several people's subtitles."""
    reading: str = ""
    """What was said for it, if it is a number, a sign or an abbreviation."""


def running_text(words: Sequence[WrittenWord]) -> str:
    return "".join(word.before + word.label + word.after for word in words).strip()


def words_between(words: Sequence[WrittenWord], start: int, end: int) -> Sequence[WrittenWord]:
    """Those that start from the first time on, and before the second."""
    return words[bisect_left(words, start, key=lambda w: w.start) : bisect_left(words, end, key=lambda w: w.start)]


def spoken_text(words: Sequence[WrittenWord]) -> str:
    """The running text with numbers and abbreviations in words. An abbreviation's full stop goes, unless it is last."""
    said = []
    for number, word in enumerate(words, 1):
        shortened = word.reading and not word.label[-1].isdigit() and number < len(words)
        stop = "." * bool(word.reading and word.label.endswith(".") and number == len(words))
        after = word.after.removeprefix(".") if shortened else stop + word.after
        said.append(word._replace(label=word.reading or word.label, after=after))
    return running_text(said)


def find_surroundings(text: str, words: Sequence[tuple[str, str]]) -> list[tuple[str, str, int]]:
    """`before`, `after` and the line, from 0, of each (word, punctuation). One that the text lacks keeps its marks."""
    found = [["", f"{punctuation} "] for _, punctuation in words]
    reached, last, breaks = 0, -1, [0] * len(words)
    for place, (word, _) in enumerate(words):
        if (start := text.find(word, reached)) < 0:
            continue
        if last == place - 1:
            closing, found[place][0] = _divide(text[reached:start] if place else f" {text[:start]}")
            if place:
                found[last][1] = closing
        breaks[place] = text.count("\n", reached, start + len(word))
        reached, last = start + len(word), place
    if words and last == len(words) - 1:
        found[last][1] = _divide(f"{text[reached:]} ")[0]
    return [(before, after, line) for (before, after), line in zip(found, accumulate(breaks), strict=True)]


def _divide(gap: str) -> tuple[str, str]:
    """The part of the text between two words that belongs to the first, and the part that opens the second."""
    if gap == " ":
        return gap, ""
    gap = re.sub(r"\s+", " ", _UNSPOKEN.sub(" ", gap))
    cut = quote.start() if (quote := _FRENCH_QUOTE.search(gap)) else gap.rfind(" ") + 1 or len(gap)
    while " " not in gap and cut and unicodedata.category(gap[cut - 1]) in ("Ps", "Pi"):
        cut -= 1
    return gap[:cut], gap[cut:]


def tie_to_words(tier: Tier, words: Sequence[WrittenWord]) -> tuple[list[int | None], list[str]]:
    """For each segment, its word's position, and the punctuation that falls to it.

    A word's punctuation falls to the pause after it or, if there is none, to its last segment.
    """
    owners: list[int | None] = []
    place = 0
    for segment in tier:
        middle = (segment.start + segment.end) // 2
        while place < len(words) and words[place].end <= middle:
            place += 1
        owners.append(place if place < len(words) and words[place].start <= middle else None)
    marks = [""] * len(tier)
    for k, owner in enumerate(owners):
        if owner is not None and owners[k + 1 : k + 2] != [owner]:
            paused = owners[k + 1 : k + 2] == [None] and not tier[k + 1].label
            marks[k + paused] = words[owner].punctuation
    return owners, marks
