"""Phone classes: what kind of sound a symbol stands for."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Literal, NamedTuple

from orchestrator.core.segmentation import CLOSURE_SUFFIX
from orchestrator.language.romanisations import BREATHS, ROWS, is_telltale, without_tone

Alphabet = Literal["arpabet", "sampa", "ipa", "pinyin", "jyutping", "romaji", "letters"]
G2P_VERSION = 2
"""1 took every language's phones from espeak-ng as it printed them, and a Hangul block for one letter."""
GARBAGE_LABEL = "spn"
SILENCE_LABELS = frozenset({"", "sil", "sp", "pau", "epi", "h#", "SIL", "SP", "<sil>", "<p:>", "<p>"})


class PhoneClass(StrEnum):
    VOWEL = "vowel"
    DIPHTHONG = "diphthong"
    PLOSIVE = "plosive"
    AFFRICATE = "affricate"
    FRICATIVE = "fricative"
    NASAL = "nasal"
    LIQUID = "liquid"
    GLIDE = "glide"
    FLAP = "flap"
    GLOTTAL = "glottal"
    CLOSURE = "closure"
    SILENCE = "silence"
    OTHER = "other"


VOWELS = frozenset({PhoneClass.VOWEL, PhoneClass.DIPHTHONG})
STOPS = frozenset({PhoneClass.PLOSIVE, PhoneClass.AFFRICATE})


class Phone(NamedTuple):
    base: str
    """The symbol without stress or tone. Symbols with one base share a model."""
    kind: PhoneClass
    voiced: bool
    syllabic: bool
    clusters: bool = True
    """False in a language whose syllables begin with one consonant at most."""


# Class, then its voiced and its voiceless symbols.
_ARPABET = (
    (PhoneClass.VOWEL, "aa ae ah ao ax axr eh er ih ix iy uh uw ux", "ax-h"),
    (PhoneClass.DIPHTHONG, "aw ay ey ow oy", ""),
    (PhoneClass.PLOSIVE, "b d g", "p t k"),
    (PhoneClass.AFFRICATE, "jh", "ch"),
    (PhoneClass.FRICATIVE, "v dh z zh hv", "f th s sh hh h"),
    (PhoneClass.NASAL, "m n ng nx em en eng", ""),
    (PhoneClass.LIQUID, "l r el", ""),
    (PhoneClass.GLIDE, "w y", "wh"),
    (PhoneClass.FLAP, "dx", ""),
    (PhoneClass.GLOTTAL, "", "q"),
)
_IPA = (
    (PhoneClass.VOWEL, "iyɨʉɯuɪʏʊeøɘɵɤoəɛœɜɞʌɔæɐaɶɑɒɚɝᵻᵿ", ""),
    (PhoneClass.PLOSIVE, "bdɖɟgɡɢɓɗʄɠʛ", "ptʈckqʡʘǀǃǂǁ"),
    (PhoneClass.AFFRICATE, "ʣʤʥ", "ʦʧʨ"),
    (PhoneClass.FRICATIVE, "βvðzʒʐʑʝɣʁʕɦɮʢ", "ɸfθsʃʂɕçxχħhɬɧʜʍ"),
    (PhoneClass.NASAL, "mɱnɳɲŋɴ", ""),
    (PhoneClass.LIQUID, "lɭʎʟɫrʀʙɹɻ", ""),
    (PhoneClass.GLIDE, "jwɥɰʋ", ""),
    (PhoneClass.FLAP, "ɾɽɺⱱ", ""),
    (PhoneClass.GLOTTAL, "", "ʔ"),
)
_SAMPA = (
    (PhoneClass.VOWEL, r"i y 1 } M u I Y U e 2 8 7 o @ E 9 3 V O { 6 a & A Q @\ 3\ I\ U\ ", ""),
    (PhoneClass.PLOSIVE, r"b d g J\ G\ ", "p t c k q"),
    (PhoneClass.FRICATIVE, r"B v D z Z G R j\ h\ K\ z\ ?\ ", r"f T s S C x X h K W p\ s\ x\ X\ H\ "),
    (PhoneClass.NASAL, r"m F n J N N\ ", ""),
    (PhoneClass.LIQUID, r"l L 5 r r\ R\ B\ L\ ", ""),
    (PhoneClass.GLIDE, r"j w H P v\ M\ ", ""),
    (PhoneClass.FLAP, r"4 l\ ", ""),
    (PhoneClass.GLOTTAL, "", "?"),
)
# Spelling says little about closures or glottal stops, so letters are only told apart as vowels.
_JAMO_VOWELS = "".join(map(chr, range(0x1161, 0x1176)))
_LETTERS = ((PhoneClass.VOWEL, "aeiouyæøœıəɛɔаеиоуыэюяієαεηιουω" + _JAMO_VOWELS, ""),)

_Table = dict[str, tuple[PhoneClass, bool]]


