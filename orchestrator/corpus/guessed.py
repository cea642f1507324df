"""The lexicon of guessed pronunciations, which users can correct and reuse."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from orchestrator.corpus.records import Utterance
from orchestrator.formats.lexicon import Entry, format_entries
from orchestrator.language.words import Word, exact_key, spelling_key

GUESSED_LEXICON = "guessed_lexicon.txt"
HEADER = (
    "# Guessed pronunciations, format 1. Correct a copy, and pass it with --lexicon or add it to your lexicon.\n"
    "# The most frequent words come first. A comment stands above each of the least sure.\n"
)
_FEW_NAMES, _MOST_NAMES = 10, 0.12
_MISFIT = "it fits the audio badly in most places"


class Guess(NamedTuple):
    spelling: str
    phones: tuple[str, ...]
    syllable_starts: tuple[int, ...]
    doubt: str
    """Why it is less sure than most, if it is."""


Guesses = Counter[Guess]
"""How often each was offered."""


def count_guesses(utterances: Sequence[Utterance]) -> Guesses:
    guesses = Guesses()
    inner = [b.text.istitle() for u in utterances for a, b in pairwise(u.words) if not a.punctuation]
    # German gives every noun a capital.
    names = sum(inner) < max(_FEW_NAMES, _MOST_NAMES * len(inner))
    for utterance in utterances:
        for at, word in enumerate(utterance.words):
            if word.guessed:
                # The capital that begins a sentence makes no other word.
                titled = len(word.text) > 1 and word.text.istitle()
                spelling = spelling_key(word.spelling or word.text) if titled else exact_key(word.text)
                doubt = _doubt(word, is_name=names and titled and at > 0 and not utterance.words[at - 1].punctuation)
                guesses.update(Guess(spelling, p.phones, p.syllable_starts, doubt) for p in word.pronunciations)
    return guesses


def _doubt(word: Word, *, is_name: bool) -> str:
    reasons = {
        word.warning.partition(";")[0]: word.warning,
        "it is not said as it is written": any(variant.reading for variant in word.pronunciations),
        "it may be said as a word or letter by letter": word.text[:2].isupper()
        and len(word.pronunciations) > 1
        and len(word.text) > 1,
        "its capital may mark a name, and names break the rules of spelling": is_name,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")


def guessed_lexicon(guesses: Guesses, misfits: Collection[str] = ()) -> dict[str, bytes]:
    """The file by its name, or nothing if no word was guessed. `misfits` are words that the audio does not bear out."""
    counts: dict[str, Counter[tuple[tuple[str, ...], tuple[int, ...]]]] = {}
    doubts, bad = dict[str, set[str]](), set(map(spelling_key, misfits))
    for (spelling, phones, starts, doubt), count in guesses.items():
        counts.setdefault(spelling, Counter())[phones, starts] += count
        doubts.setdefault(spelling, {_MISFIT * (spelling_key(spelling) in bad)}).add(doubt)
    lines = [HEADER]
    for spelling in sorted(counts, key=lambda spelling: (-max(counts[spelling].values()), spelling)):
        if reasons := sorted(doubts[spelling] - {""}):
            lines.append(f"# least sure: {spelling}: {'; '.join(reasons)}\n")
        variants = enumerate(counts[spelling].most_common(), 1)
        lines.append(format_entries(Entry(spelling, p, variant=k, syllable_starts=s) for k, ((p, s), _) in variants))
    return {GUESSED_LEXICON: "".join(lines).encode(errors="backslashreplace")} if guesses else {}
