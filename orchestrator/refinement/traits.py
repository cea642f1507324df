"""The phonetic questions that models may ask about the two phones at a boundary."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from orchestrator.corpus.phones import STOPS, VOWELS, Phone, PhoneClass

Pair = tuple[Phone, Phone]
Answers = NDArray[np.bool_]
"""(B, Q) for each boundary and question."""

_APPROXIMANTS = frozenset({PhoneClass.LIQUID, PhoneClass.GLIDE})
_GROUPS = {
    "vocalic": VOWELS,
    "approximant": _APPROXIMANTS,
    "oral sonorant": VOWELS | _APPROXIMANTS,
    "sonorant": VOWELS | _APPROXIMANTS | {PhoneClass.NASAL, PhoneClass.FLAP},
    "stop": STOPS,
    "noise": STOPS | {PhoneClass.FRICATIVE},
    "quiet": frozenset({PhoneClass.CLOSURE, PhoneClass.SILENCE}),
}
# By the first letter, on which ARPAbet, SAMPA and IPA mostly agree.
_VOWEL_QUALITIES = {"front": "iIɪeEɛyYʏø2œ9æ{", "back": "uUʊoOɔɯMɤ7", "open": "aAɑɒQɐ6ʌVæ{"}
_PLACES = {"labial": "pbmfvwɸβɱ", "coronal": "tdnlszTDθðSZʃʒ", "dorsal": "kgɡNŋxXCçɣχ", "sibilant": "szSZʃʒɕʑʂʐ"}
_FEWEST_CASES = 3


def choose_questions(pairs: Sequence[Pair]) -> tuple[str, ...]:
    """Those that enough of the boundaries answer with yes."""
    counts = Counter(trait for pair in pairs for trait in _pair_traits(pair))
    return tuple(sorted(trait for trait, count in counts.items() if count >= _FEWEST_CASES))


def answer(questions: Sequence[str], pairs: Sequence[Pair]) -> Answers:
    columns = {question: column for column, question in enumerate(questions)}
    answers = np.zeros((len(pairs), len(questions)), bool)
    for row, pair in zip(answers, pairs, strict=True):
        row[[columns[trait] for trait in _pair_traits(pair) if trait in columns]] = True
    return answers


def is_gradual(pair: Pair) -> bool:
    """Between vowels, liquids and glides, the signal shows no edge."""
    return all(phone.kind in _GROUPS["oral sonorant"] for phone in pair)


def class_pair(pair: Pair) -> str:
    left, right = ("vowel" if phone.kind in VOWELS else phone.kind.value for phone in pair)
    return f"{left} to {right}"


@lru_cache(maxsize=1 << 14)
def _pair_traits(pair: Pair) -> tuple[str, ...]:
    sides = zip(("left", "right"), pair, strict=True)
    return (class_pair(pair), *(f"{side} {trait}" for side, phone in sides for trait in _traits(phone)))


def _traits(phone: Phone) -> list[str]:
    voicing = "voiced" if phone.voiced else "voiceless"
    traits = [f"/{phone.base}/", phone.kind.value, voicing]
    traits += [name for name, kinds in _GROUPS.items() if phone.kind in kinds]
    if phone.kind in _GROUPS["noise"]:
        traits.append(f"{voicing} {phone.kind.value}")
    if phone.kind not in (*_GROUPS["quiet"], PhoneClass.OTHER):
        table = _VOWEL_QUALITIES if phone.kind in VOWELS else _PLACES
        traits += [name for name, letters in table.items() if phone.base[0] in letters]
    return traits