def _table(rows: Iterable[tuple[str, str, str]], *, spaced: bool) -> _Table:
    return {
        symbol: (PhoneClass(kind), voiced)
        for kind, *columns in rows
        for voiced, column in zip((True, False), columns, strict=True)
        for symbol in (column.split() if spaced else column)
    }


_TABLES: dict[Alphabet, _Table] = {
    "arpabet": _table(_ARPABET, spaced=True),
    "sampa": _table(_SAMPA, spaced=True),
    "ipa": _table(_IPA, spaced=False),
    "letters": _table(_LETTERS, spaced=False),
    **{name: _table(rows, spaced=True) for name, rows in ROWS.items()},
}
_STRESS: dict[Alphabet, re.Pattern[str]] = {
    "arpabet": re.compile(r"(?<=\D)[0-4]$"),
    "sampa": re.compile(r"^[\"%']+(?=.)|(?<=.)_[1-6]$"),
    "ipa": re.compile(r"^[ˈˌ']+(?=.)|(?<=.)[˥˦˧˨˩0-9¹²³⁴⁵]+$"),
    "letters": re.compile(r"(?!)"),
}
_CLOSURE = re.compile(rf"[vbdgptk]?cl|.+{CLOSURE_SUFFIX}", re.IGNORECASE)
# The share of a set's symbols that a romanisation must explain.
_NEARLY_ALL = 0.85
_TONE_DIGITS = str.maketrans("˩˨˧˦˥¹²³⁴⁵", "1234512345")
_EJECTIVE_MARKS = "'’"


@dataclass(frozen=True, slots=True)
class PhoneSet:
    """Describes any symbol of one alphabet. A symbol that it cannot place is of the class `other`."""

    alphabet: Alphabet
    overrides: tuple[tuple[str, PhoneClass, bool | None], ...] = ()
    """The user's own (symbol, class, voiced); None keeps the voicing that the alphabet gives."""
    g2p_version: int = G2P_VERSION
    """Saved models keep theirs, so that words get the phones that were trained."""

    def describe(self, symbol: str) -> Phone:
        return _describe(self.alphabet, self.overrides, symbol)

    def explains(self, symbol: str) -> bool:
        """Whether the symbol is one phone of the alphabet, and not unknown or a syllable such as `ma`."""
        phone = self.describe(symbol)
        if phone != _look_up(self.alphabet, symbol) or self.alphabet not in ("ipa", "sampa"):
            return phone.kind is not PhoneClass.OTHER
        if phone.kind in (PhoneClass.OTHER, PhoneClass.SILENCE, PhoneClass.CLOSURE):
            return phone.kind is not PhoneClass.OTHER
        first, *rest = (_TABLES[self.alphabet][letter][0] for letter in _letters(self.alphabet, phone.base))
        return first in (*VOWELS, PhoneClass.GLIDE, PhoneClass.GLOTTAL) or VOWELS.isdisjoint(rest)

    @property
    def glottal_stop(self) -> str | None:
        """The symbol for an added glottal stop, if the alphabet has one."""
        chosen = [symbol for symbol, kind, _ in self.overrides if kind is PhoneClass.GLOTTAL]
        for symbol in (*chosen, {"arpabet": "q", "sampa": "?", "ipa": "ʔ"}.get(self.alphabet)):
            if symbol and self.describe(symbol).kind is PhoneClass.GLOTTAL:
                return symbol
        return None


def stress_and_tone(symbol: str, phone_set: PhoneSet) -> tuple[int, int]:
    """What a symbol's marks say: 1 for primary stress, 2 for secondary or 0; and the number of its tone, or 0."""
    digits = re.search(r"\d*$", symbol.translate(_TONE_DIGITS))
    marked = len(phone_set.describe(symbol).base) < len(unicodedata.normalize("NFC", symbol))
    number = int(digits[0]) if marked and digits and digits[0] else 0
    if phone_set.alphabet == "arpabet":
        return number if number < 3 else 0, 0
    stress = {"ˈ": 1, "'": 1, '"': 1, "ˌ": 2, "%": 2}.get(symbol[:1], 0) * marked
    # In SAMPA a digit is a vowel, unless an underscore stands before it.
    return stress, 0 if phone_set.alphabet == "sampa" and symbol[-2:-1] != "_" else number


def detect_alphabet(symbols: Iterable[str]) -> Alphabet:
    """The alphabet that explains most of the symbols."""
    distinct = set(symbols)
    if romanisation := _detect_romanisation(distinct - SILENCE_LABELS - {GARBAGE_LABEL}):
        return romanisation

    candidates: tuple[Alphabet, ...] = ("sampa", "ipa", "arpabet")
    return max(candidates, key=lambda alphabet: merit_of(PhoneSet(alphabet), distinct))


