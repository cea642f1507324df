"""Placing boundaries finer than the Viterbi path does, and saying how sure each is."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.boundaries.order import keep_apart
from orchestrator.boundaries.plosives import energy_jumps, find_burst
from orchestrator.boundaries.transitions import fade_out, halfway, running_sums, steepest
from orchestrator.core.arrays import Floats, Frames, Indices, Ticks
from orchestrator.core.timing import Framing
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.acoustics import moving_mean
from orchestrator.frontend.cepstra import BANDS, BANK
from orchestrator.frontend.features import Features
from orchestrator.hmm.gaussians import Packed, pack, positions
from orchestrator.hmm.models import Models
from orchestrator.hmm.posteriors import boundary_posteriors
from orchestrator.language.phones import VOWELS, PhoneClass
from orchestrator.search.units import Alignment, Alignments
from orchestrator.timing import parameters as tuned

_VOWEL_LIKE = VOWELS | {PhoneClass.LIQUID, PhoneClass.GLIDE}
# Deviations, on either side, of a normal distribution.
_NINETY_PERCENT = 1.645


@dataclass(frozen=True, slots=True)
class Placement:
    """Which kinds of evidence place a boundary."""

    posterior: bool = True
    halfway: bool = True
    steepest: bool = True
    vowel_like: bool = True
    """Treat boundaries between vowels, liquids and glides apart."""
    creak: bool = True
    """Leave a glottal stop's boundary with a vowel to the models: the steepest change lies inside its creak."""
    pauses: bool = True
    """After a pause, a glottal stop begins where its sound does. Before one, a vowel ends where it has faded."""
    lead: bool = True
    final: bool = True
    """False for training labels: these follow the signal alone, or the models' own errors would feed back."""


class _Item(NamedTuple):
    cepstra: Excerpt
    bank: Excerpt
    edges: Ticks
    hmms: Indices
    vowel_like: NDArray[np.bool_]
    glottal: NDArray[np.bool_]
    silent: NDArray[np.bool_]
    vowel: NDArray[np.bool_]


def refine_boundaries(
    context: Context, models: Models, cepstra: Features, bank: Features, alignments: Alignments, placement: Placement
) -> Alignments:
    """Move each boundary to a blend of its posterior mean and the spectral transition, and give its uncertainty."""
    position = positions(models)
    items = [_item(alignment, cepstra.excerpts[n], bank.excerpts[n], position) for n, alignment in alignments.items()]
    function = partial(_refine, packed=pack(models), framing=cepstra.framing, placement=placement)
    placed = context.map_cached("boundary placement", function, items, lambda item: item.cepstra.frames)
    return {
        name: alignment._replace(edges=result[:, 0], uncertainty=result[:, 1])
        for (name, alignment), result in zip(alignments.items(), placed, strict=True)
    }


def _item(alignment: Alignment, cepstra: Excerpt, bank: Excerpt, position: Mapping[str, int]) -> _Item:
    hmms = np.array([position[unit.model] for unit in alignment.units], np.int32)
    vowel_like = np.array([unit.kind in _VOWEL_LIKE for unit in alignment.units])
    glottal = np.array([unit.kind is PhoneClass.GLOTTAL for unit in alignment.units])
    silent = np.array([unit.kind is PhoneClass.SILENCE for unit in alignment.units])
    vowel = np.array([unit.kind in VOWELS for unit in alignment.units])
    return _Item(cepstra, bank, alignment.edges, hmms, vowel_like, glottal, silent, vowel)


