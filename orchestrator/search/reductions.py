"""Reductions: phones that a corpus's speakers often drop, as the last of "and" or the first of "him".

A forced alignment squeezes such a phone to its least length. So counting those finds them in any language.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from orchestrator.hmm.models import Models
from orchestrator.language.phones import Phone, PhoneClass
from orchestrator.language.words import Pronunciation
from orchestrator.search import parameters as tuned
from orchestrator.search.units import UNSPELT, Alignments

_EDGE = "#"
# Each of these is two sounds, or none.
_KEPT = {PhoneClass.DIPHTHONG, PhoneClass.AFFRICATE, PhoneClass.CLOSURE, PhoneClass.SILENCE}


def triphones(labels: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Each phone of a word between its neighbours in the word."""
    return zip((_EDGE, *labels), labels, (*labels[1:], _EDGE), strict=False)


def learn_drops(alignments: Alignments, models: Models, step: int) -> tuple[tuple[str, float], ...]:
    """Find the triphones whose middle phone is mostly squeezed, each with the log weight of dropping it."""
    seen, squeezed = Counter[tuple[str, ...]](), Counter[tuple[str, ...]]()
    for alignment in alignments.values():
        frames = (np.diff(alignment.edges) // step).tolist()
        for word, group in groupby(zip(alignment.units, frames, strict=True), lambda pair: pair[0].word):
            phones: list[tuple[str, int]] = []
            spare = 0
            for unit, length in group if word >= 0 else ():
                # A plosive's closure counts towards it.
                spare += 0 if unit.model in UNSPELT else length - models.hmms[unit.model].states
                if not (unit.added or unit.continues):
                    phones.append((unit.label, spare))
                spare *= unit.added and unit.kind is PhoneClass.CLOSURE
            if len(phones) > 1:
                seen.update(keys := list(triphones([label for label, _ in phones])))
                squeezed.update(key for key, (_, spare) in zip(keys, phones, strict=True) if spare <= tuned.SQUEEZED)
    shares = {" ".join(key): count / (seen[key] + tuned.UNDROPPED_CASES) for key, count in squeezed.items()}
    return tuple(
        (key, round(tuned.GRAMMAR_SCALE * math.log(share) + tuned.DROP_WEIGHT, 1))
        for key, share in sorted(shares.items())
        if share >= tuned.LEAST_DROPPED
    )


def reduced_forms(
    full: Pronunciation, describe: Callable[[str], Phone], drops: Mapping[tuple[str, ...], float]
) -> Iterator[tuple[Pronunciation, float]]:
    """Drop each phone that may be dropped, one at a time, and give the log weight. A word keeps a vowel."""
    for k, key in enumerate(triphones(full.phones)):
        if key not in drops:
            continue
        phones = list(map(describe, full.phones))
        if phones[k].kind not in _KEPT and any(phone.syllabic for phone in (*phones[:k], *phones[k + 1 :])):
            starts = () if phones[k].syllabic else tuple(start - (start > k) for start in full.syllable_starts)
            yield full._replace(phones=(*full.phones[:k], *full.phones[k + 1 :]), syllable_starts=starts), drops[key]
