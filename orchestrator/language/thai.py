"""Thai, by thaiphon with the Volubilis dictionary. Tones are Chao's letters, on the vowel."""

import re
from collections.abc import Mapping, Sequence
from importlib import import_module

from orchestrator.language.g2p import G2P, from_syllables
from orchestrator.language.icu import break_words
from orchestrator.language.unspaced import by_script, join_entries
from orchestrator.language.words import Pronunciation, Token, spelling_key

_REPEAT, _SHORTENED = "ๆ", "ฯ"
_CONSONANT = "(?:tɕ|[^aeiouɛɔɤɯəː˥-˩])[ʰ̚]?"
_SYLLABLE = re.compile("([^aeiouɛɔɤɯə]*)([aeiouɛɔɤɯəː]+)([^˥-˩]*)([˥-˩]+)")


class Thai(G2P):
    name = "thaiphon"

    def __init__(self) -> None:
        self._thaiphon = import_module("thaiphon")
        self._entries = import_module("thaiphon_data_volubilis").ENTRIES
        self.split = lambda text: by_script(text, self._cut)

    def pronounce(self, word: str) -> list[Pronunciation]:
        if not re.fullmatch("[ก-๎]+", word := spelling_key(word)) or word[0] in (_REPEAT, _SHORTENED):
            return []
        pieces = [word] if word in self._entries else self._cut(word)
        syllables = [syllable for piece in pieces for syllable in self._syllables(piece)]
        matches = [match for syllable in syllables if (match := _SYLLABLE.fullmatch(syllable))]
        if len(matches) < len(syllables):
            return []
        parts = [(re.findall(_CONSONANT, m[1]), m[2] + m[4], re.findall(_CONSONANT, m[3])) for m in matches]
        return [from_syllables([*onset, vowel, *coda] for onset, vowel, coda in parts)]

    def in_context(self, tokens: Sequence[Token]) -> Mapping[int, list[Pronunciation]]:
        """ๆ repeats the word before it."""
        return {
            at: self.pronounce(tokens[at - 1].text)
            for at, t in enumerate(tokens)
            if at and spelling_key(t.text) == _REPEAT
        }

    def _cut(self, run: str) -> list[str]:
        """ICU's words, joined again where the dictionary gives their compound a linking syllable."""
        words = []
        for entry in join_entries(break_words(run), self._entries):
            parts = break_words(entry)
            linked = len(parts) > 1 and len(self._syllables(entry)) != sum(len(self._syllables(p)) for p in parts)
            words += [entry] if linked else parts
        return words

    def _syllables(self, word: str) -> list[str]:
        said = self._thaiphon.transcribe(word.rstrip(_REPEAT + _SHORTENED), scheme="ipa").strip("/")
        return re.split(r"[.\s]+", said) * (1 + word.endswith(_REPEAT))
