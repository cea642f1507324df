"""Splitting a transcript into words, in any script."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from orchestrator.language.orthography import usual_form
from orchestrator.language.unspoken import NOISE

APOSTROPHES = "'’‘ʼ`´′"
_APOSTROPHES = frozenset(APOSTROPHES)
_HYPHENS = "‐‑−"
_INVISIBLE = "\u00ad\u200e\u200f\u2060\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
_SPELLING = str.maketrans(
    _FULL_WIDTH | dict.fromkeys(APOSTROPHES, "'") | dict.fromkeys(_HYPHENS, "-") | dict.fromkeys(_INVISIBLE)
)
_TAG = re.compile(r"(\[[^\[\]\n]{1,80}\]|<[^<>\s][^<>\n]{0,79}>|\{[^{}\n]{1,80}\}|" + NOISE + ")")
# Marks that end a word even with no space after them. Between digits, some of them belong to the number.
_BREAK = re.compile(
    r"""((?:--+|\.\.+|[—―…;!?()\[\]"“”„«»।॥。、，！？：；「」『』（）《》〈〉【】〔〕・،؛؟።፣]|(?<!\d)[,:/–]|[,:/–](?!\d))+)"""
)
_SENTENCE_MARKS = ".,;:!?"
_SPOKEN_SIGNS = "&%‰§@°+=％℃℉№" + "".join(map(chr, range(0x3380, 0x33E0)))  # with units such as ㎏
_JOINERS = "\u200c\u200d"
_ELISIONS = frozenset(
    {"em", "tis", "twas", "til", "till", "cause", "bout", "n", "s", "t", "ne", "nen", "m", "re", "ve", "ll", "d"}
)


# Inside a word these have rules of their own.
_JOINING_MARKS = "'-._,"
_Edges = tuple[str, str, str]
"""The marks before a word, the word, and the marks after it. With no word, all marks come after."""
SENTENCE_ENDS = frozenset(".!?…।॥。！？؟።")


class Token(NamedTuple):
    text: str
    punctuation: str = ""
    readings: tuple[str, ...] = ()
    """How the transcript says that it is read, as furigana or in pinyin."""


@lru_cache(maxsize=1 << 16)
def spelling_key(word: str) -> str:
    """The same for spellings that differ only in case, Unicode form or the shape of some characters."""
    if word.isascii():
        return word.lower().replace("`", "'")
    return unicodedata.normalize("NFC", usual_form(word.translate(_SPELLING).lower().replace("i\u0307", "i")))


def exact_key(word: str) -> str:
    """As `spelling_key`, but it keeps the case."""
    return word.replace("`", "'") if word.isascii() else unicodedata.normalize("NFC", word.translate(_SPELLING))


def inner_marks(key: str) -> set[str]:
    """The punctuation between a word's letters that may be a letter itself, such as the colon of `ka:ta`."""
    between = re.findall(r"(?<=[^\W\d])\W+(?=[^\W\d])", key)
    return {c for c in "".join(between) if unicodedata.category(c)[0] in "PS" and c not in _JOINING_MARKS}


def is_tag(word: str) -> bool:
    return _TAG.fullmatch(word) is not None


def split_words(text: str, known: Callable[[str], bool], *, letters: str = "", marks: str = "") -> list[Token]:
    """The words and tags of a text. `known` settles whether a mark at the edge of a word belongs to it.

    The punctuation in `letters` is always part of a word, and that in `marks` where it stands between letters.
    """
    edges: list[_Edges] = []
    for place, part in enumerate(_TAG.split(text)):
        if place % 2:
            edges.append(("", part, ""))
            continue
        for chunk in part.replace("\u200b", " ").split():
            if chunk.isalpha():
                edges.append(("", chunk, ""))
            else:
                edges += _split_chunk(chunk, known, letters, marks)
    last_closing = max(
        (place for place, (_, _, after) in enumerate(edges) if after and _has_apostrophe(after)), default=-1
    )
    words: list[str] = []
    following: list[list[str]] = []
    quoted = False
    for place, (before, core, after) in enumerate(edges):
        if core and (before or after):
            left, right = _kept(before, core, after, known, quoted=quoted, closes_later=place <= last_closing)
            before, core, after = before[: len(before) - len(left)], left + core + right, after[len(right) :]
            quoted = quoted or _has_apostrophe(before)
        quoted = quoted and not _has_apostrophe(after)
        if core:
            words.append(core)
            following.append([after])
        elif following:
            following[-1].append(after)
    return [Token(word, "".join(after)) for word, after in zip(words, following, strict=True)]


def _split_chunk(chunk: str, known: Callable[[str], bool], letters: str, marks: str) -> Iterator[_Edges]:
    # Marks that count as letters are hidden behind a letter, and the chunk is cut where its mask is.
    mask = "".join("a" if character in letters else character for character in chunk) if letters else chunk
    if span := _marked_word(chunk, mask, known, marks):
        mask = mask[: span[0]] + "a" * (span[1] - span[0]) + mask[span[1] :]
    at = 0
    for piece in [mask] if chunk[-1].isalnum() and known(chunk) else filter(None, _BREAK.split(mask)):
        before, core, _ = map(len, _peel(piece))
        own, at = chunk[at : at + len(piece)], at + len(piece)
        yield own[:before], own[before : before + core], own[before + core :]


def _marked_word(chunk: str, mask: str, known: Callable[[str], bool], marks: str) -> tuple[int, int] | None:
    """Where in the chunk a word lies that is spelled with punctuation."""
    before, core, after = _peel(mask)
    start, end = len(before), len(before) + len(core)
    if not core:
        return None
    plain = known(chunk[start:end])

    def reach(beside: str, never: str) -> int:
        own = [mark in marks or not (plain or mark in never or mark in APOSTROPHES) for mark in beside[:2]]
        return [*own, False].index(False)

    for left in range(reach(before[::-1], ""), -1, -1):
        for right in range(reach(after, ".,;!?"), -1, -1):
            if known(chunk[start - left : end + right]) if left or right else plain:
                return start - left, end + right
    inner = inner_marks(core)
    if inner and inner <= set(marks) and not all(map(known, _BREAK.split(core)[::2])) and "," not in core:
        return start, end + (after[:1] in inner)
    return None


@lru_cache(maxsize=1 << 14)
def is_spoken(character: str) -> bool:
    category = unicodedata.category(character)
    return (category[0] in "LN" and character not in APOSTROPHES) or category == "Sc" or character in _SPOKEN_SIGNS


@lru_cache(maxsize=1 << 14)
def _peel(piece: str) -> _Edges:
    spoken = [place for place, character in enumerate(piece) if is_spoken(character)]
    if not spoken or (len(piece) > 1 and not piece.strip("=+")):
        return "", "", piece
    end = spoken[-1] + 1
    while end < len(piece) and (unicodedata.category(piece[end])[0] == "M" or piece[end] in _JOINERS):
        end += 1
    return piece[: spoken[0]], piece[spoken[0] : end], piece[end:]


def _has_apostrophe(marks: str) -> bool:
    return not _APOSTROPHES.isdisjoint(marks)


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
    # The hyphen of a word that is cut off, and the minus of a number.
    if spelling_key(after) == "-" and not core[-1].isdigit():
        return "" if closes_later else left, after
    if spelling_key(before) == "-" and core[0].isdigit():
        return before, ""
    if left and closes_later and core.lower() not in _ELISIONS:
        return "", ""
    return left, "" if quoted else right


class Pronunciation(NamedTuple):
    phones: tuple[str, ...]
    """As the lexicon spells them, stress marks included."""
    probability: float = 1.0
    syllable_starts: tuple[int, ...] = ()
    """Positions in `phones`, beginning with 0, where the lexicon marks syllables; else empty."""
    reading: str = ""
    """The words that it says, if it is that of a number, a sign or an abbreviation."""


class Word(NamedTuple):
    text: str
    """The user's spelling, without the punctuation around it."""
    pronunciations: tuple[Pronunciation, ...]
    """Empty for an unknown word or a tag such as [laugh], which aligns to the garbage model."""
    punctuation: str = ""
    """What follows the word in the transcript, such as "," or "?"."""
    guessed: bool = False
    """No entry of the lexicon gives just these pronunciations."""
    warning: str = ""
    """Why what was said may be missing from them, and the way out."""
    spelling: str = ""
    """As the language's rules of case have it, if that is not `text`."""
