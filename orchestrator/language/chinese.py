"""Mandarin and Cantonese, from characters, pinyin or Jyutping. A syllable's vowel has its tone."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from itertools import islice, product

from orchestrator.language.g2p import G2P, from_syllables
from orchestrator.language.icu import break_words
from orchestrator.language.phones import Alphabet, PhoneSet
from orchestrator.language.romanisations import (
    JYUTPING_CODAS,
    JYUTPING_INITIALS,
    JYUTPING_VOWELS,
    OTHER_SPELLINGS,
    PINYIN_FINALS,
    PINYIN_INITIALS,
    jyutping_rhyme,
)
from orchestrator.language.tables import table
from orchestrator.language.unspaced import HAN, by_script
from orchestrator.language.words import Pronunciation, Token, spelling_key

_MOST_VARIANTS = 8
_CHARACTERS = re.compile(f"[{HAN}]+")

# Common characters whose readings differ in more than tone. Outside a known word, the audio has to choose.
_POLYPHONES = table(
    "了>le5_liao3 得>de5_dei3 地>di4_de5 的>de5_di4 还>hai2_huan2 還>hai2_huan2 都>dou1_du1 长>chang2_zhang3 "
    "長>chang2_zhang3 行>xing2_hang2 重>zhong4_chong2 着>zhe5_zhao2_zhuo2 著>zhe5_zhu4_zhao2 乐>le4_yue4 樂>le4_yue4 "
    "觉>jue2_jiao4 覺>jue2_jiao4 调>diao4_tiao2 調>diao4_tiao2 传>chuan2_zhuan4 傳>chuan2_zhuan4 藏>cang2_zang4 "
    "朝>chao2_zhao1 弹>tan2_dan4 彈>tan2_dan4 谁>shei2_shui2 誰>shei2_shui2 这>zhe4_zhei4 這>zhe4_zhei4 那>na4_nei4 "
    "哪>na3_nei3 血>xue4_xie3 薄>bao2_bo2 便>bian4_pian2 差>cha4_chai1 曾>ceng2_zeng1 系>xi4_ji4 會>hui4_kuai4 "
    "熟>shu2_shou2 露>lu4_lou4 剥>bao1_bo1 和>he2_han4"
)

_SUFFIXES = "儿兒"
# After these it means a child, and is a syllable. Elsewhere it may fuse with the one before (erhua).
_CHILD = re.compile("(?:[女婴嬰幼孤少胎健患育男宠寵孙孫妻托弃棄侄]|新生|混血|早产|幸运)[儿兒]")
_ERHUA = re.compile(r"(?!er\d)([a-zv]*[aeiouv](?:ng?)?)r(\d)")

_JYUTPING = re.compile(
    f"({'|'.join(JYUTPING_INITIALS)})?({'|'.join(JYUTPING_VOWELS)})({'|'.join(JYUTPING_CODAS)})?([1-6])"
)


class _Chinese(G2P):
    _romanisation: Alphabet

    def __init__(self, phone_set: PhoneSet, symbols: Iterable[str]) -> None:
        self.spells_as_lexicon = phone_set.alphabet == self._romanisation
        self._phone_set, own = phone_set, set(symbols)
        self._bases = {phone_set.describe(symbol).base for symbol in own}
        self._toned = any(symbol[-1].isdigit() for symbol in own)

    def pronounce(self, word: str) -> list[Pronunciation]:
        key = spelling_key(word)
        choices = self._read(key) if _CHARACTERS.fullmatch(key) else [[s] for s in self._romanised(key)]
        said = ([*map(self._phones, " ".join(choice).split())] for choice in islice(product(*choices), _MOST_VARIANTS))
        return [from_syllables(syllables) for syllables in said if syllables and all(syllables)]

    def _read(self, characters: str) -> list[list[str]]:
        """For each character, its readings in the romanisation."""
        raise NotImplementedError

    def _romanised(self, word: str) -> list[str]:
        return re.findall(r"\D+\d", word) if re.fullmatch(r"(?:[a-zü]{1,6}[0-6])+", word) else []

    def _phones(self, syllable: str) -> list[str]:
        """Empty if there is no such syllable."""
        raise NotImplementedError

    def _as_lexicon(self, spellings: Iterable[Sequence[str]], tone: str) -> list[str]:
        """The first spelling whose symbols the lexicon has, else the first of all."""
        options = [[symbol for symbol in spelling if symbol] for spelling in spellings]
        symbols = next((option for option in options if self._bases.issuperset(option)), options[0])
        nuclei = [at for at, symbol in enumerate(symbols) if self._phone_set.describe(symbol).syllabic]
        symbols[nuclei[0] if nuclei else -1] += tone * self._toned
        return symbols


class Mandarin(_Chinese):
    name = "pypinyin"
    _romanisation = "pinyin"

    def __init__(self, phone_set: PhoneSet, symbols: Iterable[str]) -> None:
        super().__init__(phone_set, symbols)
        self._pinyin, self._jieba = import_module("pypinyin"), import_module("rjieba")
        self._convert = import_module("pypinyin.contrib.tone_convert")
        self._phrases = import_module("pypinyin.constants").PHRASES_DICT
        self.split = lambda text: by_script(text, self._cut)

    def _cut(self, run: str) -> list[str]:
        # jieba's dictionary is of simplified characters.
        simplified = len(run.encode("gb2312", errors="ignore")) == 2 * len(run)
        words: list[str] = []
        for word in self._jieba.cut(run) if simplified else break_words(run):
            words.append(words.pop() + word if words and word in _SUFFIXES else word)
        return words

    def pronounce(self, word: str) -> list[Pronunciation]:
        """With 儿 fused, and then with it as a syllable."""
        key, fused = spelling_key(word), []
        if _CHARACTERS.fullmatch(key) and not set(key[1:]).isdisjoint(_SUFFIXES) and not _CHILD.search(key):
            syllables: list[str] = []
            for character, (syllable, *_) in zip(key, self._read(key), strict=True):
                joins = syllables and character in _SUFFIXES
                syllables.append(re.sub(r"(?=\d)", "r", syllables.pop()) if joins else syllable)
            fused = super().pronounce("".join(syllables))
        return [*fused, *super().pronounce(word)]

    def _read(self, characters: str) -> list[list[str]]:
        style = self._pinyin.Style.TONE3
        said = self._pinyin.lazy_pinyin(characters, style=style, neutral_tone_with_five=True, errors=list)
        if characters in self._phrases:
            return [[syllable] for syllable in said]
        usual = [_POLYPHONES.get(character, "").split() for character in characters]
        if len(characters) == 1:
            return [usual[0] or said]
        return [[own, *(s for s in more if s[:-1] != own[:-1])] for own, more in zip(said, usual, strict=True)]

    def _romanised(self, word: str) -> list[str]:
        """With tone numbers, or with tone marks as in nǐhǎo."""
        marked = unicodedata.normalize("NFD", word).replace("u\u0308", "v").replace("u:", "v")
        if not (tones := re.findall("[\u0304\u0301\u030c\u0300]", marked)):
            return super()._romanised(re.sub(r"(\d)r[05]?(?![a-z])", r"r\1", marked))
        syllable = r"(?:[zcs]h|[^aeiouv'])?[aeiouv\u0300-\u030c]+(?:(?:ng?r?|r)(?![aeiouv]))?"
        parts = re.findall(syllable, marked)
        if "".join(parts) != marked.replace("'", "") or len(tones) > len(parts):
            return []
        numbers = [next((n for n, mark in enumerate("\u0304\u0301\u030c\u0300", 1) if mark in p), 5) for p in parts]
        return [f"{re.sub('[^a-z]', '', part)}{number}" for part, number in zip(parts, numbers, strict=True)]

    def _phones(self, syllable: str) -> list[str]:
        if erhua := _ERHUA.fullmatch(syllable):
            return self._retroflexed(self._phones(erhua[1] + erhua[2]))
        bare, tone = syllable[:-1], syllable[-1].replace("0", "5")
        if bare in ("m", "n", "ng"):
            initial, final = "", bare
        else:
            initial, final = self._convert.to_initials(bare), self._convert.to_finals(bare)
            final = "io" if bare == "yo" else final
        if final == "i" and initial in ("z", "c", "s", "zh", "ch", "sh", "r"):
            final = "ii" if initial in "zcs" else "iii"
        if final not in PINYIN_FINALS or tone not in "12345":
            return []
        if self.spells_as_lexicon:
            return self._as_lexicon(self._spellings(bare, initial, final), tone)
        phones = PINYIN_FINALS[final].replace("*", tone).split()
        return [PINYIN_INITIALS[initial], *phones] if initial else phones[-1:] if bare == "o" else phones

    def _retroflexed(self, phones: list[str]) -> list[str]:
        """The r takes the place of a last n or i. Lexicons in pinyin add `rr` or `r` to the final."""
        if not phones or self.spells_as_lexicon:
            return phones and [*phones, "rr" if "rr" in self._bases else "r"]
        *head, last = phones[:-1] if phones[-1] == "n" else phones
        return [*head, re.sub("(?<=[ae])i", "", last), "ɻ"]

    def _spellings(self, syllable: str, initial: str, final: str) -> Iterator[Sequence[str]]:
        """Lexicons write `you` as iou, iu or y ou, and some give a last n or ng a symbol of its own."""
        whole = [(initial, own) for own in (final, *OTHER_SPELLINGS.get(final, "").split())]
        if syllable[0] in "yw" and syllable[0] in self._bases:
            rest = final if final[0] == "v" else syllable[1:]
            whole = [(syllable[0], rest), (syllable[0], syllable[1:]), *whole]
        yield from whole
        for first, rest in whole:
            yield first, *re.split("(ng?)$", rest)


class Cantonese(_Chinese):
    name = "ToJyutping"
    _romanisation = "jyutping"

    def __init__(self, phone_set: PhoneSet, symbols: Iterable[str]) -> None:
        super().__init__(phone_set, symbols)
        self._jyutping = import_module("ToJyutping")
        self.split = lambda text: by_script(text, break_words)

    def _read(self, characters: str) -> list[list[str]]:
        return [[reading] if reading else [] for _, reading in self._jyutping.get_jyutping_list(characters)]

    def in_context(self, tokens: Sequence[Token]) -> Mapping[int, list[Pronunciation]]:
        """ToJyutping knows more words than ICU does, so it reads the whole text."""
        texts = [spelling_key(token.text) for token in tokens]
        whole = "".join(text + "，" * bool(token.punctuation) for text, token in zip(texts, tokens, strict=True))
        readings = (reading or "?" for _, reading in self._jyutping.get_jyutping_list(whole))
        found = {}
        for position, (text, token) in enumerate(zip(texts, tokens, strict=True)):
            own = list(islice(readings, len(text) + bool(token.punctuation)))[: len(text)]
            if _CHARACTERS.fullmatch(text) and all(syllables := [*map(self._phones, " ".join(own).split())]):
                found[position] = [from_syllables(syllables)]
        return found

    def _phones(self, syllable: str) -> list[str]:
        if not (match := _JYUTPING.fullmatch(syllable)):
            return []
        initial, vowel, coda, tone = match.groups("")
        if self.spells_as_lexicon:
            return self._as_lexicon([(initial, vowel + coda), (initial, vowel, coda)], tone)
        nucleus, *rest = jyutping_rhyme(vowel, coda)
        return [*([JYUTPING_INITIALS[initial]] if initial else ()), nucleus + tone, *rest]
