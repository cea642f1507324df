"""Giving each word its pronunciations: from the lexicon, from espeak-ng or from its letters."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from itertools import accumulate, islice, product

from orchestrator.language.espeak import Espeak
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.phones import PhoneSet
from orchestrator.language.respelling import Respeller
from orchestrator.language.words import Pronunciation, is_tag, spelling_key

_Pronunciations = tuple[Pronunciation, ...]
_MOST_VARIANTS = 8
_MOST_PARTS = 20
# espeak-ng fills gaps only if it says words of the lexicon roughly as the lexicon does.
_TRIAL_WORDS = range(10, 61)
_LEAST_AGREEMENT = 0.6


class Pronouncer:
    def __init__(self, lexicon: Lexicon, phone_set: PhoneSet, symbols: Iterable[str], language: str | None) -> None:
        """`symbols` are the phones in use, which espeak-ng's are matched to."""
        self._lexicon = lexicon
        self._phone_set = phone_set
        self._language = language
        self._espeak = Espeak(language) if language and phone_set.alphabet != "letters" else None
        self._respeller = Respeller(phone_set, symbols)
        self._found: dict[str, _Pronunciations] = {}
        self.warnings: list[str] = []
        self._verdict: bool | None = None

    def pronounce(self, word: str) -> _Pronunciations:
        """Empty for a word that nothing can pronounce."""
        key = spelling_key(word)
        if key not in self._found:
            self._found[key] = self._lexicon.look_up(key) if is_tag(key) else self._pronounce(key)
        return self._found[key]

    def _pronounce(self, key: str) -> _Pronunciations:
        for spelling in (key, key.strip("'"), key.replace("-", "")):
            if spelling in self._lexicon:
                return self._lexicon.look_up(spelling)
        # Clitics: l'eau as l' and eau, or anna's as anna and 's.
        head, mark, tail = key.partition("'")
        for parts in ((head + mark, tail), (head, mark + tail)):
            if head and tail and all(part in self._lexicon for part in parts):
                return _join([self._lexicon.look_up(part) for part in parts])
        pieces = [piece for piece in re.split(r"[-_]|(?<=[^\W\d]{2})\.(?=[^\W\d]{2})", key) if piece]
        if 1 < len(pieces) <= _MOST_PARTS:
            return _join([self.pronounce(piece) for piece in pieces])
        if self._phone_set.alphabet == "letters":
            return _spell(key)
        return self._generate(key) if self._espeak and self._agrees else ()

    @property
    def _agrees(self) -> bool:
        # Not a cached_property, whose lock a fork could inherit while it is held.
        if self._verdict is None:
            self._verdict = self._try_espeak()
        return self._verdict

    def _generate(self, key: str) -> _Pronunciations:
        said = self._espeak.pronounce(key) if self._espeak else []
        return tuple(Pronunciation(phones) for phones in dict.fromkeys(map(self._respeller.respell, said)) if phones)

    def _try_espeak(self) -> bool:
        words = [word for word in self._lexicon.words() if word[:1].isalpha()]
        if len(words) < _TRIAL_WORDS.start:
            return True
        scores = [self._agreement(word) for word in words[:: len(words) // _TRIAL_WORDS.stop + 1]]
        if (agreement := sum(scores) / len(scores)) < _LEAST_AGREEMENT:
            self.warnings.append(
                f"espeak-ng's phones for {self._language!r} match only {agreement:.0%} of the lexicon's, so it fills "
                "no gaps; check --language, or add the unknown words to the lexicon"
            )
        return agreement >= _LEAST_AGREEMENT

    def _agreement(self, word: str) -> float:
        ours, theirs = (
            [[self._phone_set.describe(phone).base for phone in found.phones] for found in source(word)]
            for source in (self._generate, self._lexicon.look_up)
        )
        return max((SequenceMatcher(None, a, b).ratio() for a, b in product(ours, theirs)), default=0.0)


def _join(parts: Sequence[_Pronunciations]) -> _Pronunciations:
    """The parts said one after another. Empty if one of them is unknown."""
    joined = {}
    for choice in islice(product(*parts), _MOST_VARIANTS):
        phones = tuple(phone for part in choice for phone in part.phones)
        offsets = accumulate((len(part.phones) for part in choice), initial=0)
        starts = tuple(at + start for at, part in zip(offsets, choice, strict=False) for start in part.syllable_starts)
        marked = all(part.syllable_starts for part in choice)
        joined[phones] = Pronunciation(phones, math.prod(p.probability for p in choice), starts if marked else ())
    return tuple(joined.values())


def _spell(key: str) -> _Pronunciations:
    """Accents and viramas stay with their letter; the vowel signs of Indic scripts are phones of their own."""
    letters: list[str] = []
    for character in key:
        category = unicodedata.category(character)
        if category[0] == "N":
            return ()
        if letters and unicodedata.combining(character):
            letters[-1] += character
        elif category[0] in "LM":
            letters.append(character)
    return (Pronunciation(tuple(letters)),) if letters else ()
