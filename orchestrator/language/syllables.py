"""Syllables by maximal onset and sonority, for pronunciations that carry no marks."""

from collections.abc import Sequence
from itertools import pairwise

from orchestrator.language.phones import STOPS, Phone, PhoneClass

_STOP, _FRICATIVE, _NASAL, _LIQUID, _GLIDE = range(5)
_SONORITY = {
    PhoneClass.CLOSURE: _STOP,
    PhoneClass.GLOTTAL: _STOP,
    PhoneClass.PLOSIVE: _STOP,
    PhoneClass.AFFRICATE: _STOP,
    PhoneClass.FRICATIVE: _FRICATIVE,
    PhoneClass.OTHER: _FRICATIVE,
    PhoneClass.NASAL: _NASAL,
    PhoneClass.LIQUID: _LIQUID,
    PhoneClass.FLAP: _LIQUID,
}
_CARRYING = frozenset({PhoneClass.NASAL, PhoneClass.LIQUID})
_SIBILANTS = frozenset({"s", "sh", "S", "ʃ"})
_VELAR_NASALS = frozenset({"ng", "N", "ŋ"})
# The r of French and German is a fricative that takes a liquid's place in an onset.
_UVULAR_RS = frozenset({"R", "ʁ"})


def syllable_starts(phones: Sequence[Phone]) -> tuple[int, ...]:
    """Where each syllable begins in a word, or in a stretch without silence. The first begins at 0."""
    starts = [0]
    for before, nucleus in pairwise(_nuclei(phones)):
        start, onset = nucleus, list[Phone]()
        for position in range(nucleus - 1, before, -1):
            phone = phones[position]
            if phone.kind is PhoneClass.CLOSURE:
                # A closure goes with its release. One that has none ends the syllable before.
                if phones[position + 1].kind not in STOPS:
                    break
            # A syllabic consonant takes one consonant before it at most.
            elif _extends(phone, onset) and (phones[nucleus].syllabic or not onset):
                onset.insert(0, phone)
            else:
                break
            start = position
        starts.append(start)
    return tuple(starts)


def _nuclei(phones: Sequence[Phone]) -> list[int]:
    """The syllabic phones, and the sonorants that an obstruent cuts off from one vowel and that reach no other."""
    nuclei: list[int] = []
    for position, phone in enumerate(phones):
        if phone.syllabic:
            nuclei.append(position)
        elif phone.kind in _CARRYING and position and phone.clusters and _sonority(phones[position - 1]) <= _FRICATIVE:
            after = phones[position + 1] if position + 1 < len(phones) else None
            if phone.kind is PhoneClass.NASAL:  # "rhythm", but not the start of "smriti"
                stranded = bool(nuclei) and not (after and (after.syllabic or _sonority(after) == _GLIDE))
            else:  # "Vltava", but not the end of "table" in French
                stranded = after is not None and _sonority(after) <= _NASAL and not after.syllabic
            nuclei += [position] * stranded
    return nuclei


def _sonority(phone: Phone) -> int:
    return _LIQUID if phone.base in _UVULAR_RS else _SONORITY.get(phone.kind, _GLIDE)


def _extends(phone: Phone, onset: Sequence[Phone]) -> bool:
    if not phone.clusters:
        return not onset and phone.base != "N"
    if not onset:
        return phone.base not in _VELAR_NASALS
    first = onset[0]
    if phone.base in _SIBILANTS and first.kind is PhoneClass.PLOSIVE and not first.voiced:
        return True
    if phone.kind is PhoneClass.GLOTTAL or phone.base in _VELAR_NASALS:
        return False
    if first.base == "l" and (phone.base[0] in "td" or phone.kind is PhoneClass.AFFRICATE):
        return False
    # Most languages want two steps of sonority inside an onset: "pr" and "fl", but not "pn" or "lw".
    return _sonority(first) >= max(_LIQUID, _sonority(phone) + 2)
