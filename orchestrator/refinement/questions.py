"""The phonetic questions that models may ask about the two phones at a boundary."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from orchestrator.language.phones import STOPS, VOWELS, Phone, PhoneClass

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
# By the first letter, on which SAMPA and IPA mostly agree.
_VOWEL_QUALITIES = {"front": "iIɪeEɛyYʏø2œ9æ{", "back": "uUʊoOɔɯMɤ7", "open": "aAɑɒQɐ6ʌVæ{"}
_PLACES = {"labial": "pbmfvwɸβɱ", "coronal": "tdnlszTDθðSZʃʒ", "dorsal": "kgɡNŋxXCçɣχ", "sibilant": "szSZʃʒɕʑʂʐ"}
# Symbols that their first letter would misplace or miss: ARPAbet's, affricates, and the rarer places.
_OTHER_QUALITIES = {
    "front": "ae ih iy eh ey",
    "back": "aa ao ow oy uh uw ux",
    "open": "aa ae ah aw ay",
    "": "ax ax-h axr er ix",
}
_OTHER_PLACES = {
    "labial": "em B F P ʋ ɓ ʙ",
    "coronal": "ch jh en el ts tS dz dZ tʃ dʒ ʦ ʣ ʧ ʤ ʨ ʥ ɕ ʑ ʂ ʐ ʈ ɖ ɳ ɭ ɫ ɬ ɮ ɾ ɗ 4 5",
    "dorsal": "ng eng G R ɴ ʁ ʀ ɢ ɠ ɟ ɲ ʝ",
    "sibilant": "ch jh ts tS dz dZ tʃ dʒ ʦ ʣ ʧ ʤ ʨ ʥ ɕ ʑ ʂ ʐ",
}
_BY_LETTER = " by first letter"
_FEWEST_CASES = 3


def choose_questions(pairs: Sequence[Pair]) -> tuple[str, ...]:
    """Those that enough of the boundaries answer with yes."""
    counts = Counter(
        question for pair in pairs for question in _pair_questions(pair) if not question.endswith(_BY_LETTER)
    )
    return tuple(sorted(question for question, count in counts.items() if count >= _FEWEST_CASES))


def by_first_letter(question: str) -> str:
    """The question as models of format 1 learned it, which took `ng` for coronal."""
    return question + _BY_LETTER * (question.partition(" ")[2] in _VOWEL_QUALITIES | _PLACES)


def answer(questions: Sequence[str], pairs: Sequence[Pair]) -> Answers:
    columns = {question: column for column, question in enumerate(questions)}
    answers = np.zeros((len(pairs), len(questions)), bool)
    for row, pair in zip(answers, pairs, strict=True):
        row[[columns[question] for question in _pair_questions(pair) if question in columns]] = True
    return answers


def is_gradual(pair: Pair) -> bool:
    """Between vowels, liquids and glides, the signal shows no edge."""
    return all(phone.kind in _GROUPS["oral sonorant"] for phone in pair)


def pause_side(pair: Pair) -> int:
    """-1 after a pause, 1 before one, and else 0."""
    left, right = (phone.kind is PhoneClass.SILENCE for phone in pair)
    return right - left


def class_pair(pair: Pair) -> str:
    left, right = ("vowel" if phone.kind in VOWELS else phone.kind.value for phone in pair)
    return f"{left} to {right}"


@lru_cache(maxsize=1 << 14)
def _pair_questions(pair: Pair) -> tuple[str, ...]:
    sides = zip(("left", "right"), pair, strict=True)
    return (class_pair(pair), *(f"{side} {question}" for side, phone in sides for question in _questions(phone)))


def _questions(phone: Phone) -> list[str]:
    voicing = "voiced" if phone.voiced else "voiceless"
    questions = [f"/{phone.base}/", phone.kind.value, voicing]
    questions += [name for name, kinds in _GROUPS.items() if phone.kind in kinds]
    if phone.kind in _GROUPS["noise"]:
        questions.append(f"{voicing} {phone.kind.value}")
    if phone.kind not in (*_GROUPS["quiet"], PhoneClass.OTHER):
        table, others = (_VOWEL_QUALITIES, _OTHER_QUALITIES) if phone.kind in VOWELS else (_PLACES, _OTHER_PLACES)
        by_letter = [name for name, letters in table.items() if phone.base[0] in letters]
        listed = [name for name, symbols in others.items() if phone.base.replace("\u0361", "") in symbols.split()]
        questions += [*filter(None, listed or by_letter), *(name + _BY_LETTER for name in by_letter)]
    return questions
