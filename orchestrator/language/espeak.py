"""Pronunciations in IPA from espeak-ng."""

import ctypes
import os
import re
import threading
import unicodedata
from functools import cache
from importlib import metadata

from orchestrator.core.errors import UsageError
from orchestrator.language.phones import VOWELS, PhoneSet

STRESS_MARKS = "ˈˌ"
_IPA = PhoneSet("ipa")
# The library has one voice and one output buffer for the whole process.
_LOCK = threading.Lock()
_SYNCHRONOUS, _DONT_EXIT, _UTF8 = 2, 0x8000, 1
_IPA_WITH_BARS = 2 | ord("|") << 8
_LONGEST_WORD = 100
_SWITCH = re.compile(r"\([\w-]+\)")
# Names of espeak-ng's own that it prints where a phoneme has no IPA.
_LEFTOVERS = {"r.": "ɽ", "s.": "ʂ", "z.": "ʐ", "t.": "ʈ", "d.": "ɖ", "n.": "ɳ", "l.": "ɭ", "??": "ʊɐ", ":": "ː"}
_ALIASES = {"zh": "cmn", "no": "nb"}

if hasattr(os, "register_at_fork"):
    # A child must not inherit the library halfway through another thread's word.
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


class _VoiceQuery(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("languages", ctypes.c_char_p), ("rest", ctypes.c_char * 64))


class Espeak:
    def __init__(self, language: str) -> None:
        code = language.lower().replace("_", "-")
        with _LOCK:
            for self._voice in (code, _ALIASES.get(code.partition("-")[0], code.partition("-")[0])):
                if _select(self._voice):
                    return
        raise UsageError(
            f"espeak-ng has no language {language!r}; pass a code such as de, en-us, hi or ta, "
            "or else --lexicon FILE or --letters"
        )

    def pronounce(self, word: str) -> list[tuple[str, ...]]:
        """The word's pronunciations, with stress marks on the vowels. None if espeak-ng cannot say it."""
        if len(word) > _LONGEST_WORD:
            return []
        alone = self._transcribe(word)
        # It borrows English for loan words, but also to name the letters of a script that it cannot read.
        english = _SWITCH.search(alone) or self._voice.startswith("en")
        if english and any(c.isalpha() and "LATIN" not in unicodedata.name(c, "") for c in word):
            return []
        found = [_phones(alone)]
        # Short words, such as the English "a", sound different when another follows.
        if len(word) <= 3 and word.isalpha() and len(pair := self._transcribe(f"{word} {word}").split()) == 2:
            running = _phones(pair[0])
            if " " not in alone and _unstressed(running) != _unstressed(found[0]):
                found.insert(0, running)
        return [phones for phones in found if phones]

    def _transcribe(self, text: str) -> str:
        # Double brackets would bring in espeak-ng's phoneme codes.
        buffer = ctypes.create_string_buffer(re.sub(r"[\[\]\x00-\x1f]", " ", text).encode())
        rest, clauses = ctypes.c_void_p(ctypes.addressof(buffer)), []
        with _LOCK:
            _select(self._voice)
            while rest.value:
                clauses.append(_library().espeak_TextToPhonemes(ctypes.byref(rest), _UTF8, _IPA_WITH_BARS) or b"")
        return b" ".join(clauses).decode(errors="ignore").strip()


def espeak_version() -> str | None:
    """The version of the package that brings espeak-ng and its data, without loading it. None if it is absent."""
    try:
        return metadata.version("espeakng-loader")
    except metadata.PackageNotFoundError:
        return None


@cache
def _library() -> ctypes.CDLL:
    try:
        import espeakng_loader

        library = ctypes.CDLL(espeakng_loader.get_library_path())
    except (ImportError, OSError):
        raise UsageError("--language needs espeak-ng; install autoseg-htk with its extra [g2p]") from None
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    if library.espeak_Initialize(_SYNCHRONOUS, 0, os.fsencode(espeakng_loader.get_data_path()), _DONT_EXIT) <= 0:
        raise UsageError("espeak-ng cannot load its data; run `pip install --force-reinstall espeakng-loader`")
    return library


def _select(voice: str) -> bool:
    library = _library()
    if library.espeak_SetVoiceByName(voice.encode()) == 0:
        return True
    # Some codes, such as en-gb and fr-fr, name a language but no voice.
    query = _VoiceQuery(languages=voice.encode())
    return "-" in voice and library.espeak_SetVoiceByProperties(ctypes.byref(query)) == 0


def _unstressed(phones: tuple[str, ...]) -> list[str]:
    return [phone.lstrip(STRESS_MARKS) for phone in phones]


def _phones(transcription: str) -> tuple[str, ...]:
    return tuple(phone for name in re.split(r"[|\s]", _SWITCH.sub("|", transcription)) for phone in _split(name))


def split_letters(symbol: str) -> list[str]:
    """The letters of an IPA symbol, each with its diacritics, length mark and tone."""
    letters: list[str] = []
    for character in symbol:
        if unicodedata.category(character) in ("Ll", "Lo", "Lu"):
            letters.append(character)
        elif letters:
            letters[-1] += character
    return letters


@cache
def _split(name: str) -> tuple[str, ...]:
    """One of espeak-ng's phonemes as phones: it has single ones for "ɑːɹ", "əl" and "aɪɚ"."""
    stress = next((mark for mark in name if mark in STRESS_MARKS), "")
    for leftover, symbol in _LEFTOVERS.items():
        name = name.replace(leftover, symbol)
    phones: list[str] = []
    kinds: list[bool] = []
    for letter in split_letters(re.sub(r"[ˈˌ\-.\"'^#`?_\[]", "", name)):
        vowel = _IPA.describe(letter).kind in VOWELS
        if kinds and kinds[-1] == vowel and len(split_letters(phones[-1])) < 2:
            phones[-1] += letter
        else:
            phones.append(letter)
            kinds.append(vowel)
    if phones:
        nucleus = kinds.index(True) if True in kinds else 0
        phones[nucleus] = stress + phones[nucleus]
    return tuple(unicodedata.normalize("NFC", phone) for phone in phones)
