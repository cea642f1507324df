"""The lexicon of guessed pronunciations, which users can correct and reuse."""

from collections import Counter
from collections.abc import Iterable

from orchestrator.corpus.records import Utterance
from orchestrator.formats.lexicon import Entry, format_entries
from orchestrator.language.words import Pronunciation, exact_key, spelling_key

GUESSED_LEXICON = "guessed_lexicon.txt"
_HEADER = "# Guessed pronunciations, format 1. Correct a copy, and pass it with --lexicon or add it to your lexicon.\n"


def guessed_lexicon(utterances: Iterable[Utterance]) -> dict[str, bytes]:
    """The file by its name, or nothing if no word was guessed."""
    offered: dict[str, Counter[Pronunciation]] = {}
    for word in (word for utterance in utterances for word in utterance.words if word.guessed):
        # The capital that begins a sentence makes no other word.
        spelling = spelling_key(word.text) if len(word.text) > 1 and word.text.istitle() else exact_key(word.text)
        counts = offered.setdefault(spelling, Counter())
        for variant in word.pronunciations:
            counts[Pronunciation(variant.phones, 1.0, variant.syllable_starts)] += 1
    entries = (
        Entry(spelling, variant.phones, variant=number, syllable_starts=variant.syllable_starts)
        for spelling in sorted(offered)
        for number, (variant, _) in enumerate(offered[spelling].most_common(), 1)
    )
    return {GUESSED_LEXICON: (_HEADER + format_entries(entries)).encode(errors="backslashreplace")} if offered else {}
