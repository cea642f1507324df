"""Correcting syllable boundaries, and training and aligning between them (Shanmugam and Murthy, section 3)."""

from enum import IntEnum
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orchestrator.boundaries.group_delay import find_flanks, find_peaks, group_delay, move_edges
from orchestrator.core.arrays import Ticks
from orchestrator.core.timing import Framing
from orchestrator.engines.context import Context
from orchestrator.engines.protocol import Transcribed
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Models
from orchestrator.hmm.networks import BestPath, Network
from orchestrator.language.phones import VOWELS, PhoneClass
from orchestrator.search.units import Alignment, Alignments
from orchestrator.timing import parameters as tuned
from orchestrator.timing.correction import FINE_PLP

# The paper's rule. A phone of unknown class may be any of these.
_NO_VALLEY_AFTER = frozenset({PhoneClass.NASAL, PhoneClass.FRICATIVE, PhoneClass.OTHER})
_NO_VALLEY_BEFORE = _NO_VALLEY_AFTER | {PhoneClass.AFFRICATE, PhoneClass.GLIDE, PhoneClass.LIQUID, PhoneClass.FLAP}


class Syllables(NamedTuple):
    """An utterance cut into N syllables and pauses."""

    alignment: Alignment
    firsts: list[int]
    """(N + 1,) the position of each one's first unit, and the number of units."""
    edges: Ticks
    """(N + 1,)"""


class Landmark(IntEnum):
    """What the group delay offers a boundary."""

    NONE = 0
    PEAK = 1
    FALL = 2
    RISE = 3


def landmark(before: PhoneClass, after: PhoneClass, *, flanks: bool) -> Landmark:
    """Choose the group delay's landmark for a boundary between syllables, from the phones on its sides."""
    if before in _NO_VALLEY_AFTER or after in _NO_VALLEY_BEFORE:
        return Landmark.NONE
    if not flanks:
        return Landmark.PEAK
    if after in VOWELS:
        return Landmark.NONE if before in VOWELS else Landmark.RISE
    return Landmark.RISE if before in (PhoneClass.SILENCE, PhoneClass.CLOSURE) else Landmark.FALL


def correct_syllables(
    context: Context, models: Models, alignments: Alignments, features: Features, plp: Features
) -> dict[str, Syllables]:
    """Move syllable boundaries to the nearest peak of the group delay or its flank, leaving every state a frame."""
    training, cut, items = context.settings.training, {}, []
    flanks = training.group_delay_target == "flank"
    for name, alignment in alignments.items():
        units = alignment.units
        places = [(unit.word, unit.syllable) for unit in units]
        firsts = [0, *(k for k in range(1, len(units)) if places[k] != places[k - 1]), len(units)]
        states = np.cumsum([0, *(models.hmms[unit.model].states for unit in units)])
        shortest = np.diff(states[firsts]) * features.framing.step
        # No frame edge lies in the first or the last half window.
        shortest[[0, -1]] += features.framing.window
        wanted = [landmark(units[k - 1].kind, units[k].kind, flanks=flanks).value for k in firsts[1:-1]]
        cut[name] = Syllables(alignment, firsts, alignment.edges[firsts])
        items.append((plp.excerpts[name], cut[name].edges, shortest, wanted))
    gamma, factor = training.group_delay_gamma, training.group_delay_window_scale_factor
    function = partial(_correct, framing=plp.framing, gamma=gamma, factor=factor)
    moved = context.map_cached("group delay", function, items, lambda item: item[0].frames // 4)
    return {name: cut[name]._replace(edges=edges) for name, edges in zip(cut, moved, strict=True)}


def align_in_syllables(context: Context, models: Models, features: Features, cut: dict[str, Syllables]) -> Alignments:
    """Align each syllable's units between its fixed edges. The log likelihoods stay those of the free alignment."""
    pieces = {name: syllable_pieces(features, name, syllables) for name, syllables in cut.items()}
    data = [(piece.excerpt, Network.chain(piece.units)) for own in pieces.values() for piece in own]
    paths = iter(context.engine.align(models, data))
    alignments = {}
    for name, (alignment, firsts, syllable_edges) in cut.items():
        own = [next(paths) for _ in pieces[name]]
        found = [path for path in own if isinstance(path, BestPath)]
        if len(found) < len(own):
            alignments[name] = alignment
            continue
        offset = features.excerpts[name].start
        starts = [r.edges[:-1] + piece.excerpt.start - offset for r, piece in zip(found, pieces[name], strict=True)]
        edges = features.framing.edges_to_ticks(np.concatenate([*starts, [0]]))
        edges[firsts] = syllable_edges
        alignments[name] = alignment._replace(edges=edges)
    return alignments


def syllable_pieces(features: Features, name: str, syllables: Syllables) -> list[Transcribed]:
    """Cut an utterance's frames and units at its syllable boundaries."""
    whole, models = features.excerpts[name], syllables.alignment.models
    edges = features.framing.ticks_to_edges(syllables.edges, frames=whole.frames) + whole.start
    return [
        Transcribed(Excerpt(whole.file, start, stop), models[first:last])
        for (start, stop), (first, last) in zip(pairwise(edges.tolist()), pairwise(syllables.firsts), strict=True)
    ]


def _correct(
    store: FeatureStore, item: tuple[Excerpt, Ticks, Ticks, list[int]], *, framing: Framing, gamma: float, factor: float
) -> Ticks:
    excerpt, edges, shortest, wanted = item
    energy = np.exp(store.read(excerpt)[:, -1].astype(float) / FINE_PLP.energy_scale)
    delay = group_delay(energy, gamma=gamma, window_scale_factor=factor)
    # In the order of `Landmark`.
    targets = [framing.edges_to_ticks(found) for found in (np.empty(0), find_peaks(delay) + 0.5, *find_flanks(delay))]
    return move_edges(edges, [targets[kind] for kind in wanted], shortest=shortest, reach=tuned.GROUP_DELAY_REACH)
