"""The native engine: training is a sum over shards, and alignment is a map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.errors import InputError
from orchestrator.core.parallel import Workers, shard
from orchestrator.engines.protocol import NO_PATH, Extraction, Pass, Transcribed
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.hcopy import compute_features
from orchestrator.hmm.estimation import reestimate, split, train_unit
from orchestrator.hmm.forward_backward import accumulate
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, offsets, pack, positions
from orchestrator.hmm.models import BEAM, MINIMUM_EXAMPLES, VARIANCE_FLOOR, Hmm, Models
from orchestrator.hmm.networks import BestPath, Network
from orchestrator.hmm.viterbi import best_path

_GROUPS = 4


@dataclass(frozen=True, slots=True)
class NativeEngine:
    store: FeatureStore
    workers: Workers

    def extract(self, extractions: Sequence[Extraction]) -> list[str | None]:
        shards = shard(extractions, lambda extraction: extraction.frames)
        return [cause for causes in self.workers.map(partial(_extract, self.store), shards) for cause in causes]

    def flat_start(self, states: Mapping[str, int], excerpts: Sequence[Excerpt]) -> Models:
        moments = sum(self.workers.map(partial(_moments, self.store), shard(excerpts, lambda excerpt: excerpt.frames)))
        mean, square = np.asarray(moments) / sum(excerpt.frames for excerpt in excerpts)
        variance = np.maximum(square - mean**2, 1e-8)
        hmms = {unit: Hmm.flat(states[unit], mean, variance) for unit in sorted(states)}
        return Models(self.store.header(excerpts[0].file).kind, hmms, VARIANCE_FLOOR * variance)

    def train_embedded(self, models: Models, data: Sequence[Transcribed]) -> Pass:
        packed = pack(models)
        task = partial(_accumulate, self.store, packed, positions(models))
        sums, visits, parts = np.zeros(packed.coefficients.shape), np.zeros(len(packed.log_loop)), []
        for shard_sums, shard_visits, shard_totals in self.workers.map(task, shard(data, lambda d: d.excerpt.frames)):
            sums += shard_sums
            visits += shard_visits
            parts.append(shard_totals)
        hmms = {}
        for position, (unit, hmm) in enumerate(models.hmms.items()):
            first, stop = packed.first_state[position : position + 2]
            if visits[first] >= MINIMUM_EXAMPLES:
                own = sums[packed.first_gaussian[first] : packed.first_gaussian[stop]]
                hmms[unit] = reestimate(hmm, own, visits[first:stop], models.variance_floor)
        totals = np.concatenate(parts)
        used = totals > LOG_ZERO
        frames = sum(item.excerpt.frames for item, kept in zip(data, used, strict=True) if kept)
        dropped = tuple(np.flatnonzero(~used).tolist())
        return Pass(models.updated(hmms), float(totals[used].sum() / max(frames, 1)), dropped)

    def split_mixtures(self, models: Models, mixtures: Mapping[str, int]) -> Models:
        return models.updated({unit: split(models.hmms[unit], count) for unit, count in mixtures.items()})

    def train_isolated(
        self, models: Models, examples: Mapping[str, Sequence[Excerpt]], mixtures: Mapping[str, int]
    ) -> Models:
        units = sorted(examples, key=lambda unit: -len(examples[unit]))
        # The units of a group share the reading of each file.
        count = min(len(units), _GROUPS * max(mixtures.values(), default=1))
        groups = [{u: (examples[u], models.hmms[u].states, mixtures[u]) for u in units[i::count]} for i in range(count)]
        trained = self.workers.map(partial(_train_units, self.store, models.variance_floor), groups)
        return models.updated({unit: hmm for hmms in trained for unit, hmm in hmms.items()})

    def align(self, models: Models, data: Sequence[tuple[Excerpt, Network]]) -> list[BestPath | str]:
        task = partial(_align, self.store, pack(models), positions(models))
        return [path for paths in self.workers.map(task, shard(data, lambda d: d[0].frames)) for path in paths]


def _extract(store: FeatureStore, extractions: Sequence[Extraction]) -> list[str | None]:
    causes: list[str | None] = []
    for extraction in extractions:
        try:
            samples = extraction.samples()
        except InputError as error:
            causes.append(str(error))
            continue
        for config, file in extraction.targets:
            frames = compute_features(samples, config)
            store.write(file, frames, step=config.framing.step, kind=config.kind)
        causes.append(None)
    return causes


def _moments(store: FeatureStore, excerpts: Sequence[Excerpt]) -> Floats:
    frames = read_all(store, excerpts)[0].astype(float)
    return np.array([frames.sum(axis=0), np.einsum("td,td->d", frames, frames)])


def _accumulate(
    store: FeatureStore, packed: Packed, position: Mapping[str, int], data: Sequence[Transcribed]
) -> tuple[Floats, Floats, Floats]:
    frames, starts = read_all(store, [item.excerpt for item in data])
    hmms = np.array([position[unit] for item in data for unit in item.units], np.int32)
    return accumulate(packed, frames, starts, hmms, offsets([len(item.units) for item in data]), BEAM, False)


def _train_units(
    store: FeatureStore, floor: Floats, group: Mapping[str, tuple[Sequence[Excerpt], int, int]]
) -> dict[str, Hmm]:
    frames, starts = read_all(store, [excerpt for excerpts, _, _ in group.values() for excerpt in excerpts])
    hmms = {}
    for unit, (excerpts, states, mixtures) in group.items():
        own, starts = starts[: len(excerpts) + 1], starts[len(excerpts) :]
        hmms[unit] = train_unit(frames[own[0] : own[-1]], own - own[0], states=states, mixtures=mixtures, floor=floor)
    return hmms


def _align(
    store: FeatureStore, packed: Packed, position: Mapping[str, int], data: Sequence[tuple[Excerpt, Network]]
) -> list[BestPath | str]:
    paths: list[BestPath | str] = []
    for excerpt, network in data:
        hmms = np.array([position[unit] for unit in network.units], np.int32)
        path = BestPath(*best_path(packed, store.read(excerpt), hmms, network.arcs, network.log_weights))
        paths.append(path if len(path.nodes) else NO_PATH)
    return paths


def read_all(store: FeatureStore, excerpts: Sequence[Excerpt]) -> tuple[Frames, Indices]:
    """The frames of all excerpts in one array, and where each begins. Each file is read once."""
    files: dict[str, list[int]] = {}
    for position, excerpt in enumerate(excerpts):
        files.setdefault(excerpt.file, []).append(position)
    starts = offsets([stop - start for _, start, stop in excerpts])
    frames, places = np.empty((0, 0), np.float32), starts.tolist()
    for file, members in files.items():
        first = min([excerpts[position].start for position in members])
        span = store.read(Excerpt(file, first, max([excerpts[position].stop for position in members])))
        if not frames.size:
            frames = np.empty((places[-1], span.shape[1]), np.float32)
        for position in members:
            _, start, stop = excerpts[position]
            frames[places[position] : places[position + 1]] = span[start - first : stop - first]
    return frames, starts
