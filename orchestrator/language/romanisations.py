"""The symbols of pinyin, Jyutping and romaji, as lexicons and label files write them."""

import re
import unicodedata
from collections.abc import Set
from typing import Literal

from orchestrator.language.tables import table

Romanisation = Literal["pinyin", "jyutping", "romaji"]
BREATHS = frozenset({"AP", "br"})
"""Singing synthesisers mark a pause with a breath in it so."""

# The IPA for each symbol.
PINYIN_INITIALS = table(
    "b>p p>pʰ m>m f>f d>t t>tʰ n>n l>l g>k k>kʰ h>x j>tɕ q>tɕʰ x>ɕ zh>ʈʂ ch>ʈʂʰ sh>ʂ r>ʐ z>ts c>tsʰ s>s"
)
# `*` stands where the tone goes. ii and iii are the vowels of zi and zhi.
PINYIN_FINALS = table(
    "a>a* o>w_o* e>ɤ* ê>ɛ* er>ɚ* ai>ai* ei>ei* ao>au* ou>ou* an>a*_n en>ə*_n ang>a*_ŋ eng>ə*_ŋ ong>ʊ*_ŋ i>i* ii>ɨ* "
    "iii>ɨ˞* ia>j_a* ie>j_ɛ* io>j_o* iao>j_au* iou>j_ou* ian>j_ɛ*_n in>i*_n iang>j_a*_ŋ ing>i*_ŋ iong>j_ʊ*_ŋ u>u* "
    "ua>w_a* uo>w_o* uai>w_ai* uei>w_ei* uan>w_a*_n uen>w_ə*_n uang>w_a*_ŋ ueng>w_ə*_ŋ v>y* ve>ɥ_ɛ* van>ɥ_ɛ*_n "
    "vn>y*_n m>m̩* n>n̩* ng>ŋ̍*"
)
OTHER_SPELLINGS = table("ii>i0_iy_i iii>ir_ix_iz_ih_ii_i iou>iu uei>ui uen>un v>ü ve>üe_ue van>üan vn>ün")
_MORE_PINYIN = table("y>j w>w ng>ŋ")
JYUTPING_INITIALS = table("b>p p>pʰ m>m f>f d>t t>tʰ n>n l>l g>k k>kʰ ng>ŋ h>h gw>kʷ kw>kʷʰ w>w z>ts c>tsʰ s>s j>j")
JYUTPING_VOWELS = table(
    "aa>aː a>ɐ e>ɛː i>iː o>ɔː u>uː oe>œː eo>ɵ yu>yː aai>aːi aau>aːu ai>ɐi au>ɐu ei>ei eu>ɛːu iu>iːu oi>ɔːi ou>ou "
    "ui>uːi eoi>ɵy m>m̩ ng>ŋ̍"
)
JYUTPING_CODAS = table("m>m n>n ng>ŋ p>p̚ t>t̚ k>k̚")
ROMAJI = table(
    "a>a i>i u>ɯ e>e o>o A>ḁ I>i̥ U>ɯ̥ E>e̥ O>o̥ N>ɴ cl>ʔ k>k ky>kʲ kw>kʷ g>ɡ gy>ɡʲ gw>ɡʷ s>s sh>ɕ z>z j>dʑ t>t ty>tʲ "
    "ch>tɕ ts>ts d>d dy>dʲ n>n ny>ɲ h>h hy>ç f>ɸ fy>ɸʲ b>b by>bʲ p>p py>pʲ m>m my>mʲ y>j r>ɾ ry>ɾʲ w>w v>v"
)

