"""Where a phone stands in the IPA chart, and how unlike two phones sound."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from orchestrator.language.phones import VOWELS, PhoneClass, PhoneSet
from orchestrator.language.romanisations import ipa_of


def _pairs(text: str) -> dict[str, str]:
    return dict(zip(text.split()[::2], text.split()[1::2], strict=True))


_FROM_ARPABET = _pairs(
    "aa ɑ ae æ ah ʌ ao ɔ ax ə ax-h ə̥ axr ɚ eh ɛ er ɝ ih ɪ ix ɨ iy i uh ʊ uw u ux ʉ aw aʊ ay aɪ ey eɪ ow oʊ oy ɔɪ "
    "jh dʒ ch tʃ dh ð zh ʒ hv ɦ th θ sh ʃ hh h ng ŋ nx n em m̩ en n̩ eng ŋ̩ r ɹ el l̩ y j wh ʍ dx ɾ q ʔ"
)
_FROM_SAMPA = _pairs(
    r"1 ɨ } ʉ M ɯ I ɪ Y ʏ U ʊ 2 ø 8 ɵ 7 ɤ @ ə E ɛ 9 œ 3 ɜ V ʌ O ɔ { æ 6 ɐ & ɶ A ɑ Q ɒ @\ ɘ 3\ ɞ I\ ᵻ U\ ᵿ J\ ɟ G\ ɢ "
    r"B β D ð Z ʒ G ɣ R ʁ j\ ʝ h\ ɦ K\ ɮ z\ ʑ ?\ ʕ T θ S ʃ C ç X χ K ɬ W ʍ p\ ɸ s\ ɕ x\ ɧ X\ ħ H\ ʜ F ɱ J ɲ N ŋ N\ ɴ "
    r"L ʎ 5 ɫ r\ ɹ R\ ʀ B\ ʙ L\ ʟ H ɥ P ʋ v\ ʋ M\ ɰ 4 ɾ l\ ɺ ? ʔ : ː _h ʰ ' ʲ _j ʲ _w ʷ _> ʼ ` ˞ "
    "~ \u0303 _~ \u0303 = \u0329 _= \u0329 _0 \u0325"
)
_SPELLINGS = str.maketrans(
    {"ɡ": "g", ":": "ː", "ʦ": "ts", "ʣ": "dz", "ʧ": "tʃ", "ʤ": "dʒ", "ʨ": "tɕ", "ʥ": "dʑ", "\u0361": "", "\u035c": ""}
)
# Height from open, backness and rounding, each from 0 to 1.
_VOWELS = {
    **{"i": (1, 0, 0), "y": (1, 0.1, 1), "ɨ": (0.85, 0.4, 0), "ʉ": (1, 0.5, 1), "ɯ": (1, 0.8, 0), "u": (1, 1, 1)},
    **{"ɪ": (0.8, 0.2, 0), "ʏ": (0.8, 0.3, 1), "ʊ": (0.8, 0.8, 1), "ᵻ": (0.8, 0.35, 0), "ᵿ": (0.8, 0.5, 1)},
    **{"e": (0.7, 0, 0), "ø": (0.7, 0.2, 1), "ɘ": (0.7, 0.5, 0), "ɵ": (0.7, 0.5, 1), "ɤ": (0.7, 0.8, 0)},
    **{"o": (0.7, 1, 1), "ə": (0.55, 0.5, 0), "ɚ": (0.55, 0.5, 0), "ɝ": (0.45, 0.5, 0), "ɛ": (0.4, 0.1, 0)},
    **{"œ": (0.4, 0.3, 1), "ɜ": (0.4, 0.5, 0), "ɞ": (0.4, 0.5, 1), "ʌ": (0.35, 0.7, 0), "ɔ": (0.35, 1, 1)},
    **{
        "æ": (0.15, 0.15, 0),
        "ɐ": (0.2, 0.55, 0),
        "a": (0, 0.5, 0),
        "ɶ": (0, 0.3, 1),
        "ɑ": (0, 0.9, 0),
        "ɒ": (0.1, 1, 1),
    },
}
# From the lips back to the glottis.
_PLACES = {
    letter: place
    for place, letters in (
        (0.0, "pbmɸβɓʘʙwʍ"),
        (0.1, "fvɱʋⱱ"),
        (0.22, "θðǀ"),
        (0.35, "tdnszlrɹɾɗɬɮɫɺǃǁ"),
        (0.47, "ʃʒʈɖɳʂʐɭɻɽ"),
        (0.55, "ɕʑ"),
        (0.62, "cɟɲçʝʎjɥʄǂ"),
        (0.75, "kgŋxɣʟɰɠɧ"),
        (0.83, "qɢɴχʁʀʛ"),
        (0.93, "ħʕʜʢʡ"),
        (1.0, "hɦʔ"),
    )
    for letter in letters
}
# A trait, the letters and marks that give it, and how much it changes the sound.
_TRAITS = (
    ("sibilant", "szʃʒʂʐɕʑ", 1.5),
    ("lateral", "lɭʎʟɫɬɮɺ", 1.5),
    ("rhotic", "ɚɝ˞ɹɻ", 1.0),
    ("trilled", "rʀʙ", 0.5),
    ("nasalised", "\u0303", 0.3),
    ("long", "ː", 0.25),
    ("aspirated", "ʰʱ", 0.2),
    ("syllabic", "\u0329\u030d", 0.3),
)
_NEAR_CLASSES = (
    {PhoneClass.PLOSIVE, PhoneClass.AFFRICATE},
    {PhoneClass.AFFRICATE, PhoneClass.FRICATIVE},
    {PhoneClass.LIQUID, PhoneClass.GLIDE, PhoneClass.FLAP, PhoneClass.NASAL},
    {PhoneClass.GLIDE, PhoneClass.LIQUID, PhoneClass.VOWEL},
    {PhoneClass.GLOTTAL, PhoneClass.CLOSURE},
)
_NEAR_CLASS, _OTHER_CLASS, _VOICING, _HALF = 4.0, 8.0, 1.5, 0.6
_HEIGHT, _BACKNESS, _ROUNDING, _PLACE = 3.0, 2.5, 0.5, 3.0
_IPA = PhoneSet("ipa")


class Articulation(NamedTuple):
    kind: PhoneClass
    voiced: bool
    position: tuple[float, ...] = ()
    """A vowel's height, backness and rounding, or a consonant's place. Empty if only the class is known."""
    traits: frozenset[str] = frozenset()
    half: int = 0
    """1 or 2 for the halves of a diphthong, which are described as vowels, and 3 for all of it."""


def to_ipa(symbol: str, phone_set: PhoneSet) -> str:
    """Without stress or tone. The letters of any other alphabet are read as the IPA reads them."""
    base = phone_set.describe(symbol).base
    if phone_set.alphabet == "arpabet":
        base = _FROM_ARPABET.get(base, base)
    elif phone_set.alphabet == "sampa":
        base = "".join(_FROM_SAMPA.get(part, part.strip("_")) for part in re.findall(r"_[hjw>~=0]|.\\?", base))
    return (ipa_of(base, phone_set.alphabet) or base).translate(_SPELLINGS)


@lru_cache(maxsize=8192)
def articulation_of(unit: str, phone_set: PhoneSet) -> Articulation:
    """Of a phone, or of a diphthong's half, which is named as in "aɪ 1"."""
    symbol, _, half = unit.partition(" ")
    phone, ipa = phone_set.describe(symbol), to_ipa(symbol, phone_set)
    if phone.kind is PhoneClass.OTHER and phone_set.alphabet == "letters":
        phone = _IPA.describe(ipa := sound_of_letter(symbol))
    kind = PhoneClass.VOWEL if phone.kind in VOWELS else phone.kind
    marks = "".join(c if c in _PLACES else unicodedata.normalize("NFD", c) for c in ipa)
    if kind is PhoneClass.VOWEL:
        found = [_VOWELS[c] for c in marks.replace("j", "i").replace("w", "u") if c in _VOWELS]
        position: tuple[float, ...] = found[-1 if half == "2" else 0] if found else ()
    else:
        places = [_PLACES[c] for c in marks if c in _PLACES]
        # A class that the user gave may contradict the spelling, which then says nothing.
        spelt = places and _IPA.describe(ipa).kind is kind and kind not in (PhoneClass.CLOSURE, PhoneClass.SILENCE)
        position = (places[-1 if kind is PhoneClass.AFFRICATE else 0],) if spelt else ()
    traits = frozenset(name for name, signs, _ in _TRAITS if position and any(sign in marks for sign in signs))
    return Articulation(kind, phone.voiced, position, traits, int(half or 3 * (phone.kind is PhoneClass.DIPHTHONG)))


def distance(a: Articulation, b: Articulation) -> float:
    """0 for the same sound, about 1 for neighbours in the chart, and 4 or more for sounds of two classes."""
    total = _VOICING * (a.voiced != b.voiced) + _HALF * (a.half != b.half)
    if a.kind is not b.kind:
        total += _NEAR_CLASS if any({a.kind, b.kind} <= near for near in _NEAR_CLASSES) else _OTHER_CLASS
    if a.position and len(a.position) == len(b.position):
        weights = (_HEIGHT, _BACKNESS, _ROUNDING) if a.kind is PhoneClass.VOWEL else (_PLACE,)
        total += sum(weight * abs(x - y) for weight, x, y in zip(weights, a.position, b.position, strict=True))
        total += sum(weight for name, _, weight in _TRAITS if name in a.traits ^ b.traits)
    return total


def sound_of_letter(letter: str) -> str:
    """Unicode mostly names a letter for its sound (ES, KA, SIGMA), and the IPA reads that name roughly right."""
    if " LETTER " not in (name := unicodedata.name(letter[0], "")):
        return letter
    word = name.partition(" WITH ")[0].split()[-1].lower()
    return word.lstrip("aeiou")[:1] or word[0]
