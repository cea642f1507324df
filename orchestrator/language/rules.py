"""Pronouncing words by a user's rules from letters to phones, the longest first."""

import unicodedata
from collections.abc import Iterator, Sequence

from orchestrator.formats.profiles import Rule
from orchestrator.language.variants import Variants, join
from orchestrator.language.words import Pronunciation, exact_key, spelling_key

_START, _END = "\x02", "\x03"
# Without a rule these are silent.
_JOINING = f"{_START}{_END}-'._"


class SpellingRules:
    def __init__(self, rules: Sequence[Rule]) -> None:
        """A grapheme with several rules has several pronunciations."""
        exact: dict[str, dict[Pronunciation, None]] = {}
        for grapheme, phones in rules:
            edged = _START * grapheme.startswith("^") + grapheme.removeprefix("^").removesuffix("$")
            exact.setdefault(_decomposed(exact_key(edged)) + _END * grapheme.endswith("$"), {})[
                Pronunciation(phones)
            ] = None
        self._exact = {key: tuple(variants) for key, variants in exact.items()}
        self._folded = {_decomposed(spelling_key(key)): own for key, own in self._exact.items()} | self._exact
        self._longest = max(map(len, exact))
        self.symbols = {phone for rule in rules for phone in rule.phones}
        heard = {c for key, own in self._exact.items() if any(p.phones for p in own) for c in key}
        self.marks = "".join(sorted(c for c in heard if unicodedata.category(c)[0] in "NPS"))
        """The punctuation and digits that are letters."""

    def pronounce(self, word: str) -> Variants:
        """Empty if a character has no rule."""
        return tuple(p for p in join([variants for _, variants in self._parts(word)]) if p.phones)

    def uncovered(self, word: str) -> set[str]:
        """The characters that no rule covers, each with its code, since some look alike."""
        lacking = (character for character, variants in self._parts(word) if not variants)
        return {f"{'◌' * bool(unicodedata.combining(c))}{c} (U+{ord(c):04X})" for c in lacking}

    def _parts(self, word: str) -> Iterator[tuple[str, Variants]]:
        text, at = _START + _decomposed(exact_key(word)) + _END, 0
        while at < len(text):
            for end in range(min(at + self._longest, len(text)), at, -1):
                piece = text[at:end]
                if found := self._exact.get(piece) or self._folded.get(_decomposed(spelling_key(piece))):
                    break
            if found or piece not in _JOINING:
                yield piece.lower(), found or ()
            at = end


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFD", text)
