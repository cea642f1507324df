"""Spellings of one word that look or sound alike, by script and by language."""

import re
import unicodedata
from collections.abc import Sequence

_Rules = Sequence[tuple[re.Pattern[str], str]]
_STRESS = "(?<=[аеиоуыэюяёіїєъ])[\u0300\u0301]"
_THAI_MARKS = "\u0e31\u0e34-\u0e3a\u0e47-\u0e4e"
_TURKIC = ("tr", "az", "crh", "gag")
# Of the two letters together. Turkish has a third, and a text that only quotes a name has next to none.
_LEAST_DOTLESS = 0.1


def _rules(*pairs: tuple[str, str]) -> _Rules:
    return [(re.compile(pattern), replacement) for pattern, replacement in pairs]


_LOOK_ALIKES = _rules(
    ("เเ", "แ"),
    ("\u0e4d([\u0e48-\u0e4b]?)า", "\\1ำ"),
    ("([\u0e48-\u0e4c])([\u0e31\u0e34-\u0e39])", r"\2\1"),
    ("ำ([\u0e48-\u0e4b])", "\\1ำ"),
    (f"([{_THAI_MARKS}])\\1+", r"\1"),
    (f"(?<![ก-ฮ{_THAI_MARKS}])[{_THAI_MARKS}]+", ""),
    # A Latin letter with an accent, typed for a stressed Cyrillic one.
    *((f"(?<=[а-я]){typed}|{typed}(?=[а-я])", f"{meant}\u0301") for typed, meant in zip("áéóý", "аеоу", strict=True)),
)
_READING_AIDS = _rules(
    (_STRESS, ""),
    ("[\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7]", ""),
    ("[\u0640\u064b-\u0652\u0670]", ""),
    *zip("άέήίόύώ", "αεηιουω", strict=True),
    *zip("şţيك", "șțیک", strict=True),
)
_FOR_ESPEAK = {
    "": _rules(
        (_STRESS, ""),
        ("[\u0591-\u05af\u05bd]", ""),
        # It wants the dagesh and the dot of shin before the vowel, and Unicode puts them after it.
        ("([\u05b0-\u05bb\u05c7]+)([\u05bc\u05c1\u05c2]+)", r"\2\1"),
    ),
    "fr": _rules((r"(?<=\w-)y\b", "i")),
    "ru": _rules(("ѐ", "е"), ("ѝ", "и")),
}
_RUSSIAN_STRESSED = dict(zip("аеиоуыэюяё", "ɑeiouyɛuao", strict=True))


def usual_form(text: str) -> str:
    """The text with the usual characters in place of those that only look like them."""
    return _apply(_LOOK_ALIKES, text)


def without_aids(key: str) -> str:
    """The word without marks of stress and vowels that most texts omit, and with one of two confusable letters."""
    return _apply(_READING_AIDS, key)


def for_espeak(key: str, language: str) -> str:
    """The word as espeak-ng reads it rightly."""
    return (
        key
        if key.isascii() and language not in _FOR_ESPEAK
        else _apply([*_FOR_ESPEAK[""], *_FOR_ESPEAK.get(language, ())], key)
    )


def with_marked_stress(key: str, phones: tuple[str, ...]) -> tuple[str, ...]:
    """A Russian word's phones with the stress on the vowel that has an accent, as in за́мок and замо́к."""
    vowels = re.findall(f"([{''.join(_RUSSIAN_STRESSED)}])(\u0301?)", key)
    nuclei = [at for at, phone in enumerate(phones) if phone.lstrip("ˈˌ")[:1] in "aɑʌəeɛiɪoɵuʉy"]
    marked = [at for at, (_, accent) in enumerate(vowels) if accent]
    if len(marked) != 1 or len(nuclei) != len(vowels) or phones[nuclei[marked[0]]].startswith("ˈ"):
        return phones
    said = [{"ˈo": "ʌ", "ˈɑ": "a"}.get(phone, phone.lstrip("ˈˌ")) for phone in phones]
    said[nuclei[marked[0]]] = "ˈ" + _RUSSIAN_STRESSED[vowels[marked[0]][0]]
    return tuple(said)


def has_dotless_i(language: str, sample: str) -> bool:
    """Whether the small letter of I is ı: by the language or, if there is none, by a sample of its words."""
    dotless = sample.count("ı") + unicodedata.normalize("NFC", sample).count("İ")
    return language in _TURKIC if language else dotless > _LEAST_DOTLESS * (dotless + sample.count("i"))


def _apply(rules: _Rules, text: str) -> str:
    for pattern, replacement in rules:
        text = pattern.sub(replacement, text)
    return text
