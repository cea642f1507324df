"""Splitting plosives into closure and release (Hoffmann and Pfister, section 3.2)."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from orchestrator.boundaries.plosives import energy_jumps, find_burst
from orchestrator.core.arrays import Ticks
from orchestrator.core.timing import Framing
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.language.phones import STOPS, PhoneClass
from orchestrator.search.units import Alignment, Alignments, Unit
from orchestrator.timing import parameters as tuned

_ENERGY = slice(-1, None)
_PLAIN, _SILENT, _PLOSIVE = range(3)
_ALL_CLOSURE, _ALL_RELEASE = -1, -2


def split_plosives(
    context: Context, alignments: Alignments, features: Features, *, elide: bool, columns: slice = _ENERGY
) -> Alignments:
    """Split each plosive into closure and release, at the largest jump in the mean of the features' `columns`.

    With `elide`, one that is silent throughout becomes a closure, as in the paper, and loses its label.
    """
    items = [
        (features.excerpts[name], a.edges, np.array([_role(unit) for unit in a.units], np.int8))
        for name, a in alignments.items()
    ]
    function = partial(_find_bursts, framing=features.framing, columns=columns)
    bursts = context.map_cached("plosive splitting", function, items, lambda item: item[0].frames // 4)
    return {name: _split(a, found, elide=elide) for (name, a), found in zip(alignments.items(), bursts, strict=True)}


def move_to_bursts(context: Context, alignments: Alignments, features: Features, *, columns: slice) -> Alignments:
    """Put the end of each closure at its plosive's burst, where there is one."""
    items, releases = [], []
    for name, a in alignments.items():
        held = [
            k for k in range(1, len(a.units)) if a.units[k - 1].kind is PhoneClass.CLOSURE and a.units[k].kind in STOPS
        ]
        roles = np.array([_role(unit) for unit in a.units], np.int8)
        roles[np.array(held, int) - 1] = _PLOSIVE
        items.append((features.excerpts[name], np.delete(a.edges, held), np.delete(roles, held)))
        releases.append(held)
    function = partial(_find_bursts, framing=features.framing, columns=columns)
    bursts = context.map_cached("plosive splitting", function, items, lambda item: item[0].frames // 4)
    moved = {}
    for (name, alignment), held, found in zip(alignments.items(), releases, bursts, strict=True):
        edges = alignment.edges.copy()
        edges[held] = np.where(
            (found > edges[np.array(held, int) - 1]) & (found < edges[np.array(held, int) + 1]), found, edges[held]
        )
        moved[name] = alignment._replace(edges=edges)
    return moved


def _role(unit: Unit) -> int:
    return _PLOSIVE if unit.closure else _SILENT if unit.kind is PhoneClass.SILENCE else _PLAIN


def _find_bursts(
    store: FeatureStore, item: tuple[Excerpt, Ticks, NDArray[np.int8]], *, framing: Framing, columns: slice
) -> Ticks:
    """For each plosive, the time of its burst, or what it is if it has none."""
    excerpt, ticks, roles = item
    energy = store.read(excerpt)[:, columns].mean(axis=1)
    edges = framing.ticks_to_edges(ticks, frames=len(energy))
    jumps = energy_jumps(energy, window=tuned.BURST_WINDOW // framing.step)
    pauses = energy[np.repeat(roles == _SILENT, np.diff(edges)).nonzero()[0] + edges[0]]
    quiet = pauses.mean() if len(pauses) else energy.min()
    bursts = []
    for k in np.flatnonzero(roles == _PLOSIVE).tolist():
        start, stop = edges[k : k + 2].tolist()
        burst = find_burst(jumps, start, stop) if stop - start > 1 else None
        if burst is not None:
            time = int(framing.edges_to_ticks(burst))
            bursts.append(min(max(time, ticks[k] + tuned.BURST_MARGIN), ticks[k + 1] - tuned.BURST_MARGIN))
        else:
            bursts.append(_ALL_CLOSURE if stop > start and energy[start:stop].mean() < quiet else _ALL_RELEASE)
    return np.array(bursts, np.int64)


def _split(alignment: Alignment, bursts: Ticks, *, elide: bool) -> Alignment:
    units: list[Unit] = []
    starts: list[int] = []
    sources: list[int] = []
    found, edges = iter(bursts.tolist()), alignment.edges.tolist()

    def add(unit: Unit, start: int) -> None:
        # An added closure fuses with a closure or a pause before it.
        fuses = unit.kind is PhoneClass.CLOSURE and unit.added
        if not (fuses and units and units[-1].kind in (PhoneClass.CLOSURE, PhoneClass.SILENCE)):
            units.append(unit)
            starts.append(start)
            sources.append(k)

    for k, unit in enumerate(alignment.units):
        start, end = edges[k], edges[k + 1]
        if not unit.closure:
            add(unit, start)
            continue
        burst, release = next(found), unit._replace(closure=None)
        if burst == _ALL_RELEASE and unit.closure.added:
            add(release, start)
            continue
        add(unit.closure, start)
        if burst >= 0:
            add(release, burst)
        elif not (elide and unit.closure.added):
            # The transcript's labels must all come out, so the release gets the usual last third.
            add(release, end - (end - start) // 3)
    fits = None if alignment.log_likelihoods is None else alignment.log_likelihoods[sources]
    return alignment._replace(
        units=tuple(units), edges=np.array([*starts, edges[-1]]), log_likelihoods=fits, uncertainty=None
    )
