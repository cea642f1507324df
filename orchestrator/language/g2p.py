"""Grapheme-to-phoneme conversion: what every language's converter can do, and espeak-ng's."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate

from orchestrator.language.espeak import Espeak
from orchestrator.language.orthography import for_espeak, with_marked_stress
from orchestrator.language.words import Pronunciation, Token, spelling_key


class G2P:
    """Phones are IPA, and the likeliest pronunciation comes first."""

    name = "espeak-ng"
    spells_as_lexicon = False
    """The phones are not IPA, but the lexicon's own symbols."""
    split: Callable[[str], list[str]] | None = None
    """Cuts text without spaces into pieces that add up to it."""

    def pronounce(self, word: str) -> list[Pronunciation]:
        """Empty for a word that it cannot say."""
        raise NotImplementedError

    def in_context(self, tokens: Sequence[Token]) -> Mapping[int, list[Pronunciation]]:
        """For the words of a text whose sound depends on the others, by position."""
        return {}

    def spells_out(self, word: str) -> bool:
        """Whether it knows that the word is said letter by letter when it is in capitals."""
        return False


class EspeakG2P(G2P):
    def __init__(self, espeak: Espeak) -> None:
        self._espeak = espeak

    def pronounce(self, word: str) -> list[Pronunciation]:
        key, language = spelling_key(word), self._espeak.language
        found = self._espeak.pronounce(for_espeak(key, language))
        return [Pronunciation(with_marked_stress(key, phones) if language == "ru" else phones) for phones in found]

    def spells_out(self, word: str) -> bool:
        return len(self._espeak.transcribe(word).split("|")) > len(self._espeak.transcribe(word.lower()).split("|"))


def from_syllables(syllables: Iterable[Sequence[str]]) -> Pronunciation:
    parts = [part for part in syllables if part]
    starts = tuple(accumulate(map(len, parts[:-1]), initial=0))
    return Pronunciation(tuple(phone for part in parts for phone in part), 1.0, starts)
