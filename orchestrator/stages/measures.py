"""How well the models fit, without references."""

import numpy as np

from orchestrator.corpus.phones import STOPS, VOWELS, PhoneClass
from orchestrator.stages.units import Alignments

# Closures count as stops, so that the figures do not depend on how plosives were split.
_COLUMNS = {
    "nasals": {PhoneClass.NASAL},
    "fricatives": {PhoneClass.FRICATIVE},
    "semivowels": {PhoneClass.GLIDE, PhoneClass.LIQUID, PhoneClass.FLAP},
    "vowels": VOWELS,
    "stops": STOPS | {PhoneClass.CLOSURE, PhoneClass.GLOTTAL},
    "silence": {PhoneClass.SILENCE},
    "other": {PhoneClass.OTHER},
    "all": set(PhoneClass),
}


def log_probabilities(alignments: Alignments) -> dict[str, float]:
    """The average log probability per frame, by phone class and over all (Shanmugam and Murthy, table 1)."""
    scored = [(a, a.log_likelihoods) for a in alignments.values() if a.log_likelihoods is not None]
    if not scored:
        return {}
    number = {kind: i for i, kind in enumerate(PhoneClass)}
    kinds = np.array([number[unit.kind] for a, _ in scored for unit in a.units])
    values = np.concatenate([per_frame for _, per_frame in scored])
    lengths = np.concatenate([a.edges[1:] - a.edges[:-1] for a, _ in scored])
    chosen = {name: np.isin(kinds, [number[kind] for kind in members]) for name, members in _COLUMNS.items()}
    return {
        name: round(float(np.average(values[own], weights=lengths[own])), 3)
        for name, own in chosen.items()
        if own.any()
    }
