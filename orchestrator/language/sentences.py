"""From a transcript to its words, each with the pronunciations that it may have in that place."""

import re
from collections.abc import Sequence
from functools import cached_property

from orchestrator.language.abbreviations import ABBREVIATIONS, expansions
from orchestrator.language.clitics import STUMPS, clitic_sounds
from orchestrator.language.letters import GLOTTAL_LETTER, LENGTH_MARKS
from orchestrator.language.liaison import linking_consonant
from orchestrator.language.marks import Ruby, drop_marks, take_ruby, with_ruby
from orchestrator.language.numbers import roman_value
from orchestrator.language.pronouncer import Pronouncer, Said
from orchestrator.language.readings import is_acronym, is_notation
from orchestrator.language.unspaced import split_unspaced
from orchestrator.language.unspoken import drop_speaker_labels
from orchestrator.language.variants import Variants, alternatives, join, nearest
from orchestrator.language.words import Pronunciation, Token, Word, is_tag, spelling_key, split_words

_PAUSES = frozenset({"<s>", "</s>", "<sil>", "[sil]", "<sp>", "<eps>"})
_TONE_NUMBERS = re.compile(r"(?:[a-zü:]{1,6}\d)+")
# A speaker who breaks off takes the word up again within so many.
_REPAIR_WITHIN = 3
_WITH_ENDING = re.compile(r"(\w{2,5}?)(?:(s)|['’]([a-zà-ÿığşə]{1,8}))")
_NO_USUAL_READING = "the lexicon lacks words for the usual reading of these; add them, or pass --language"
_ONLY_SPELT = "these are not in the lexicon, and are read letter by letter; add any that are said as words"
_ONE_READING = "these are read in one way only, since their language's rules for numbers are not known; write them out"


def unmarked(text: str, pronouncer: Pronouncer) -> tuple[str, list[Ruby]]:
    """The text without the names of speakers and transcribers' marks, and the readings that it gives."""
    letters, marks = _letters_and_marks(pronouncer)
    if ":" not in letters:
        text = drop_speaker_labels(text, pronouncer.lexicon.__contains__).text
    return take_ruby(drop_marks(text, pronouncer.own_marks, letters + marks))


def split_transcript(text: str, pronouncer: Pronouncer) -> list[Token]:
    """The tokens of its `unmarked`, without those for pauses."""
    return split_spoken(*unmarked(text, pronouncer), pronouncer)


def split_spoken(text: str, rubies: Sequence[Ruby], pronouncer: Pronouncer) -> list[Token]:
    lexicon, guesser, (letters, marks) = pronouncer.lexicon, pronouncer.guesser, _letters_and_marks(pronouncer)
    tokens = split_words(text, lexicon.__contains__, letters=letters, marks=marks)
    tokens = split_unspaced(tokens, lexicon, guesser.split if guesser and guesser.g2p.split else None)
    tokens = with_ruby(tokens, text, rubies) if rubies else tokens
    return [token for token in tokens if token.text.lower() not in _PAUSES and not lexicon.is_pause(token.text)]


def _letters_and_marks(pronouncer: Pronouncer) -> tuple[str, str]:
    """As `split_words` takes them."""
    letters, marks = pronouncer.word_marks, pronouncer.lexicon.marks
    if pronouncer.by_letters and pronouncer.phone_set.g2p_version > 1:
        return letters + GLOTTAL_LETTER, marks + LENGTH_MARKS
    return letters, marks


def pronounce_words(tokens: Sequence[Token], pronouncer: Pronouncer) -> tuple[Word, ...]:
    sentence = _Sentence(tokens, pronouncer)
    return tuple(map(sentence.word, range(len(tokens))))