def _between(left: NDArray[np.bool_], right: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """(K + 1,) the edges that have a unit of `left` before them and one of `right` after."""
    return np.concatenate([[False], left[:-1] & right[1:], [False]])


def _refine(store: FeatureStore, item: _Item, *, packed: Packed, framing: Framing, placement: Placement) -> Ticks:
    """(K + 1, 2) the edges and their uncertainty."""
    creaky = (_between(item.glottal, item.vowel_like) | _between(item.vowel_like, item.glottal)) & placement.creak
    gradual = (_between(item.vowel_like, item.vowel_like) & placement.vowel_like) | creaky
    ticks, spreads = item.edges, np.full(len(item.edges), 2.0 * framing.step)
    if placement.posterior:
        ticks, spreads = _posterior(store.read(item.cepstra), item, gradual, packed, framing)
    fine = BANK.framing
    first, spreads = fine.ticks_to_fractional_edges(ticks), spreads / fine.step
    edges, deviations = first, spreads
    if placement.halfway or placement.steepest:
        sums = running_sums(np.ascontiguousarray(store.read(item.bank)[:, BANDS]))
        if placement.halfway:
            reach = tuned.HALFWAY_REACH if placement.final else tuned.LABELLING_REACH
            edges = halfway(sums, first, reach / fine.step)
            edges = np.where(creaky, first, edges)
        if placement.final:
            deviations = np.hypot(spreads, edges - first)
            edges = (1 - tuned.HALFWAY_WEIGHT) * first + tuned.HALFWAY_WEIGHT * edges
        if placement.final and placement.steepest:
            priors = np.hypot(spreads, tuned.LEAST_DEVIATION / fine.step)
            steep = steepest(sums, edges, priors, tuned.STEEPEST_WINDOW // fine.step, tuned.STEEPEST_REACH / fine.step)
            edges = np.where(gradual, edges, (1 - tuned.STEEPEST_WEIGHT) * edges + tuned.STEEPEST_WEIGHT * steep)
    if placement.pauses:
        edges = _beside_pauses(store.read(item.bank), edges.copy(), item, final=placement.final)
    ticks = fine.edges_to_ticks(edges) + tuned.LEAD * (placement.final and placement.lead)
    ticks[0], ticks[-1] = item.edges[0], item.edges[-1]
    uncertainty = np.rint(_NINETY_PERCENT * deviations * fine.step).astype(np.int64)
    return np.column_stack([keep_apart(ticks, gap=tuned.SHORTEST_UNIT), uncertainty])


def _beside_pauses(bank: Frames, edges: Floats, item: _Item, *, final: bool) -> Floats:
    step = BANK.framing.step
    if onsets := np.flatnonzero(_between(item.silent, item.glottal)).tolist():
        jumps = energy_jumps(bank[:, BANDS].mean(axis=1), window=tuned.ONSET_WINDOW // step)
        for k in onsets:
            start, stop = max(int(edges[k]) - 1, 0), min(int(edges[k + 1]), len(jumps) - 1)
            edges[k] = (stop - start > 1 and find_burst(jumps, start, stop)) or edges[k]
    if final and (ends := np.flatnonzero(_between(item.vowel, item.silent)).tolist()):
        energy = moving_mean(np.ascontiguousarray(bank[:, -1:]), tuned.FADE_SMOOTHING // step)[:, 0].astype(float)
        for k in ends:
            start, edge, stop = edges[k - 1 : k + 2].tolist()
            decibels = np.interp((edge - start) * step, tuned.FADE_LENGTHS, tuned.FADE_DROPS_DB)
            drop, reach = decibels * BANK.energy_scale * np.log(10) / 10, tuned.FADE_REACH // step
            edges[k] = fade_out(energy, start, edge, stop, share=tuned.FADED_SHARE, reach=reach, drop=drop)
    return edges


def _posterior(
    frames: NDArray[np.float32], item: _Item, gradual: NDArray[np.bool_], packed: Packed, framing: Framing
) -> tuple[Ticks, Floats]:
    # Each frame takes the scale of the boundary nearest to it.
    middles = framing.ticks_to_edges((item.edges[:-1] + item.edges[1:]) // 2, frames=len(frames))
    counts = np.diff(middles, prepend=0, append=len(frames))
    scales = np.repeat(np.where(gradual, tuned.VOWEL_LIKE_SCALE, tuned.ACOUSTIC_SCALE).astype(np.float32), counts)
    path = framing.ticks_to_edges(item.edges, frames=len(frames)).astype(np.int32)
    path[-1] = len(frames)
    reach = tuned.POSTERIOR_REACH // framing.step
    means, deviations = boundary_posteriors(packed, frames, item.hmms, path, reach, scales)
    ticks = framing.edges_to_ticks(means)
    ticks[0], ticks[-1] = item.edges[0], item.edges[-1]
    return ticks, deviations * framing.step
