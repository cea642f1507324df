"""What espeak-ng prints, as phones."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from orchestrator.language.phones import VOWELS, PhoneSet

STRESS_MARKS = "ˈˌ"
SWITCH = re.compile(r"\([\w-]+\)")
"""It marks so where it changes to another language and back."""
_IPA = PhoneSet("ipa")
# Names of espeak-ng's own that it prints where a phoneme has no IPA.
_LEFTOVERS = {"r.": "ɽ", "s.": "ʂ", "z.": "ʐ", "t.": "ʈ", "d.": "ɖ", "n.": "ɳ", "l.": "ɭ", "??": "ʊɐ", ":": "ː"}
_MORE_LEFTOVERS = {"n^": "ɲ", 'u"': "ʉ", "_h": "ʰ", "`": "ʼ", "+": ""} | dict(zip("ANSZXKΦε", "ɑŋʃʒχɬɸɛ", strict=True))
_TONAL = frozenset({"vi", "hak", "shn", "my", "cmn", "yue", "th"})
# By language: sounds that it prints in pieces, or with the symbol of another.
_REPAIRS = {
    "fr": (
        (r"y\|(?=[ˈˌ]?i)", "ɥ|"),
        (r"(?<=[ʒʃlʁnkdtvb]\|)([ˈˌ]?)w(?=\|*$)", r"\1u"),
        (r"(?<![pbtdkɡfv]\|[ʁl]\|)y\|(?=[ˈˌ]?[aeɛøœɑɔo])", "ɥ|"),
    ),
    "ru": ((r"j\|+([ˈˌ]?)j", r"j|\1"),),
    "vi": ((r"t(?=\|)", "tʰ"), ("y", "ɨ"), ("7", "1")),
    "da": (("ʔ(?=[^|\\s])", ""),),
    **dict.fromkeys(("bpy", "tn"), ((r"(?<=[ptʈk])\|h", "ʰ"),)),
    "om": ((r"\?+", "ʔ"),),
    **dict.fromkeys(("hi", "ur", "mr", "ne"), ((r"r\.\|h", "ɽʱ"),)),
}


def to_phones(transcription: str, language: str, version: int) -> tuple[str, ...]:
    """`version` is a phone set's `g2p_version`."""
    tonal = version > 1 and language in _TONAL and not SWITCH.search(transcription)
    if version > 1 and not SWITCH.search(transcription):
        for pattern, repair in _REPAIRS.get(language, ()):
            transcription = re.sub(pattern, repair, transcription)
    names = re.split(r"[|\s]", SWITCH.sub("|", transcription))
    if version < 2:
        return tuple(phone for name in names for phone in _split(name, 2))
    # It leaves the level tone of Vietnamese unmarked.
    return tuple(phone for name in names for phone in _repaired(name, tonal, "1" if language == "vi" else ""))


def without_schwa(phones: Sequence[str]) -> tuple[str, ...]:
    """Hindi drops a schwa between a vowel and consonant and a consonant and vowel. espeak-ng keeps some."""
    kept = list(phones)
    for at in range(len(kept) - 3, 1, -1):
        shape = "".join("V" if _IPA.describe(phone).syllabic else "C" for phone in kept[at - 2 : at + 3])
        if kept[at] == "ə" and shape == "VCVCV":
            del kept[at]
    return tuple(kept)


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
def _repaired(name: str, tonal: bool, unmarked: str) -> tuple[str, ...]:
    for leftover, symbol in _MORE_LEFTOVERS.items():
        name = name.replace(leftover, symbol)
    name = re.sub("(?<=[ptkcsɕʃʂ])h$", "ʰ", name)
    if not tonal:
        return _split(re.sub(r"\d", "", name), 2)
    # Its name for the vowel ɜ is 3, so that is how it prints the third tone.
    name = re.sub("(?<=[^ˈˌ])ɜ$", "3", name)
    tone = "".join(re.findall(r"\d", name)) or unmarked
    phones = _split(re.sub(r"[\dˈˌ]", "", name), 3)
    return tuple(phone + tone * (_IPA.describe(phone).kind in VOWELS) for phone in phones)


@cache
def _split(name: str, most_letters: int) -> tuple[str, ...]:
    """One of espeak-ng's phonemes as phones: it has single ones for "ɑːɹ", "əl" and "aɪɚ"."""
    stress = next((mark for mark in name if mark in STRESS_MARKS), "")
    for leftover, symbol in _LEFTOVERS.items():
        name = name.replace(leftover, symbol)
    phones: list[str] = []
    kinds: list[bool] = []
    for letter in split_letters(re.sub(r"[ˈˌ\-.\"'^#`?_\[]", "", name)):
        vowel = _IPA.describe(letter).kind in VOWELS
        if kinds and kinds[-1] == vowel and len(split_letters(phones[-1])) < most_letters:
            phones[-1] += letter
        else:
            phones.append(letter)
            kinds.append(vowel)
    if phones:
        nucleus = kinds.index(True) if True in kinds else 0
        phones[nucleus] = stress + phones[nucleus]
    return tuple(unicodedata.normalize("NFC", phone) for phone in phones)