def merit_of(phone_set: PhoneSet, symbols: Iterable[str]) -> float:
    """About the number of the symbols that it explains."""
    total, alphabet = 0.0, phone_set.alphabet
    for phone in map(phone_set.describe, symbols):
        if phone.kind is not PhoneClass.OTHER:
            # Any two letters can be read as a SAMPA or IPA cluster, so a cluster proves less.
            total += 0.5 if alphabet in ("sampa", "ipa") and len(_letters(alphabet, phone.base)) > 1 else 1.0
    return total


def _detect_romanisation(symbols: set[str]) -> Alphabet | None:
    def explained(alphabet: Alphabet) -> list[Phone]:
        return [phone for symbol in symbols if (phone := _look_up(alphabet, symbol)).kind is not PhoneClass.OTHER]

    best: Alphabet | None = None
    most = max(len(explained("arpabet")), _NEARLY_ALL * len(symbols))
    numbered = any(symbol[:1].isalpha() and symbol[-1].isdigit() for symbol in symbols)
    # Romaji comes first, since its few symbols are mostly pinyin's too.
    for name in ("romaji", "pinyin", "jyutping"):
        phones = explained(name)
        if len(phones) > most and is_telltale(name, {phone.base for phone in phones}, numbered=numbered):
            best, most = name, len(phones)
    return best


@lru_cache(maxsize=8192)
def _describe(alphabet: Alphabet, overrides: tuple[tuple[str, PhoneClass, bool | None], ...], symbol: str) -> Phone:
    phone = _look_up(alphabet, symbol)
    for name, kind, voiced in overrides:
        if name == symbol or _look_up(alphabet, name).base == phone.base:
            syllabic = kind in VOWELS or (phone.syllabic and phone.kind not in VOWELS)
            voiced = (phone.voiced or kind in VOWELS) if voiced is None else voiced
            return phone._replace(kind=kind, voiced=voiced, syllabic=syllabic)
    return phone


def _look_up(alphabet: Alphabet, symbol: str) -> Phone:
    if symbol in SILENCE_LABELS or (symbol in BREATHS and alphabet in ROWS):
        return Phone("sil", PhoneClass.SILENCE, False, False)
    if symbol == GARBAGE_LABEL:
        return Phone(symbol, PhoneClass.OTHER, True, False)
    if _CLOSURE.fullmatch(symbol):
        stop = symbol.removesuffix(CLOSURE_SUFFIX)
        voiced = _look_up(alphabet, stop).voiced if stop != symbol else symbol[0].lower() in "vbdg"
        return Phone("vcl" if voiced else "cl", PhoneClass.CLOSURE, voiced, False)
    table = _TABLES[alphabet]
    if alphabet in ROWS:
        base = symbol if alphabet == "romaji" else without_tone(symbol)
        kind, voiced = table.get(base, (PhoneClass.OTHER, True))
        # A nasal with a tone is a syllable, as in Cantonese m4.
        syllabic = kind in VOWELS or (kind is PhoneClass.NASAL and symbol[-1].isdigit())
        return Phone(base, kind, voiced, syllabic, clusters=False)
    base = _STRESS[alphabet].sub("", unicodedata.normalize("NFC", symbol))
    if alphabet == "arpabet":
        base = base.lower()
        kind, voiced = table.get(base, (PhoneClass.OTHER, True))
        return Phone(base, kind, voiced, kind in VOWELS or base in ("el", "em", "en", "eng"))
    letters = _letters(alphabet, base)
    if not letters or any(letter not in table for letter in letters):
        return Phone(base, PhoneClass.OTHER, True, False)
    (kind, voiced), last = table[letters[0]], table[letters[-1]][0]
    if len(letters) > 1:
        if PhoneClass.VOWEL in (kind, last) and letters[0] != letters[-1]:
            kind = PhoneClass.DIPHTHONG
        elif kind is PhoneClass.PLOSIVE and last is PhoneClass.FRICATIVE and letters[-1] != "h":
            kind = PhoneClass.AFFRICATE
    marked = any(mark in base for mark in ("=", "\u0329", "\u030d"))
    return Phone(base, kind, voiced or kind in VOWELS, kind in VOWELS or marked)


def _letters(alphabet: Alphabet, base: str) -> list[str]:
    """The letters of a symbol, without its diacritics and length marks."""
    if alphabet == "sampa":
        # "_" joins two letters (t_S) as well as bringing a diacritic (t_h).
        bare = re.sub(r"_(?![sSzZf])[^_]?|[:~`'=]", "", base).replace("_", "")
        return re.findall(r".\\?", bare)
    table = _TABLES[alphabet]
    if alphabet == "ipa":
        base = base.rstrip(_EJECTIVE_MARKS)
    parts = "".join(c if c in table else unicodedata.normalize("NFD", c) for c in base)
    return [c for c in parts if c in table or (unicodedata.category(c) not in ("Mn", "Lm", "Sk") and c not in ":‿")]
