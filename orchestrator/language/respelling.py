"""Respelling guessed IPA in the symbols that a lexicon already uses."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from orchestrator.language.espeak_phones import STRESS_MARKS, split_letters
from orchestrator.language.phones import VOWELS, PhoneSet


def _pairs(text: str) -> dict[str, list[str]]:
    return {source: targets.split(",") for source, _, targets in (pair.partition(">") for pair in text.split())}


# The last choice is in every ARPAbet lexicon.
_ARPABET = _pairs(
    "i>iy ɪ>ih ᵻ>ix,ih ɨ>ix,ih e>eh eː>ey ɛ>eh æ>ae a>ae aː>aa ɑ>aa ɒ>oh,aa ɔ>ao o>ow oː>ao ʊ>uh u>uw ʌ>ah ə>ax,ah "
    "ɐ>ax,ah ɚ>axr,er ɜ>er ɝ>er eɪ>ey aɪ>ay ɔɪ>oy aʊ>aw oʊ>ow əʊ>ow p>p b>b t>t d>d k>k ɡ>g tʃ>ch dʒ>jh f>f v>v θ>th "
    "ð>dh s>s z>z ʃ>sh ʒ>zh h>hh x>k m>m n>n ŋ>ng l>l ɫ>l ɬ>l ɹ>r r>r w>w ʍ>w j>y ɾ>dx,t ʔ>t"
)
_SAMPA = _pairs(
    r"ɪ>I ʏ>Y ʊ>U ø>2 ə>@ ɛ>E œ>9 ɜ>3 ʌ>V ɔ>O æ>{ ɐ>6 ɶ>& ɑ>A ɒ>Q ɨ>1 ʉ>} ɯ>M ɵ>8 ɤ>7 ɚ>@` ɝ>3` ᵻ>I ɡ>g ɟ>J\ ʈ>t` "
    r"ɖ>d` β>B ð>D θ>T ʃ>S ʒ>Z ʂ>s` ʐ>z` ɕ>s\ ʑ>z\ ç>C ʝ>j\ ɣ>G χ>X ʁ>R ɦ>h\ ɬ>K ʍ>W ɱ>F ɳ>n` ɲ>J ŋ>N ɭ>l` ʎ>L ɫ>5 "
    r"ɹ>r\ ɻ>r\` ʀ>R\ ɾ>4 ɽ>r` ɥ>H ʋ>P ʔ>? ː>: ʰ>_h ʲ>' " + "\u0303>~ \u0329>= \u032a>_d"
)
# What other transcribers write for much the same sound.
_NEAR = _pairs(
    "ɾ>r,ʁ,ʀ,ɹ r>ʁ,ʀ,ɾ,ɹ ɹ>r,ɻ,ɾ ʁ>r,ʀ ɜ>ɐ,ɝ,ə ɜː>ɝ ɚ>ɝ,ə ɐ>ə,a ᵻ>ɪ,ɨ ʌ>ɐ,ə,a ɑ>a,ɒ ɑː>aː a>æ,ɑ æ>a ɒ>ɑ,ɔ ɔ>ɒ,o,ɑ "
    "ɛ>e e>ɛ o>ɔ ɪ>i ʊ>u ʏ>y y>ʏ ʉ>u u>ʉ uː>ʉː ɔø>ɔʏ,ɔɪ,ɔy,ɔj aɪ>aj,ai aʊ>aw,au eɪ>ej,ei,e oʊ>ow,əʊ,ou,o "
    "əʊ>əw,oʊ ɔɪ>ɔj,oɪ x>χ,ç χ>x ç>x ɫ>l l>ɫ ʋ>v,w v>ʋ h>ɦ ɦ>h c>tʃ ɟ>dʒ tʃ>ʧ,c dʒ>ʤ,ɟ ts>ʦ t>t̪ d>d̪ n>n̪"
)
_TONE = re.compile("(?<=.)[˥-˩0-9¹²³⁴⁵]+$")
_TIES = re.compile("[\u0361\u035c\u032f‿]")


class Respeller:
    def __init__(self, phone_set: PhoneSet, symbols: Iterable[str]) -> None:
        self._phone_set = phone_set
        self._alphabet = phone_set.alphabet
        symbols = sorted(symbols)
        bases = {symbol: phone_set.describe(symbol).base for symbol in symbols}
        self._inventory = {_plain(base): base for base in bases.values()}
        self._toned = self._alphabet == "ipa" and any(map(_TONE.search, symbols))
        toneless = {s: _TONE.sub("", s) if self._toned else s for s in symbols}
        self._stressed = any(len(base) < len(unicodedata.normalize("NFC", toneless[s])) for s, base in bases.items())
        self._marks_unstressed = any(symbol.endswith("0") for symbol in symbols)
        self._upper = 2 * sum(symbol.isupper() for symbol in symbols) >= len(symbols)

    def respell(self, phones: Sequence[str]) -> tuple[str, ...]:
        """Empty if a phone has no counterpart."""
        if self._alphabet == "ipa" and not self._inventory:
            return tuple(phones)
        result: list[str] = []
        for phone in phones:
            stress = phone[0] if phone[0] in STRESS_MARKS else ""
            toneless = _TONE.sub("", phone)
            if not (symbols := self._match(toneless.removeprefix(stress))):
                return ()
            symbols = [symbols[0] + phone[len(toneless) :] * self._toned, *symbols[1:]]
            for symbol in symbols:
                result.append(self._with_stress(symbol, stress))
                stress = ""
        return tuple(result)

    def _match(self, phone: str) -> list[str]:
        if phone.endswith("\u0329"):
            return self._used([phone]) or self._match("ə") + self._match(phone[:-1])
        letters = split_letters(phone)
        if self._alphabet == "arpabet" and phone in _ARPABET:
            return self._used([phone]) or _ARPABET[phone][-1:]
        if found := self._used(self._neighbours(phone)):
            return found
        # A diphthong or an affricate that the lexicon writes as two phones.
        parts = [self._used(self._neighbours(letter)) for letter in letters]
        whole = next((symbols[-1:] for near in self._neighbours(phone) if (symbols := self._convert(near))), [])
        if all(parts) and not (self._alphabet == "arpabet" and whole):
            return [symbol for part in parts for symbol in part]
        if whole or len(letters) < 2:
            return whole
        parts = [self._match(letter) for letter in letters]
        return [symbol for part in parts for symbol in part] if all(parts) else []

    def _neighbours(self, phone: str) -> Iterator[str]:
        """The phone, then ever rougher matches for it. ARPAbet is fixed, so it needs none but the bare letters."""
        near = {} if self._alphabet == "arpabet" else _NEAR
        short = phone.replace("ː", "")
        bare = "".join(c[0] if c[0] == "ç" else unicodedata.normalize("NFD", c)[0] for c in split_letters(phone))
        yield phone
        if phone != short:
            yield from near.get(phone, ())
        yield from (short, f"{short}ː", bare)
        for other in near.get(bare, ()):
            yield from (other, f"{other}ː")

    def _used(self, phones: Iterable[str]) -> list[str]:
        """The lexicon's symbol for the first of the phones that it has."""
        symbols = (_plain(symbol) for phone in phones for symbol in self._convert(phone))
        return next(([self._inventory[symbol]] for symbol in symbols if symbol in self._inventory), [])

    def _convert(self, phone: str) -> list[str]:
        if self._alphabet == "arpabet":
            return _ARPABET.get(phone, [])
        if self._alphabet == "ipa":
            return [phone]
        parts = "".join(c if c in _SAMPA else unicodedata.normalize("NFD", c) for c in phone)
        symbol = "".join(_SAMPA.get(c, [c])[0] for c in parts)
        return [symbol] if symbol.isascii() else []

    def _with_stress(self, symbol: str, stress: str) -> str:
        if self._alphabet != "arpabet":
            mark = {"ˈ": '"', "ˌ": "%"}.get(stress, "") if self._alphabet == "sampa" else stress
            return mark + symbol if self._stressed else symbol
        if self._stressed and self._phone_set.describe(symbol).kind in VOWELS:
            symbol += {"ˈ": "1", "ˌ": "2"}.get(stress, "0" if self._marks_unstressed else "")
        return symbol.upper() if self._upper else symbol


def _plain(symbol: str) -> str:
    return unicodedata.normalize("NFC", _TIES.sub("", symbol)).replace("g", "ɡ").replace(":", "ː")
