"""Placing boundaries finer than the Viterbi path does, and saying how sure each is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from orchestrator.boundaries.order import keep_apart
from orchestrator.boundaries.plosives import energy_jumps, find_burst
from orchestrator.boundaries.transitions import fade_out, halfway, running_sums, steepest
from orchestrator.core.arrays import Flags, Floats, Frames, Indices, Ticks
from orchestrator.core.timing import Framing
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.acoustics import moving_mean
from orchestrator.frontend.cepstra import BANK
from orchestrator.frontend.features import Features
from orchestrator.hmm.gaussians import Packed, pack, positions
from orchestrator.hmm.models import Models
from orchestrator.hmm.posteriors import boundary_posteriors
from orchestrator.language.phones import VOWELS, PhoneClass
from orchestrator.search.batches import Batch, frames_in, in_batches, spans
from orchestrator.search.units import Alignments
from orchestrator.timing import parameters as tuned

_VOWEL_LIKE = VOWELS | {PhoneClass.LIQUID, PhoneClass.GLIDE}
# Deviations, on either side, of a normal distribution.
_NINETY_PERCENT = 1.645
_BAND_MEAN = (np.arange(BANK.dimensions) < BANK.channels).astype(np.float32) / BANK.channels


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
    batch: Batch
    """With the cepstra."""
    banks: tuple[Excerpt, ...]
    hmms: Indices


def refine_boundaries(
    context: Context, models: Models, cepstra: Features, bank: Features, alignments: Alignments, placement: Placement
) -> Alignments:
    """Move each boundary to a blend of its posterior mean and the spectral transition, and give its uncertainty."""
    position, banks = positions(models), (bank.excerpts[name] for name in alignments)
    items = [
        _Item(batch, tuple(islice(banks, len(batch.excerpts))), batch.by_model(position.__getitem__, np.int32))
        for batch in in_batches(alignments, cepstra)
    ]
    function = partial(_refine, packed=pack(models), framing=cepstra.framing, placement=placement)
    placed = context.map_cached("boundary placement", function, items, lambda item: frames_in(item.batch))
    rows = (own[span] for item, own in zip(items, placed, strict=True) for span in spans(item.batch.first_edge))
    return {
        name: alignment._replace(edges=result[:, 0], uncertainty=result[:, 1])
        for (name, alignment), result in zip(alignments.items(), rows, strict=True)
    }


def _refine(store: FeatureStore, item: _Item, *, packed: Packed, framing: Framing, placement: Placement) -> Ticks:
    """(K + U, 2) the edges and their uncertainty."""
    batch, fine, banks = item.batch, BANK.framing, list(map(store.read, item.banks))
    vowel_like, glottal = batch.of_kinds(_VOWEL_LIKE), batch.of_kinds({PhoneClass.GLOTTAL})
    creaky = (batch.between(glottal, vowel_like) | batch.between(vowel_like, glottal)) & placement.creak
    gradual = (batch.between(vowel_like, vowel_like) & placement.vowel_like) | creaky
    parts, ends = list(spans(batch.first_edge)), np.append(batch.first_edge[:-1], batch.first_edge[1:] - 1)
    ticks, spreads = batch.edges, np.full(len(batch.edges), 2.0 * framing.step)
    if placement.posterior:
        ticks, spreads = _posterior(store, item, gradual, packed, framing)
        ticks[ends] = batch.edges[ends]
    first, spreads = fine.ticks_to_fractional_edges(ticks), spreads / fine.step
    edges, deviations = first.copy(), spreads
    if placement.halfway or placement.steepest:
        sums = [(running_sums(bank, BANK.channels), own) for bank, own in zip(banks, parts, strict=True)]
        if placement.halfway:
            reach = (tuned.HALFWAY_REACH if placement.final else tuned.LABELLING_REACH) / fine.step
            edges = np.where(creaky, first, np.concatenate([halfway(total, first[own], reach) for total, own in sums]))
        if placement.final:
            deviations = np.hypot(spreads, edges - first)
            edges = (1 - tuned.HALFWAY_WEIGHT) * first + tuned.HALFWAY_WEIGHT * edges
        if placement.final and placement.steepest:
            priors = np.hypot(spreads, tuned.LEAST_DEVIATION / fine.step)
            window, reach = tuned.STEEPEST_WINDOW // fine.step, tuned.STEEPEST_REACH / fine.step
            steep = np.concatenate(
                [steepest(total, BANK.channels, edges[own], priors[own], window, reach) for total, own in sums]
            )
            edges = np.where(gradual, edges, (1 - tuned.STEEPEST_WEIGHT) * edges + tuned.STEEPEST_WEIGHT * steep)
    if placement.pauses:
        silent = batch.of_kinds({PhoneClass.SILENCE})
        onsets, fades = batch.between(silent, glottal), batch.between(batch.of_kinds(VOWELS), silent) & placement.final
        for bank, own in zip(banks, parts, strict=True):
            _beside_pauses(bank, edges[own], onsets[own].nonzero()[0].tolist(), fades[own].nonzero()[0].tolist())
    ticks = fine.edges_to_ticks(edges) + tuned.LEAD * (placement.final and placement.lead)
    ticks[ends] = batch.edges[ends]
    ticks = np.concatenate([keep_apart(ticks[own], gap=tuned.SHORTEST_UNIT) for own in parts])
    return np.column_stack([ticks, np.rint(_NINETY_PERCENT * deviations * fine.step).astype(np.int64)])


def _beside_pauses(bank: Frames, edges: Floats, onsets: Sequence[int], fades: Sequence[int]) -> None:
    """Move the `edges` at which a glottal stop follows a pause, and those at which a vowel fades into one."""
    step = BANK.framing.step
    if onsets:
        jumps = energy_jumps(bank @ _BAND_MEAN, window=tuned.ONSET_WINDOW // step)
        for k in onsets:
            start, stop = max(int(edges[k]) - 1, 0), min(int(edges[k + 1]), len(jumps) - 1)
            edges[k] = (stop - start > 1 and find_burst(jumps, start, stop)) or edges[k]
    if fades:
        energy = moving_mean(bank[:, -1:], tuned.FADE_SMOOTHING // step)[:, 0].astype(float)
        for k in fades:
            start, edge, stop = edges[k - 1 : k + 2].tolist()
            decibels = np.interp((edge - start) * step, tuned.FADE_LENGTHS, tuned.FADE_DROPS_DB)
            drop, reach = decibels * BANK.energy_scale * np.log(10) / 10, tuned.FADE_REACH // step
            edges[k] = fade_out(energy, start, edge, stop, share=tuned.FADED_SHARE, reach=reach, drop=drop)


def _posterior(
    store: FeatureStore, item: _Item, gradual: Flags, packed: Packed, framing: Framing
) -> tuple[Ticks, Floats]:
    batch, reach = item.batch, tuned.POSTERIOR_REACH // framing.step
    starts, frames = batch.starts, np.repeat(batch.frames, np.diff(batch.first_edge))
    path = framing.ticks_to_edges(batch.edges, frames=frames).astype(np.int32)
    path[batch.first_edge[1:] - 1] = batch.frames
    # Each frame takes the scale of the boundary nearest to it.
    middles = framing.ticks_to_edges((batch.edges[starts] + batch.edges[starts + 1]) // 2, frames=frames[starts])
    frames[starts] = middles
    frames[starts + 1] -= middles
    scales = np.repeat(np.where(gradual, tuned.VOWEL_LIKE_SCALE, tuned.ACOUSTIC_SCALE).astype(np.float32), frames)
    parts = spans(batch.first), spans(batch.first_edge), spans(np.cumsum([0, *batch.frames]))
    found = [
        boundary_posteriors(packed, store.read(excerpt), item.hmms[units], path[edges], reach, scales[own])
        for excerpt, units, edges, own in zip(batch.excerpts, *parts, strict=True)
    ]
    means, deviations = map(np.concatenate, zip(*found, strict=True))
    return framing.edges_to_ticks(means), deviations * framing.step
