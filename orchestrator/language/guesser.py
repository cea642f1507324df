"""Guessing pronunciations, in the lexicon's own symbols."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import pairwise, product

from orchestrator.core.errors import UsageError
from orchestrator.language.converters import open_g2p
from orchestrator.language.espeak import Espeak
from orchestrator.language.extras import main_language
from orchestrator.language.g2p import EspeakG2P, from_syllables
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.phones import PhoneSet
from orchestrator.language.respelling import Respeller
from orchestrator.language.romanisations import ROWS
from orchestrator.language.variants import Variants, distinct
from orchestrator.language.words import Pronunciation, Token, spelling_key

# Gaps are filled only if the converter says words of the lexicon roughly as the lexicon does.
_TRIAL_WORDS = range(10, 61)
_LEAST_AGREEMENT = 0.6
# A lexicon that agrees so well was made by the converter, whose phones then need no respelling.
_SAME_SOURCE = 0.95
# A word that a library stumbles over is unknown, and does not end the run.
_LIBRARY_FAULTS = Exception
_LATIN_WORD = re.compile(r"[a-z]+(?:['-][a-z]+)*")


class Guesser:
    def __init__(
        self, language: str, lexicon: Lexicon, phone_set: PhoneSet, symbols: Set[str], *, isolated: bool
    ) -> None:
        self.g2p, self.code, self.warnings = open_g2p(language, phone_set, symbols, isolated=isolated)
        self.language = main_language(self.code)
        self._lexicon, self._phone_set, self._isolated = lexicon, phone_set, isolated
        self._respeller = Respeller(phone_set, symbols)
        self._english: EspeakG2P | None = None
        # Not cached properties, whose lock a fork could inherit while it is held.
        self._verdict: bool | None = None
        self._verbatim = self.g2p.spells_as_lexicon

    def pronounce(self, word: str) -> Variants:
        """Empty for a word that cannot be said."""
        return self.adopt(self._said(word)) if self._agrees else ()

    def in_context(self, tokens: Sequence[Token]) -> Mapping[int, Variants]:
        with suppress(_LIBRARY_FAULTS):
            return {at: own for at, found in self.g2p.in_context(tokens).items() if (own := self.adopt(found))}
        return {}

    def split(self, text: str) -> list[str]:
        """As `G2P.split`, if the converter has one."""
        with suppress(_LIBRARY_FAULTS):
            return self.g2p.split(text) if self.g2p.split else [text]
        return [text]

    def as_english(self, word: str) -> Variants:
        """For a word in Latin letters, which the libraries for other scripts do not read."""
        if (
            isinstance(self.g2p, EspeakG2P)
            or self.g2p.spells_as_lexicon
            or not _LATIN_WORD.fullmatch(spelling_key(word))
        ):
            return ()
        try:
            self._english = self._english or EspeakG2P(Espeak("en-us", isolated=self._isolated))
        except UsageError:
            return ()
        return self.adopt(self._english.pronounce(word))

    def adopt(self, found: Sequence[Pronunciation]) -> Variants:
        """The converter's pronunciations, in the lexicon's symbols."""
        return self._respelt(found) if found and self._agrees else ()

    def _said(self, word: str) -> list[Pronunciation]:
        with suppress(_LIBRARY_FAULTS):
            return self.g2p.pronounce(word)
        return []

    def _respelt(self, found: Iterable[Pronunciation]) -> Variants:
        if self._verbatim:
            return distinct(found)
        if self._phone_set.alphabet in ROWS:
            return ()
        respelt = []
        for own in found:
            edges = pairwise([*(own.syllable_starts or (0,)), len(own.phones)])
            if all(parts := [self._respeller.respell(own.phones[start:end]) for start, end in edges]):
                whole = from_syllables(parts)
                respelt.append(
                    Pronunciation(whole.phones, own.probability, own.syllable_starts and whole.syllable_starts)
                )
        return distinct(respelt)

    @property
    def _agrees(self) -> bool:
        if self._verdict is None:
            self._verdict = self._try()
        return self._verdict

    def _try(self) -> bool:
        words = [word for word in self._lexicon.words() if word[:1].isalpha()]
        said = {word: self._said(word) for word in words[:: len(words) // _TRIAL_WORDS.stop + 1]}
        if said and self._phone_set.alphabet == "ipa":
            self._verbatim = self._agreement(said, str) >= _SAME_SOURCE
        if len(words) < _TRIAL_WORDS.start:
            return True
        respelt = {word: self._respelt(found) for word, found in said.items()}
        agreement = self._agreement(respelt, lambda phone: self._phone_set.describe(phone).base)
        if agreement < _LEAST_AGREEMENT:
            self.warnings.append(
                f"{self.g2p.name}'s phones for {self.code!r} match only {agreement:.0%} of the lexicon's, so it fills "
                "no gaps; check --language, or add the unknown words to the lexicon"
            )
        return agreement >= _LEAST_AGREEMENT

    def _agreement(self, said: Mapping[str, Sequence[Pronunciation]], name: Callable[[str], str]) -> float:
        def likeness(ours: Pronunciation, theirs: Pronunciation) -> float:
            return SequenceMatcher(None, [*map(name, ours.phones)], [*map(name, theirs.phones)]).ratio()

        pairs = (product(found, self._lexicon.look_up(word)) for word, found in said.items())
        return sum(max((likeness(*pair) for pair in own), default=0.0) for own in pairs) / len(said)
