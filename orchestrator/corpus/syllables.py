"""Syllables by maximal onset and sonority, for pronunciations that carry no marks."""

from collections.abc import Sequence
from itertools import pairwise

from orchestrator.corpus.phones import Phone, PhoneClass

_SONORITY = {
    PhoneClass.GLOTTAL: 0,
    PhoneClass.PLOSIVE: 0,
    PhoneClass.AFFRICATE: 0,
    PhoneClass.FRICATIVE: 1,
    PhoneClass.OTHER: 1,
    PhoneClass.NASAL: 2,
    PhoneClass.LIQUID: 3,
    PhoneClass.FLAP: 3,
    PhoneClass.GLIDE: 4,
}
_SIBILANTS = frozenset({"s", "sh", "S", "ʃ"})
_VELAR_NASALS = frozenset({"ng", "N", "ŋ"})


def syllable_starts(phones: Sequence[Phone]) -> tuple[int, ...]:
    """Where each syllable begins in a word, or in a stretch without silence. The first begins at 0."""
    nuclei = [position for position, phone in enumerate(phones) if phone.syllabic]
    starts = [0]
    for before, nucleus in pairwise(nuclei):
        start, onset = nucleus, list[Phone]()
        for position in range(nucleus - 1, before, -1):
            phone = phones[position]
            if phone.kind is PhoneClass.CLOSURE:
                # A closure goes with its release. One that has none ends the syllable before.
                if phones[position + 1].kind not in (PhoneClass.PLOSIVE, PhoneClass.AFFRICATE):
                    break
            elif _extends(phone, onset):
                onset.insert(0, phone)
            else:
                break
            start = position
        starts.append(start)
    return tuple(starts)


def _extends(phone: Phone, onset: Sequence[Phone]) -> bool:
    if not onset:
        return phone.base not in _VELAR_NASALS
    first = onset[0]
    if phone.base in _SIBILANTS and first.kind is PhoneClass.PLOSIVE and not first.voiced:
        return True
    if phone.base in ("t", "d") and first.base == "l":
        return False
    # Most languages want two steps of sonority inside an onset: "pr" and "fl", but not "pn" or "lw".
    rise = _SONORITY.get(first.kind, 0) - _SONORITY.get(phone.kind, 4)
    return rise >= 2 and _SONORITY.get(first.kind, 0) >= 3 and phone.kind is not PhoneClass.GLOTTAL
