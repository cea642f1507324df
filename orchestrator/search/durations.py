"""Duration models: a second search for each utterance whose Viterbi path has a phone of unlikely length.

A phone's mean is that of its HMM, times the utterance's speaking rate. How far it may exceed that depends on its class.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices, Positions, Ticks
from orchestrator.core.groups import middle_values
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.acoustics import moving_mean
from orchestrator.hmm.duration_search import best_timed_path, duration_costs
from orchestrator.hmm.gaussians import Packed, offsets, pack, positions
from orchestrator.hmm.models import Models
from orchestrator.hmm.networks import BestPath
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass
from orchestrator.search import parameters as tuned
from orchestrator.search.graphs import AlignmentGraph
from orchestrator.search.units import GARBAGE_MODEL, OF_ANY_LENGTH, PAUSE, Unit

_VOWEL, _BRIEF, _CONTINUANT, _FREE, _OPTIONAL_PAUSE, _UNKNOWN = range(6)
_Searched = tuple[Excerpt, AlignmentGraph, BestPath]
_CLASS = (
    dict.fromkeys(PhoneClass, _CONTINUANT)
    | dict.fromkeys(VOWELS, _VOWEL)
    | dict.fromkeys(STOPS | {PhoneClass.FLAP, PhoneClass.GLOTTAL, PhoneClass.CLOSURE}, _BRIEF)
    | {PhoneClass.SILENCE: _FREE}
)
_OF_MODEL = {GARBAGE_MODEL: _UNKNOWN, **dict.fromkeys(OF_ANY_LENGTH, _FREE)}


class _Timed(NamedTuple):
    excerpt: Excerpt
    hmms: Indices
    classes: Indices
    arcs: Indices
    log_weights: Floats
    nodes: Indices
    edges: Indices


def with_durations(context: Context, models: Models, data: Sequence[_Searched]) -> list[BestPath]:
    """The best paths under the duration models, given those under the HMMs' own geometric durations."""
    packed, position, items = pack(models), positions(models), dict[int, _Timed]()
    for number in _unlikely(data, position, mean_frames(packed)):
        excerpt, graph, path = data[number]
        hmms = np.array([position[unit] for unit in graph.network.units], np.int32)
        items[number] = _Timed(excerpt, hmms, classes_of(graph.units), *graph.network[1:], path.nodes, path.edges)
    paths, search = [path for *_, path in data], partial(_search, packed=packed)
    found = context.map_cached("duration search", search, list(items.values()), _frames) if items else []
    for number, rows in zip(items, found, strict=True):
        if len(rows):
            edges = np.append(rows[:, 1], data[number][0].frames).astype(np.int32)
            paths[number] = BestPath(rows[:, 0].astype(np.int32), edges, rows[:, 2])
    return paths


def mean_frames(packed: Packed) -> Floats:
    """(H,) each model's mean duration."""
    return np.add.reduceat(np.exp(-packed.log_leave), packed.first_state[:-1])


def classes_of(units: Sequence[Unit]) -> Indices:
    """Each unit's class of durations. Pauses, fillers and tagged noises may last any time."""
    return np.array(
        [_OPTIONAL_PAUSE if u is PAUSE else _OF_MODEL.get(u.model) or _CLASS[u.kind] for u in units], np.int32
    )


def speaking_rates(lengths: Indices, means: Floats, classes: Indices, owner: Positions) -> Floats:
    """(U, classes) the median of the phones' lengths over their means. Vowels stretch apart from consonants.

    `owner` numbers each phone's utterance.
    """
    timed, count = classes < _FREE, int(owner[-1]) + 1
    groups = np.append((2 * owner + (classes != _VOWEL))[timed], np.repeat(np.arange(2 * count), tuned.RATE_PRIOR))
    ratios = np.append((np.maximum(lengths, 1) / means)[timed], np.ones(2 * count * tuned.RATE_PRIOR))
    rates = np.ones((count, _UNKNOWN + 1))
    rates[:, :_FREE] = np.sqrt(np.multiply(*middle_values(ratios, groups, 2 * count))).reshape(-1, 2)[:, [0, 1, 1]]
    return rates


