"""Giving a word its pronunciations: from the lexicon, from the language's converter, from rules or from its letters."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from orchestrator.language.clitics import ending_sounds
from orchestrator.language.guesser import Guesser
from orchestrator.language.letters import spell
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.marks import OwnMarks
from orchestrator.language.numbers import guess_locale, locale_of
from orchestrator.language.phones import PhoneSet
from orchestrator.language.readings import Reader, is_acronym
from orchestrator.language.respelling import Respeller
from orchestrator.language.rules import SpellingRules
from orchestrator.language.syllables import syllable_starts
from orchestrator.language.unspaced import SYLLABARIES, UNSPACED, fewest_entries
from orchestrator.language.variants import Variants, alternatives, join
from orchestrator.language.words import APOSTROPHES, Pronunciation, Token, Word, is_tag, spelling_key

_MOST_PARTS = 20
_SOFT_HYPHEN = "\xad"
_AS_ENGLISH = "words in Latin letters are read as English; add any others to a lexicon"
_NO_LETTERS = "--letters takes a whole syllable of this script for one phone; pass --language or --lexicon"
_LETTERS = PhoneSet("letters")


class Said(NamedTuple):
    """As the fields of a `Word`."""

    variants: Variants
    guessed: bool = True
    warning: str = ""


class Pronouncer:
    def __init__(
        self,
        lexicon: Lexicon,
        phone_set: PhoneSet,
        symbols: Iterable[str],
        language: str | None,
        *,
        word_marks: str = "",
        own_marks: OwnMarks | None = None,
        rules: SpellingRules | None = None,
        dotless: bool = False,
        isolated: bool = False,
    ) -> None:
        """`symbols` are the phones in use, which guessed ones are matched to. `isolated` is as for `Espeak`.

        With `dotless`, the small letter of I is ı.
        """
        word_marks += rules.marks.replace("'", APOSTROPHES) if rules else ""
        self.lexicon, self.phone_set, self.word_marks = lexicon, phone_set, word_marks
        self.own_marks, self.rules, self._dotless = own_marks or OwnMarks(), rules, dotless
        self._respeller = Respeller(phone_set, symbols := set(symbols))
        self.by_letters = phone_set.alphabet == "letters"
        self.guesser = None
        if language and not self.by_letters:
            self.guesser = Guesser(language, lexicon, phone_set, symbols, isolated=isolated)
        self._unreachable = lexicon.unreachable(word_marks)
        self._found: dict[str, Said] = {}
        self.plain_words: dict[Token, Word] = {}
        """Those that are said alike in any sentence."""
        self._parts: dict[str, Variants] = {}
        self._reader: Reader | None = None

    @property
    def reader(self) -> Reader:
        """For the numbers of the language, or else of the language whose number words the lexicon has."""
        if self._reader is None:
            self._reader = Reader(
                locale_of(self.guesser.code) if self.guesser else guess_locale(self.lexicon.__contains__)
            )
        return self._reader

    @property
    def warnings(self) -> list[str]:
        return [*self._unreachable, *(self.guesser.warnings if self.guesser else ())]

    def pronounce(self, word: str) -> Variants:
        """Empty for a word that nothing can pronounce."""
        return self.say(word).variants

    def say(self, word: str) -> Said:
        if word not in self._found:
            self._found[word] = self._say(self.spelling(word))
        return self._found[word]

    def spelling(self, word: str) -> str:
        """The word, so written that its lower case is right."""
        if not self._dotless or self.lexicon.has_as_written(word):
            return word
        return unicodedata.normalize("NFC", word).replace("I", "ı")

    def from_ipa(self, variants: Iterable[Sequence[str]]) -> Variants:
        """In the lexicon's symbols."""
        said = () if self.by_letters or self.rules else map(self._respeller.respell, variants)
        return tuple(Pronunciation(phones) for phones in said if phones)

    def ending(self, letters: str) -> Variants:
        """How letters sound at the end of a word, such as an acronym."""
        if plural := self.from_ipa(ending_sounds(letters, self.reader.numbers.language)):
            return plural
        phones = next(iter(self._guess(f"ta{letters}").variants), Pronunciation(())).phones[2:]
        return (Pronunciation(phones),) if phones else ()

    def phrase(self, text: str) -> Variants:
        """Several words as one, such as those of a number."""
        for word in text.split():
            if word not in self._parts:
                self._parts[word] = self._with_syllables(self._compound(word))
        return join([self._parts[word] for word in text.split()])

    def letter_names(self, word: str) -> Variants:
        names = []
        for letter in word:
            # A letter that is a word too has its name last: `a` in English, `в` in Russian.
            guessed = () if letter in self.lexicon else self._guess(letter).variants[-1:]
            names.append(self._with_syllables(self.lexicon.look_up(f"{letter}.") or guessed or self.pronounce(letter)))
        return () if self.by_letters or self.rules else join(names)

    def cut_off(self, stem: str, following: Iterable[str]) -> Variants:
        """For `sh-`: the start of a word that follows, or else what the letters say."""
        key, starts = spelling_key(stem), list[Pronunciation]()
        for word in following:
            if spelling_key(word).startswith(key) and (whole := self.pronounce(word)):
                phones = whole[0].phones
                likeliest = max(round(len(phones) * len(key) / len(word)), 1)
                lengths = (likeliest, min(likeliest + 1, len(key)), likeliest - 1)
                starts = [Pronunciation(phones[:length]) for length in dict.fromkeys(lengths) if length]
                break
        # Consonants alone would be taken for the names of letters.
        alphabetic = all(letter < "\u0530" for letter in key)
        if self.by_letters or self.rules or not alphabetic or any(_LETTERS.describe(letter).syllabic for letter in key):
            return alternatives(tuple(starts), self.pronounce(stem))
        if starts or not (guessed := self._guess(f"{key}ab").variants):
            return tuple(starts)
        phones = guessed[0].phones
        onset = next((at for at, phone in enumerate(phones) if self.phone_set.describe(phone).syllabic), 0)
        return (Pronunciation(phones[:onset]),) if onset else ()

    def _say(self, word: str) -> Said:
        lexicon, key = self.lexicon, spelling_key(word)
        if word in lexicon or is_tag(word):
            return Said(lexicon.look_up(word), guessed=False)
        spellings = (key.strip("'"), key.replace("-", "")) if not (self.by_letters or self.rules) else ()
        if (spelling := next(filter(lexicon.__contains__, spellings), None)) is not None:
            return Said(lexicon.look_up(spelling), guessed=False)
        if found := lexicon.look_up_punctuated(key):
            return Said(found, guessed=False)
        # Clitics: l'eau as l' and eau, or anna's as anna and 's.
        head, mark, tail = key.partition("'")
        for parts in ((head + mark, tail), (head, mark + tail)):
            if head and tail and all(part in lexicon for part in parts):
                return Said(join([lexicon.look_up(part) for part in parts]))
        pieces = [piece for piece in re.split(r"[-_]|(?<=[^\W\d]{2})\.(?=[^\W\d]{2})", key) if piece]
        if not 1 < len(pieces) <= _MOST_PARTS or not set(key).isdisjoint(set(self.word_marks) & set("-_.")):
            return self._guess(word)
        # Only the whole word tells the t of a-t-il from the letter's name.
        whole = self.guesser.pronounce(key) if self.guesser and "-".join(pieces) == key else ()
        if whole and not any(piece in lexicon for piece in pieces):
            return Said(whole)
        said = [self.say(piece) for piece in pieces]
        return Said(alternatives(join([own.variants for own in said]), whole), warning=max(own.warning for own in said))

    def _guess(self, word: str) -> Said:
        if self.rules:
            return Said(self.rules.pronounce(word))
        if self.by_letters:
            letters = spell(word, marks=self.word_marks, version=self.phone_set.g2p_version)
            return Said(letters, warning=_NO_LETTERS if SYLLABARIES.search(word) else "")
        if not self.guesser:
            return Said(())
        if found := self.guesser.pronounce(word):
            return Said(found)
        # Such as Korean's endings on a foreign word.
        runs = [run for run in re.split("([A-Za-z]+)", word) if run]
        if 1 < len(runs) <= _MOST_PARTS and (UNSPACED.search(word) or re.search("[가-힣]", word)):
            return Said(self.phrase(" ".join(runs)), warning=_AS_ENGLISH)
        return Said(self.guesser.as_english(word), warning=_AS_ENGLISH)

    def _compound(self, word: str) -> Variants:
        """ICU writes some numbers as one word, with soft hyphens or with nothing between the parts."""
        if is_acronym(word) and (spelt := self.letter_names(word)):
            return spelt
        if word not in self.lexicon:
            parts = fewest_entries(word, self.lexicon) if UNSPACED.search(word) else word.split(_SOFT_HYPHEN)
            if all(part in self.lexicon for part in parts):
                return join([self.lexicon.look_up(part) for part in parts])
        return self.pronounce(word)

    def _with_syllables(self, variants: Variants) -> Variants:
        """So that no syllable reaches into the next word."""
        describe = self.phone_set.describe
        return tuple(
            p if p.syllable_starts else p._replace(syllable_starts=syllable_starts([*map(describe, p.phones)]))
            for p in variants
        )