class _Sentence:
    def __init__(self, tokens: Sequence[Token], pronouncer: Pronouncer) -> None:
        self._tokens, self._pronouncer, self._lexicon = tokens, pronouncer, pronouncer.lexicon
        self._guesser = pronouncer.guesser
        unlisted = self._guesser and any(token.text not in self._lexicon for token in tokens)
        self._in_context = self._guesser.in_context(tokens) if self._guesser and unlisted else {}

    @cached_property
    def _shouted(self) -> bool:
        """In a text that is all capitals, they mean nothing."""
        texts = [token.text for token in self._tokens if not is_tag(token.text)]
        return "".join(texts).isupper() and 2 * sum(map(str.isupper, texts)) > max(len(texts), 2)

    def word(self, at: int) -> Word:
        token, known = self._tokens[at], self._pronouncer.plain_words
        if at and not self._tokens[at - 1].text.isalpha():
            return self._word(at)
        if not (word := known.get(token)):
            word = self._word(at)
            if self._is_plain(token.text):
                known[token] = word
        return word

    def _is_plain(self, text: str) -> bool:
        """Whether only a number before it could change how it is said."""
        liaises = self._guesser and self._guesser.language == "fr"
        return (
            text.isalpha()
            and not (liaises or _has_capitals(text) or is_acronym(text) or text.lower() in STUMPS)
            and text in self._lexicon
        )

    def _word(self, at: int) -> Word:
        text, punctuation, _ = self._tokens[at]
        variants, guessed, warning = self._say(at)
        if self._guesser and self._guesser.language == "fr" and not punctuation and at + 1 < len(self._tokens):
            variants = self._with_liaison(variants, spelling_key(text), self._tokens[at + 1].text)
        spelling = own if (own := self._pronouncer.spelling(text)) != text else ""
        return Word(text, variants, punctuation, guessed and bool(variants), warning if variants else "", spelling)

    def _say(self, at: int) -> Said:
        text, pronouncer = self._tokens[at].text, self._pronouncer
        listed = text in self._lexicon
        if (given := self._tokens[at].readings) and (read := alternatives(*map(pronouncer.phrase, given))):
            return Said(read)
        if not text.isalnum() or text.lower() in STUMPS:
            after = spelling_key(self._tokens[at + 1].text) if at + 1 < len(self._tokens) else ""
            if sounds := self._clitic(spelling_key(text), after):
                return Said(alternatives(sounds, self._lexicon.look_up(text)))
        if not listed and at in self._in_context:
            return Said(self._in_context[at])
        if is_tag(text):
            return pronouncer.say(text)
        if not listed and spelling_key(text).endswith("-") and len(text) > 1 and "-" not in pronouncer.word_marks:
            following = self._tokens[at + 1 : at + 1 + _REPAIR_WITHIN]
            return Said(pronouncer.cut_off(text[:-1], (token.text for token in following)))
        if is_notation(text):
            return pronouncer.say(text) if listed or self._is_spelling(text) else self._read(at)
        own = pronouncer.say(text)
        if text.lower().removesuffix(".") in ABBREVIATIONS and (expanded := self._expand(at, own, listed)):
            return expanded
        if (match := _WITH_ENDING.fullmatch(text)) and is_acronym(match[1]) and not self._lexicon.has_as_written(text):
            return self._acronym(match[1], match[2] or match[3], own if listed else Said(())) or own
        if (capitals := _has_capitals(text)) and self._lexicon.has_as_written(text):
            return own
        after_number = at > 0 and not self._tokens[at - 1].punctuation and is_notation(self._tokens[at - 1].text)
        read = self._read(at).variants if after_number or (capitals and self._may_be_numeral(at)) else ()
        spelt = pronouncer.letter_names(text) if is_acronym(text) and not self._shouted else ()
        if not read and not spelt:
            return own
        groups = (own.variants, read, spelt) if listed or len(text) == 1 else (read, own.variants, spelt)
        if spelt and not read and self._guesser and self._guesser.g2p.spells_out(text):
            groups = groups[::-1]
        found = alternatives(*groups)
        warning = "" if read else own.warning if own.variants else _ONLY_SPELT
        return Said(found, own.guessed or len(found) > len(own.variants), warning)

    def _clitic(self, key: str, following: str) -> Variants:
        if "'" not in key and key not in STUMPS:
            return ()
        return self._pronouncer.from_ipa(clitic_sounds(key, following, self._pronouncer.reader.numbers.language))

    def _acronym(self, stem: str, ending: str, listed: Said) -> Said | None:
        """Such as CDs, UK's and ABD'de."""
        pronouncer = self._pronouncer
        stems = [pronouncer.pronounce(stem), pronouncer.letter_names(stem)]
        if self._guesser and self._guesser.g2p.spells_out(stem):
            stems.reverse()
        found = alternatives(*(join([own, pronouncer.ending(ending)]) for own in stems), listed.variants)
        return Said(found) if found else None

    def _expand(self, at: int, own: Said, listed: bool) -> Said | None:
        """An abbreviation's readings. A lexicon's own entries stay as they are, and only learn which they say."""
        readings = expansions(self._tokens[at], self._pronouncer.reader.numbers.language)
        groups = [self._reading(reading) for reading in readings]
        if listed and readings:
            said = [variant for group in groups for variant in group]
            named = (p._replace(reading=nearest(said, p.phones).reading if said else readings[0]) for p in own.variants)
            return own._replace(variants=tuple(named))
        return Said(alternatives(*groups, own.variants)) if any(groups) else None

    def _reading(self, words: str) -> Variants:
        return tuple(p._replace(reading=words.replace("\xad", "")) for p in self._pronouncer.phrase(words))

    def _is_spelling(self, text: str) -> bool:
        """Whether its digits and signs are letters, or the tones of pinyin or Jyutping."""
        if self._guesser and self._guesser.language in ("cmn", "yue"):
            return _TONE_NUMBERS.fullmatch(spelling_key(text)) is not None
        return not is_notation("".join(c for c in text if c not in self._pronouncer.word_marks))

    def _may_be_numeral(self, at: int) -> bool:
        text = self._tokens[at].text
        if len(text) > 1:
            return bool(roman_value(text.rstrip("eèmr"))) and not (self._shouted and text in self._lexicon)
        # "Henry I" and "Chapter I.", but not "Then I went".
        if not at or self._tokens[at - 1].punctuation or not _is_name(self._tokens[at - 1].text):
            return False
        begins = at == 1 or self._tokens[at - 2].punctuation
        return text != "I" or not begins or self._tokens[at].punctuation[:1] in (".", ":")

    def _read(self, at: int) -> Said:
        """The readings of a number, a sign or a numeral."""
        tokens, pronouncer = self._tokens, self._pronouncer
        reader, text = pronouncer.reader, tokens[at].text
        neighbours = tokens[at - 1] if at else None, tokens[at], tokens[at + 1] if at + 1 < len(tokens) else None
        groups = [self._reading(reading) for reading in reader.readings(*neighbours)]
        if not any(groups):
            said = pronouncer.say(text)
            return said._replace(warning=_ONE_READING) if re.search(r"\d", text) else said
        if not reader.numbers.locale and len(text) > 1:
            return Said(alternatives(*groups), warning=_ONE_READING)
        return Said(alternatives(*groups), warning="" if groups[0] or self._guesser else _NO_USUAL_READING)

    def _with_liaison(self, variants: Variants, key: str, following: str) -> Variants:
        consonant, likelier = linking_consonant(key, following)
        if not consonant or not self._guesser or not (found := self._guesser.adopt([Pronunciation((consonant,))])):
            return variants
        link = found[0].phones
        linked = tuple(p._replace(phones=p.phones + link) for p in variants if p.phones[-len(link) :] != link)
        return alternatives(linked, variants) if likelier else alternatives(variants, linked)


def _has_capitals(word: str) -> bool:
    """Such as those of an acronym or a Roman numeral."""
    return word[:2].isupper() or word[:1] in "IVX"


def _is_name(word: str) -> bool:
    return len(word) > 2 and word.isalpha() and word.istitle()
