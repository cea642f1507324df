"""Models for any phone, from those of the phones nearest to it in articulation."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from orchestrator.hmm.blending import blend, in_sequence
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.articulation import articulation_of, distance
from orchestrator.language.phones import STOPS, PhoneClass, PhoneSet
from orchestrator.search.units import CLOSURE_MODELS, GARBAGE_MODEL, GENERAL_MODELS
from orchestrator.training import parameters as tuned


@lru_cache(maxsize=4096)
def lenders(unit: str, phone_set: PhoneSet, known: tuple[str, ...], spelling: PhoneSet) -> Mapping[str, float]:
    """Weight the `known` units, which are spelt in `spelling`, by articulatory nearness to `unit`, the nearest first.

    A symbol that has only a class gets all of that class, and one that has none gets nothing.
    """
    own = articulation_of(unit, phone_set)
    described = {name: articulation_of(name, spelling) for name in known}
    distances = {name: distance(own, other) for name, other in described.items() if other.kind is not PhoneClass.OTHER}
    if own.kind is PhoneClass.OTHER or not distances:
        return {}
    nearest = min(distances.values())
    shares = {
        name: float(np.exp((nearest - distances[name]) / tuned.LENDING_SOFTNESS))
        for name in sorted(distances, key=distances.__getitem__)
    }
    return {name: share for name, share in shares.items() if share >= tuned.LEAST_LENT}


@lru_cache(maxsize=4096)
def borrow(unit: str, phone_set: PhoneSet, models: Models, spelling: PhoneSet) -> Hmm:
    """Blend a model for `unit` from the nearest of `models`, whose units are spelt in `spelling`."""
    if unit in GENERAL_MODELS and unit in models.hmms:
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
    """`borrow` a model for each of the units."""
    hmms = {unit: borrow(unit, phone_set, models, spelling) for unit in sorted(units)}
    return Models(models.kind, hmms, models.variance_floor)
