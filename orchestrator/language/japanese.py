"""Japanese, by Open JTalk."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from importlib import import_module
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from orchestrator.language.g2p import G2P, from_syllables
from orchestrator.language.phones import PhoneSet
from orchestrator.language.romanisations import ROMAJI
from orchestrator.language.words import Pronunciation, Token

_VOWELS = frozenset("aiueoAIUEO")
# Open JTalk's buffers hold a few thousand characters.
_LONGEST = 500
_INFLECTED = ("動詞", "形容詞", "助動詞")


class _Morpheme(NamedTuple):
    start: int
    end: int
    phones: list[str]
    """Empty for punctuation, and for what Open JTalk cannot read."""
    attaches: bool
    """It belongs to the word before it."""


class Japanese(G2P):
    name = "Open JTalk"

    def __init__(self, phone_set: PhoneSet, symbols: Iterable[str]) -> None:
        # It prints advice on optional packages, which must not end up in a command's output.
        with redirect_stdout(io.StringIO()):
            self._jtalk = import_module("pyopenjtalk")
        self.spells_as_lexicon = phone_set.alphabet == "romaji"
        self._symbols = set(symbols)
        self.split = self._split

    def pronounce(self, word: str) -> list[Pronunciation]:
        return self.in_context([Token(word)]).get(0, [])

    def in_context(self, tokens: Sequence[Token]) -> Mapping[int, list[Pronunciation]]:
        found = {}
        for first, clause in _clauses(tokens):
            morphemes = self._analyse("".join(token.text for token in clause))
            edges = accumulate((len(token.text) for token in clause), initial=0)
            for at, (start, end) in enumerate(pairwise(edges)):
                own = [m for m in morphemes if m.start < end and (m.end > start or m.start >= start)]
                if own and own[0].start == start and own[-1].end == end and all(m.phones for m in own):
                    readings = [[morpheme.phones for morpheme in own]]
                    if clause[at].text == "何":
                        readings = [[["n", "a", "n", "i"]], [["n", "a", "N"]]]
                    found[first + at] = [self._pronunciation(reading) for reading in readings]
        return found

    def _split(self, text: str) -> list[str]:
        """Endings stay with their verb, and counters with their number."""
        cuts = {0, len(text)}
        for offset in range(0, len(text), _LONGEST):
            morphemes = self._analyse(text[offset : offset + _LONGEST])
            cuts.update(offset + morpheme.start for morpheme in morphemes if not morpheme.attaches)
        return [text[start:end] for start, end in pairwise(sorted(cuts))]

    def _analyse(self, text: str) -> list[_Morpheme]:
        if len(text) > _LONGEST:
            return []
        morphemes: list[_Morpheme] = []
        last: Mapping[str, Any] = {}
        # The model for 何 runs only where onnxruntime is installed, and results must not depend on that.
        for found in self._jtalk.g2p_mapping(text, predict_nani=False):
            phones = found["phonemes"] if ROMAJI.keys() >= set(found["phonemes"]) else []
            start, end = found["char_span"]
            # The digits of 100 become one morpheme, and those of 25 three, which then share places.
            if morphemes and start < morphemes[-1].end:
                before = morphemes.pop()
                morphemes.append(before._replace(end=max(end, before.end), phones=before.phones + phones))
            elif phones or not re.fullmatch(r"[-'’,.=＝]+", text[start:end]) or not morphemes:
                attaches = bool(phones and morphemes and morphemes[-1].phones) and _attaches(last, found)
                morphemes.append(_Morpheme(start, end, phones, attaches))
            last = found
        return morphemes

    def _pronunciation(self, morphemes: Sequence[Sequence[str]]) -> Pronunciation:
        """A syllable has one vowel, short or long, and may end in N or in the first half of a double consonant."""
        syllables: list[list[str]] = [[]]
        for phones in morphemes:
            for at, phone in enumerate(phones):
                last = syllables[-1]
                lengthens = at > 0 and last[-1:] == [phone] and phone in _VOWELS and last.count(phone) == 1
                if phone in ("N", "cl") or lengthens or _VOWELS.isdisjoint(last):
                    last.append(phone)
                else:
                    syllables.append([phone])
        if self.spells_as_lexicon:
            plain = {vowel: vowel.lower() for vowel in "AIUEO" if vowel not in self._symbols}
            return from_syllables([plain.get(phone, phone) for phone in syllable] for syllable in syllables)
        return from_syllables(_in_ipa(syllables))


def _attaches(before: Mapping[str, Any], own: Mapping[str, Any]) -> bool:
    if before["phonemes"][-1:] == ["cl"] or own["phonemes"][0] in ("cl", "N") or own["surface"][0] == "ー":
        return True
    if before["pos_group1"] == "数":
        return own["pos_group1"] in ("数", "接尾")
    ending = own["pos"] == "助動詞" or (own["pos"], own["pos_group1"]) == ("動詞", "接尾")
    return before["pos"] in _INFLECTED and (ending or (own["pos_group1"] == "接続助詞" and own["surface"] in "てでば"))


def _in_ipa(syllables: Sequence[Sequence[str]]) -> Iterator[list[str]]:
    doubled = False
    for at, syllable in enumerate(syllables):
        phones: list[str] = []
        for place, phone in enumerate(syllable):
            if place and phone in _VOWELS and phone == syllable[place - 1]:
                phones[-1] += "ː"
            else:
                phones.append(ROMAJI[phone] + "ː" * (doubled and not place))
        doubled = syllable[-1] == "cl" and at + 1 < len(syllables) and syllables[at + 1][0] not in _VOWELS
        yield phones[:-1] if doubled else phones


def _clauses(tokens: Sequence[Token]) -> Iterator[tuple[int, Sequence[Token]]]:
    """Stretches between punctuation, with the position of each one's first word."""
    first = length = 0
    for position, token in enumerate(tokens, 1):
        length += len(token.text)
        following = tokens[position].text if position < len(tokens) else ""
        apart = token.text[-1].isascii() and following[:1].isascii()
        if token.punctuation or not following or apart or length + len(following) > _LONGEST:
            yield first, tokens[first:position]
            first, length = position, 0
