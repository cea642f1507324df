"""The lexicon of guessed pronunciations, which users can correct and reuse."""

from collections import Counter
from collections.abc import Iterable
from itertools import groupby

from orchestrator.corpus.records import Utterance
from orchestrator.formats.lexicon import Entry, format_entries
from orchestrator.language.words import exact_key, spelling_key

GUESSED_LEXICON = "guessed_lexicon.txt"
_HEADER = "# Guessed pronunciations, format 1. Correct a copy, and pass it with --lexicon or add it to your lexicon.\n"
Guesses = Counter[tuple[str, tuple[str, ...], tuple[int, ...]]]
"""How often each spelling was offered with these phones and these starts of syllables."""


def count_guesses(utterances: Iterable[Utterance]) -> Guesses:
    guesses = Guesses()
    for word in (word for utterance in utterances for word in utterance.words if word.guessed):
        # The capital that begins a sentence makes no other word.
        spelling = spelling_key(word.text) if len(word.text) > 1 and word.text.istitle() else exact_key(word.text)
        guesses.update((spelling, variant.phones, variant.syllable_starts) for variant in word.pronunciations)
    return guesses


def guessed_lexicon(guesses: Guesses) -> dict[str, bytes]:
    """The file by its name, or nothing if no word was guessed."""
    ordered = sorted(guesses, key=lambda guess: (guess[0], -guesses[guess]))
    entries = (
        Entry(spelling, phones, variant=number, syllable_starts=starts)
        for spelling, variants in groupby(ordered, lambda guess: guess[0])
        for number, (_, phones, starts) in enumerate(variants, 1)
    )
    return {GUESSED_LEXICON: (_HEADER + format_entries(entries)).encode(errors="backslashreplace")} if guesses else {}
