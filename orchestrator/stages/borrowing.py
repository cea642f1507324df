"""Models for any phone, from those of the phones nearest to it in articulation."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from orchestrator.hmm.blending import blend, in_sequence
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.articulation import articulation_of, distance
from orchestrator.language.phones import STOPS, PhoneClass, PhoneSet
from orchestrator.stages.units import CLOSURE_MODELS, GARBAGE_MODEL, SILENCE_MODEL

# A phone that is further than the nearest by this much lends 1/e as much.
_SOFTNESS = 0.35
_LEAST_SHARE = 0.1
_GENERAL = (SILENCE_MODEL, GARBAGE_MODEL, *CLOSURE_MODELS)


def model_names(symbols: Iterable[str], phone_set: PhoneSet) -> list[str]:
    """The units that transcripts with these symbols may need."""
    names = set(_GENERAL)
    for phone in map(phone_set.describe, symbols):
        names.update([f"{phone.base} 1", f"{phone.base} 2"] if phone.kind is PhoneClass.DIPHTHONG else [phone.base])
    return sorted(names)


@lru_cache(maxsize=4096)
def lenders(unit: str, phone_set: PhoneSet, known: tuple[str, ...], spelling: PhoneSet) -> Mapping[str, float]:
    """Of the `known` units, which are spelt in `spelling`, the nearest first, each with its share.

    A symbol that has only a class gets all of that class, and one that has none gets nothing.
    """
    own = articulation_of(unit, phone_set)
    described = {name: articulation_of(name, spelling) for name in known}
    distances = {name: distance(own, other) for name, other in described.items() if other.kind is not PhoneClass.OTHER}
    if own.kind is PhoneClass.OTHER or not distances:
        return {}
    nearest = min(distances.values())
    shares = {
        name: float(np.exp((nearest - distances[name]) / _SOFTNESS))
        for name in sorted(distances, key=distances.__getitem__)
    }
    return {name: share for name, share in shares.items() if share >= _LEAST_SHARE}


@lru_cache(maxsize=4096)
def borrow(unit: str, phone_set: PhoneSet, models: Models, spelling: PhoneSet) -> Hmm:
    """A model for `unit` out of `models`, whose units are spelt in `spelling`."""
    if unit in _GENERAL and unit in models.hmms:
        return models.hmms[unit]
    if not (shares := lenders(unit, phone_set, tuple(models.hmms), spelling)):
        return models.hmms[GARBAGE_MODEL]
    hmms = [models.hmms[name] for name in shares]
    hmm, sound = (
        blend(hmms, list(shares.values()), mixtures=max(hmm.mixtures for hmm in hmms)),
        articulation_of(unit, phone_set),
    )
    if sound.kind in STOPS and phone_set.describe(unit).kind not in STOPS:
        # A letter gets no closure of its own.
        return in_sequence(models.hmms[CLOSURE_MODELS[sound.voiced]], hmm)
    return hmm


def borrow_all(units: Iterable[str], phone_set: PhoneSet, models: Models, spelling: PhoneSet) -> Models:
    hmms = {unit: borrow(unit, phone_set, models, spelling) for unit in sorted(units)}
    return Models(models.kind, hmms, models.variance_floor)