_JYUTPING_CLOSED = " ".join(
    vowel + coda for vowel in ("aa", "a", "e", "i", "o", "u", "oe", "eo", "yu") for coda in ("m", "n", "ng", *"ptk")
)
# Class, then its voiced and its voiceless symbols. A final with several sounds is modelled as a diphthong is.
# Mandarin's and Cantonese's b, d and g are voiceless, and differ from p, t and k in aspiration.
ROWS: dict[Romanisation, tuple[tuple[str, str, str], ...]] = {
    "pinyin": (
        ("vowel", "a o e ê i u v ü ii iii ix iy iz ih i0 ir er", ""),
        (
            "diphthong",
            "ai ei ao ou an en ang eng ong in ing ia ie io iao iu iou ian iang iong ua uo uai ui uei uan un uen uang "
            "ueng ue ve van vn üe üan ün",
            "",
        ),
        ("plosive", "", "b p d t g k"),
        ("affricate", "", "z c zh ch j q"),
        ("fricative", "", "f s sh x h"),
        ("nasal", "m n ng", ""),
        ("liquid", "l r", ""),
        ("glide", "y w", ""),
    ),
    "jyutping": (
        ("vowel", "aa a e i o u oe eo yu", ""),
        ("diphthong", f"aai aau ai au ei eu iu oi ou ui eoi {_JYUTPING_CLOSED}", ""),
        ("plosive", "", "b p d t g k gw kw"),
        ("affricate", "", "z c"),
        ("fricative", "", "f s h"),
        ("nasal", "m n ng", ""),
        ("liquid", "l", ""),
        ("glide", "j w", ""),
    ),
    "romaji": (
        ("vowel", "a i u e o", "A I U E O"),
        ("plosive", "b d g by dy gy gw", "p t k py ty ky kw"),
        ("affricate", "j", "ch ts"),
        ("fricative", "z v", "s sh h hy f fy"),
        ("nasal", "m n N my ny", ""),
        ("flap", "r ry", ""),
        ("glide", "y w", ""),
    ),
}
# Symbols that IPA, SAMPA and ARPAbet would not have, or not in this company.
_TELLTALE: dict[Romanisation, re.Pattern[str]] = {
    "pinyin": re.compile(r"zh|[vü](e|an|n)|(i?[ao]|u?e|ua|i)ng|[iu]an|iao"),
    "jyutping": re.compile(r"(aa|oe|eo|yu|[aeiou])(ng|[mptk])|(aa|eo|yu)n|aa[iu]|eoi"),
    "romaji": re.compile(r"[kgnhmrbp]y|sh|ch"),
}
_WITH_TONES: dict[Romanisation, frozenset[str]] = {
    "pinyin": frozenset({"sh", "ch", "q", "x", "z", "c", "v", "ii"}),
    "jyutping": frozenset({"aa", "oe", "eo", "yu", "gw", "kw"}),
}
_TONE_MARKS = "\u0304\u0301\u030c\u0300"


def without_tone(symbol: str) -> str:
    """Pinyin or Jyutping in lower case, less its tone number or tone mark."""
    bare = re.sub(f"(?<=.)[{_TONE_MARKS}]", "", unicodedata.normalize("NFD", symbol.lower()))
    return re.sub(r"(?<=\D)_?[0-7]$", "", unicodedata.normalize("NFC", bare))


def ipa_of(symbol: str, alphabet: str) -> str | None:
    """The sounds of a symbol of pinyin, Jyutping or romaji, without tone: `tɕʰ` for q, `jɛn` for ian3.

    None for any other symbol or alphabet.
    """
    if alphabet == "romaji":
        return ROMAJI.get(symbol)
    base = without_tone(symbol)
    if alphabet == "pinyin":
        if consonant := (PINYIN_INITIALS | _MORE_PINYIN).get(base):
            return consonant
        others = (final for final, spellings in OTHER_SPELLINGS.items() if base in spellings.split())
        final = base if base in PINYIN_FINALS else next(others, "")
        return re.sub("[* ]", "", PINYIN_FINALS.get(final, "")) or None
    if alphabet != "jyutping":
        return None
    vowel, coda = re.split("(ng|[mnptk]|)$", base)[:2]
    return JYUTPING_INITIALS.get(base) or ("".join(jyutping_rhyme(vowel, coda)) if vowel in JYUTPING_VOWELS else None)


def jyutping_rhyme(vowel: str, coda: str) -> list[str]:
    """In IPA."""
    lax = {"i": "ɪ", "u": "ʊ"}.get(vowel) if coda in ("ng", "k") else None
    return [lax or JYUTPING_VOWELS[vowel], *([JYUTPING_CODAS[coda]] if coda else ())]


def is_telltale(romanisation: Romanisation, bases: Set[str], *, numbered: bool) -> bool:
    """Whether the symbols show this romanisation, and do not merely fit it. `numbered` ones have tone numbers."""
    if any(map(_TELLTALE[romanisation].fullmatch, bases)):
        return True
    if romanisation == "romaji":
        return "y" in bases and not bases.isdisjoint({"cl", "N"}) and bases.isdisjoint("AEO")
    return numbered and len(bases & _WITH_TONES[romanisation]) > (romanisation == "pinyin")
