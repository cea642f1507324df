"""Splitting a transcript into words, in any script."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

APOSTROPHES = "'’‘ʼ`´′"
_HYPHENS = "‐‑−"
_INVISIBLE = "\u00ad\u200e\u200f\u2060\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
_SPELLING = str.maketrans(
    _FULL_WIDTH | dict.fromkeys(APOSTROPHES, "'") | dict.fromkeys(_HYPHENS, "-") | dict.fromkeys(_INVISIBLE)
)
_TAG = re.compile(r"(\[[^\[\]\n]{1,80}\]|<[^<>\s][^<>\n]{0,79}>|\{[^{}\n]{1,80}\})")
# Marks that end a word even with no space after them. Between digits, some of them belong to the number.
_BREAK = re.compile(
    r"""((?:--+|\.\.+|[—―…;!?()\[\]"“”„«»।॥。、，！？：；「」『』،؛؟።፣]|(?<!\d)[,:/–]|[,:/–](?!\d))+)"""
)
_SENTENCE_MARKS = ".,;:!?"
_SPOKEN_SIGNS = "&%‰§@°+="
_JOINERS = "\u200c\u200d"
_ELISIONS = frozenset({"em", "tis", "twas", "til", "till", "cause", "bout", "n", "s", "t", "ne", "nen"})


class Token(NamedTuple):
    text: str
    punctuation: str = ""


@lru_cache(maxsize=1 << 16)
def spelling_key(word: str) -> str:
    """The same for spellings that differ only in case, Unicode form or the shape of apostrophes and hyphens."""
    if word.isascii():
        return word.lower().replace("`", "'")
    return unicodedata.normalize("NFC", word.translate(_SPELLING).lower().replace("i\u0307", "i"))


def is_tag(word: str) -> bool:
    return _TAG.fullmatch(word) is not None


def split_words(text: str, known: Callable[[str], bool]) -> list[Token]:
    """The words and tags of a text. `known` settles whether a mark at the edge of a word belongs to it."""
    pieces: list[str] = []
    for place, part in enumerate(_TAG.split(text)):
        if place % 2:
            pieces.append(part)
            continue
        for chunk in part.replace("\u200b", " ").split():
            whole = chunk.isalpha() or (chunk[-1].isalnum() and known(chunk))
            pieces.extend([chunk] if whole else filter(None, _BREAK.split(chunk)))
    edges = [("", piece, "") if piece.isalpha() or is_tag(piece) else _peel(piece) for piece in pieces]
    last_closing = max((place for place, (_, _, after) in enumerate(edges) if _has_apostrophe(after)), default=-1)
    words: list[str] = []
    marks: list[list[str]] = []
    quoted = False
    for place, (before, core, after) in enumerate(edges):
        if core and (before or after):
            left, right = _kept(before, core, after, known, quoted=quoted, closes_later=place <= last_closing)
            before, core, after = before[: len(before) - len(left)], left + core + right, after[len(right) :]
            quoted = quoted or _has_apostrophe(before)
        quoted = quoted and not _has_apostrophe(after)
        if core:
            words.append(core)
            marks.append([after])
        elif marks:
            marks[-1].append(after)
    return [Token(word, "".join(after)) for word, after in zip(words, marks, strict=True)]


def _is_spoken(character: str) -> bool:
    category = unicodedata.category(character)
    return (category[0] in "LN" and character not in APOSTROPHES) or category == "Sc" or character in _SPOKEN_SIGNS


def _peel(piece: str) -> tuple[str, str, str]:
    """The marks before a word, the word, and the marks after it. With no word, all marks come after."""
    spoken = [place for place, character in enumerate(piece) if _is_spoken(character)]
    if not spoken or (len(piece) > 1 and not piece.strip("=+")):
        return "", "", piece
    end = spoken[-1] + 1
    while end < len(piece) and (unicodedata.category(piece[end])[0] == "M" or piece[end] in _JOINERS):
        end += 1
    return piece[: spoken[0]], piece[spoken[0] : end], piece[end:]


def _has_apostrophe(marks: str) -> bool:
    return any(mark in APOSTROPHES for mark in marks)


def _kept(
    before: str, core: str, after: str, known: Callable[[str], bool], *, quoted: bool, closes_later: bool
) -> tuple[str, str]:
    """The marks on either side that are part of the word, as in 'em, goin' and Mr., and not punctuation."""
    left = before[-1:] if _has_apostrophe(before[-1:]) else ""
    right = after[:1] if _has_apostrophe(after[:1]) else ""
    for head, tail in ((before, after.rstrip(_SENTENCE_MARKS)), (left, right), (left, ""), ("", right)):
        if (head or tail) and known(head + core + tail):
            return head, tail
    if after[:1] == "." and not known(core) and known(f"{core}."):
        return "", "."
    if left and closes_later and core.lower() not in _ELISIONS:
        return "", ""
    return left, "" if quoted else right


@dataclass(frozen=True, slots=True)
class Pronunciation:
    phones: tuple[str, ...]
    """As the lexicon spells them, stress marks included."""
    probability: float = 1.0
    syllable_starts: tuple[int, ...] = ()
    """Positions in `phones`, beginning with 0, where the lexicon marks syllables; else empty."""


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    """The user's spelling, without the punctuation around it."""
    pronunciations: tuple[Pronunciation, ...]
    """Empty for an unknown word or a tag such as [laugh], which aligns to the garbage model."""
    punctuation: str = ""
    """What follows the word in the transcript, such as "," or "?"."""
