"""Blind syllabification in four stages (Vereecken et al., section 2.2).

Contours have a value every 10 ms and run from 0 to about 1. Positions are frame edges.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Positions
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.features.loudness import FRAMING, Contour

FRAME_MS = FRAMING.step // TICKS_PER_MS
_FARTHEST_MOVE_MS = 35
_SILENT = 0.05
# The least bend of the contour that counts as sudden.
_BEND = 0.002


class SyllabicUnit(NamedTuple):
    start: int
    stop: int
    nucleus: int
    voiced: bool = True


def syllabify(
    energy: Contour, voicing: Contour, *, tau_ms: float = 35, delta: float = 0.05, least_voicing: float | None = 0.1
) -> list[SyllabicUnit]:
    """All four stages; without `least_voicing`, the first three. What lies between the units is silence."""
    minima, nuclei = find_extrema(energy, tau_ms=tau_ms, delta=delta)
    candidates = presegment(energy)
    boundaries = snap_boundaries(minima, nuclei, candidates, energy)
    units = insert_silences(boundaries, nuclei, candidates, energy, voicing)
    return units if least_voicing is None else merge_unvoiced(units, energy, voicing, least_voicing=least_voicing)


def find_extrema(energy: Contour, *, tau_ms: float, delta: float) -> tuple[Positions, Positions]:
    """Stage 1: the minima and the maxima of the smoothed contour. Minimum k lies between maxima k and k + 1."""
    kept, level = float(np.exp(-FRAME_MS / tau_ms)), 0.0
    extrema: list[int] = []
    sign, best, place = -1, 0.0, 0
    for frame, value in enumerate(energy.tolist()):
        level = kept * level + (1 - kept) * value
        if sign * (level - best) > 0:
            best, place = level, frame
        elif sign * (best - level) > delta:
            extrema.append(place)
            sign, best, place = -sign, level, frame
    if sign > 0:
        extrema.append(place)
    # The filter delays the contour by half its time constant.
    found = np.maximum(np.array(extrema, np.int64) - round(tau_ms / 2 / FRAME_MS), 0)
    return found[2::2], found[1::2]


def presegment(energy: Contour) -> Positions:
    """Potential phone boundaries: where the contour's slope suddenly rises, and where it meets the level of silence."""
    bend = np.zeros(len(energy) + 2)
    bend[2:-2] = np.diff(energy, 2)
    sudden = (bend[1:-1] > _BEND) & (bend[1:-1] >= bend[:-2]) & (bend[1:-1] > bend[2:])
    return np.union1d(np.flatnonzero(sudden), np.flatnonzero(np.diff(energy < _SILENT)) + 1)


def snap_boundaries(minima: Positions, nuclei: Positions, candidates: Positions, energy: Contour) -> Positions:
    """Stage 2: each minimum moved to the quietest candidate within 35 ms and between its nuclei, or else dropped."""
    reach = _FARTHEST_MOVE_MS // FRAME_MS
    firsts = np.searchsorted(candidates, np.maximum(minima - reach, nuclei[:-1] + 1))
    stops = np.searchsorted(candidates, np.minimum(minima + reach, nuclei[1:]), side="right")
    near = (candidates[first:stop] for first, stop in zip(firsts, stops, strict=True) if stop > first)
    return np.array([places[energy[places].argmin()] for places in near], np.int64)


def insert_silences(
    boundaries: Positions, nuclei: Positions, candidates: Positions, energy: Contour, voicing: Contour
) -> list[SyllabicUnit]:
    """Stage 3: the units that remain when phone segments with little energy and little voicing are taken out."""
    if not len(energy):
        return []
    starts = np.union1d([0], candidates)
    lengths = np.diff(starts, append=len(energy))
    quiet = (np.add.reduceat(energy, starts) < _SILENT * lengths) & (
        np.add.reduceat(voicing, starts) < _SILENT * lengths
    )
    units = []
    for start, stop in np.flatnonzero(np.diff(np.repeat(~quiet, lengths), prepend=False, append=False)).reshape(-1, 2):
        own = nuclei[slice(*np.searchsorted(nuclei, (start, stop)))]
        inner = boundaries[slice(*np.searchsorted(boundaries, own[[0, -1]] + 1))] if len(own) else own
        for first, last in pairwise([int(start), *map(int, inner), int(stop)]):
            units.append(SyllabicUnit(first, last, first + int(energy[first:last].argmax())))
    return units


def merge_unvoiced(
    units: list[SyllabicUnit], energy: Contour, voicing: Contour, *, least_voicing: float
) -> list[SyllabicUnit]:
    """Stage 4: a unit with too little voicing joins a neighbour; between silences, it is marked as unvoiced."""
    merged: list[SyllabicUnit] = []
    for k, unit in enumerate(units):
        unit = unit._replace(voiced=bool(voicing[unit.start : unit.stop].max() >= least_voicing))
        before = merged[-1] if merged and merged[-1].stop == unit.start else None
        # With a neighbour on each side, the deeper dip stays a boundary.
        leans_on = k + 1 < len(units) and units[k + 1].start == unit.stop and energy[unit.stop] > energy[unit.start]
        if before and not before.voiced:
            merged.pop()
            unit = unit._replace(start=before.start)
            before = merged[-1] if merged and merged[-1].stop == unit.start else None
        if before and not unit.voiced and not leans_on:
            merged[-1] = before._replace(stop=unit.stop)
        else:
            merged.append(unit)
    return merged
