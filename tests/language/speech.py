"""Words and their phones, without a corpus."""

from functools import cache
from itertools import pairwise

import pytest

from orchestrator.core.errors import UsageError
from orchestrator.formats.lexicon import parse_lexicon
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.phones import G2P_VERSION, PhoneSet, detect_alphabet
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.language.sentences import pronounce_words, split_transcript
from orchestrator.language.syllables import syllable_starts

IPA = PhoneSet("ipa")


@cache
def pronouncer(language=None, lexicon="", *, letters=False, marks="", version=G2P_VERSION):
    entries = Lexicon(parse_lexicon(lexicon) if lexicon else ())
    alphabet = "letters" if letters else detect_alphabet(entries.symbols) if lexicon else "ipa"
    if language == "ar":
        pytest.importorskip("text2tashkeel")
    try:
        return Pronouncer(entries, PhoneSet(alphabet, (), version), entries.symbols, language, word_marks=marks)
    except UsageError as error:
        if "pip install" in str(error):
            pytest.skip(str(error))
        raise


def words(text, speaker):
    return pronounce_words(split_transcript(text, speaker), speaker)


def syllables(pronunciation):
    """As the syllables tier has them. A word of consonants alone, such as Russian в, counts as none."""
    phones = [IPA.describe(phone) for phone in pronunciation.phones]
    return len(pronunciation.syllable_starts or syllable_starts(phones)) * any(phone.syllabic for phone in phones)


def spoken(text, speaker):
    """For each word its pronunciations, without stress, and with dots where they mark syllables."""

    def show(own):
        edges = pairwise([*(own.syllable_starts or [0]), len(own.phones)])
        return ".".join(" ".join(phone.lstrip("ˈˌ") for phone in own.phones[start:end]) for start, end in edges)

    return {word.text: [show(own) for own in word.pronunciations] for word in words(text, speaker)}
