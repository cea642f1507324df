"""Telling which code page a text is in, where there is evidence."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

_WESTERN = ("cp1252", "mac_roman", "cp850")
_CENTRAL = ("cp1250", "iso8859_2", "cp852")
_CYRILLIC = ("cp1251", "koi8_r", "cp866")
_WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"
# Languages, their code pages with the commonest first, and their letters beyond ASCII as a character class.
_LANGUAGES = (
    ("af ca da de en es eu fi fr ga gd it nb nl no pt sq sv", _WESTERN, _WESTERN_LETTERS),
    ("is fo", _WESTERN, "áéíóúýþæöðø"),
    ("pl", _CENTRAL, "ąćęłńóśźż"),
    ("cs sk", _CENTRAL, "áäčďéěíĺľňóôŕřšťúůýž"),
    ("hu", _CENTRAL, "áéíóöőúüű"),
    ("bs hr sl", _CENTRAL, "čćđšž"),
    ("ro", _CENTRAL, "ăâîşţ"),
    ("be bg mk ru sr uk", _CYRILLIC, "а-џґ"),
    ("el", ("cp1253", "iso8859_7"), "ΐ-ώ"),
    ("tr", ("cp1254",), "âçğıîöşûü\u0307"),
    ("et lt lv", ("cp1257",), "āąäčēėęģīįķļņõöšūųüž"),
    ("he", ("cp1255",), "\u05b0-\u05ea"),
    ("ar fa ur", ("cp1256",), "\u060c-\u06d2"),
    ("th", ("cp874",), "\u0e01-\u0e5b"),
    ("ja", ("cp932", "euc_jp"), "\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e"),
    ("ko", ("cp949",), "\uac00-\ud7a3"),
    ("cmn zh", ("gb18030",), "\u3000-\u303f\u4e00-\u9fff\uff01-\uff5e"),
)
_ALL = tuple(dict.fromkeys(page for _, pages, _ in _LANGUAGES for page in pages))
_SIGNS = "‘’‚“”„«»–—…¡¿€£°§´\xa0"
_FOREIGN_WORD = re.compile(r"(?<!\S)\S*[^\x00-\x7f]\S*")
_SIGN_IN_WORD = re.compile(r"[^\W\d][‚“”„«»¡¿€£°§]+[^\W\d]")
_SAMPLE_BYTES, _SAMPLE_WORDS = 100_000, 200


def infer_code_page(data: bytes, *, language: str | None, known: Callable[[str], bool]) -> str | None:
    """The code page that gives words the lexicon knows, or else text that fits the language.

    With no language, only text that is mostly ASCII and reads as western European is accepted.
    """
    data = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    readings = {}
    for page in _ALL:
        with suppress(UnicodeDecodeError):
            readings[page] = _FOREIGN_WORD.findall(codecs.getincrementaldecoder(page)().decode(data))[:_SAMPLE_WORDS]
    hits = {page: sum(map(known, filter(_is_foreign, map(_trim, words)))) for page, words in readings.items()}
    best = [page for page in hits if hits[page] == max(hits.values())]
    if best and 2 * hits[best[0]] >= len(readings[best[0]]) and all(readings[p] == readings[best[0]] for p in best):
        return best[0]
    code = re.split("[-_]", language or "en")[0].lower()
    for languages, pages, letters in _LANGUAGES:
        if code in languages.split():
            for page in pages:
                if page in best and all(_fits(word, letters) for word in readings[page]):
                    return page
    return None


def _trim(word: str) -> str:
    return word.strip(f"{_SIGNS}.,;:!?()\"'")


def _is_foreign(word: str) -> bool:
    return not word.isascii()


def _fits(word: str, letters: str) -> bool:
    if not re.fullmatch(f"[\x00-\x7f{_SIGNS}{letters}]*", word.lower()) or _SIGN_IN_WORD.search(word):
        return False
    if letters == _WESTERN_LETTERS and re.search(f"[{letters}]{{3}}", word.lower()):
        return False
    # The wrong code page puts capitals in the middle of words.
    return not any(a.islower() and a != "ß" and b.isupper() and not b.isascii() for a, b in pairwise(word))