def duration_limits(means: Floats, classes: Indices, rates: Floats) -> Floats:
    """(N, 4) rows for `best_timed_path`, for units of these mean lengths, classes and speaking rates."""
    limits = np.zeros((len(means), 4))
    limits[:, 1] = means * (rates * np.array([*tuned.LONGEST_LIKELY, 1e9, 1e9, 0])[classes])
    limits[:, 3] = np.array([*tuned.OVERLONG_COSTS, 0, 0, 0])[classes]
    limits[classes == _OPTIONAL_PAUSE, ::2] = tuned.SHORTEST_PAUSE, tuned.SHORT_PAUSE_COST
    limits[classes == _UNKNOWN] = tuned.UNKNOWN_PIECE
    return limits


def excess_lengths(lengths: Ticks, means: Floats, units: Sequence[Unit], owner: Positions) -> Floats:
    """(K,) by how much each unit is longer than its mean at its utterance's speaking rate. A pause never is."""
    classes = classes_of(units)
    rates = speaking_rates((lengths // TICKS_PER_MS).astype(np.int32), means / TICKS_PER_MS, classes, owner)
    return np.where(classes < _FREE, lengths - means * rates[owner, classes], 0.0)


def _unlikely(data: Sequence[_Searched], position: Mapping[str, int], of_models: Floats) -> list[int]:
    """The numbers of the paths that have a phone of unlikely length."""
    units = [graph.units[node] for _, graph, path in data for node in path.nodes.tolist()]
    lengths = np.concatenate([path.edges[1:] - path.edges[:-1] for *_, path in data])
    first = offsets([len(path.nodes) for *_, path in data])
    owner, classes = np.repeat(np.arange(len(data)), np.diff(first)), classes_of(units)
    means = of_models[[position[unit.model] for unit in units]]
    limits = duration_limits(means, classes, speaking_rates(lengths, means, classes, owner)[owner, classes])
    limits[first[:-1], 0] = limits[first[1:] - 1, 0] = 0
    held = (classes < _FREE) & (lengths > tuned.HELD_PHONE)
    return sorted(set(owner[held | (duration_costs(lengths.astype(float), limits) > tuned.NEGLIGIBLE_COST)].tolist()))


def moving_frames(frames: Frames) -> Positions:
    """The frames that count towards durations: all but most of those of a loud, steady sound, as of a sung vowel."""
    static, lag = (
        moving_mean(np.ascontiguousarray(frames[:, : frames.shape[1] // 2]), tuned.HELD_SMOOTHING),
        tuned.HELD_LAG,
    )
    held, numbers = np.zeros(len(frames), bool), np.arange(len(frames))
    if len(frames) > 2 * lag:
        changes = [
            ((static[lag:] - earlier) ** 2).mean(axis=1) for earlier in (static[:-lag], static[lag // 2 : -lag // 2])
        ]
        held[lag:] = (np.maximum(*changes) < tuned.HELD_CHANGE) & (static[lag:, -1] > tuned.HELD_ENERGY)
        # Its last frames stay, for the boundary to be found in.
        held[: -tuned.HELD_MARGIN] &= held[tuned.HELD_MARGIN :]
    return np.flatnonzero(~held | (numbers % tuned.HELD_STRIDE == 0))


def _frames(item: _Timed) -> int:
    return item.excerpt.frames


def _search(store: FeatureStore, item: _Timed, *, packed: Packed) -> Floats:
    """(K, 3) each node of the path, with its first frame and its log likelihood."""
    frames, means = store.read(item.excerpt), mean_frames(packed)[item.hmms]
    kept = moving_frames(frames) if np.diff(item.edges).max() > tuned.HELD_PHONE // 2 else np.arange(len(frames))
    lengths = np.diff(np.searchsorted(kept, item.edges)).astype(np.int32)
    (rates,) = speaking_rates(lengths, means[item.nodes], item.classes[item.nodes], np.zeros(len(lengths), int))
    limits = duration_limits(means, item.classes, rates[item.classes])
    # A recording may be cut close to its speech.
    limits[[0, -1], 0] = 0
    nodes, edges, totals = best_timed_path(packed, frames[kept], item.hmms, item.arcs, item.log_weights, limits)
    whole = np.append(kept, len(frames))[edges]
    return np.column_stack([nodes, whole[:-1], totals * np.diff(whole) / np.diff(edges)])
