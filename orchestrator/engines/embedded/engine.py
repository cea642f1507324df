"""The embedded engine: training is a sum over shards, and alignment is a map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from orchestrator.engines.embedded.estimation import reestimate, split, train_unit
from orchestrator.engines.embedded.features import compute_features
from orchestrator.engines.embedded.forward_backward import accumulate
from orchestrator.engines.embedded.packing import Packed, offsets, pack, positions, read_all
from orchestrator.engines.embedded.scoring import LOG_ZERO
from orchestrator.engines.embedded.viterbi import best_route
from orchestrator.engines.protocol import (
    BEAM,
    MINIMUM_EXAMPLES,
    NO_PATH,
    VARIANCE_FLOOR,
    Excerpt,
    Extraction,
    Network,
    Pass,
    Route,
    Transcribed,
)
from orchestrator.errors import InputError
from orchestrator.files import write_atomically
from orchestrator.formats.htk_features import format_features, read_header
from orchestrator.models import Floats, Hmm, Models
from orchestrator.workers import Workers, shard

_GROUPS = 4


@dataclass(frozen=True, slots=True)
class EmbeddedEngine:
    root: Path
    """The steps folder."""
    workers: Workers

    def extract(self, extractions: Sequence[Extraction]) -> list[str | None]:
        shards = shard(extractions, lambda extraction: extraction.frames)
        return [cause for causes in self.workers.map(partial(_extract, self.root), shards) for cause in causes]

    def flat_start(self, states: Mapping[str, int], excerpts: Sequence[Excerpt]) -> Models:
        moments = sum(self.workers.map(partial(_moments, self.root), shard(excerpts, lambda excerpt: excerpt.frames)))
        mean, square = np.asarray(moments) / sum(excerpt.frames for excerpt in excerpts)
        variance = np.maximum(square - mean**2, 1e-8)
        hmms = {unit: Hmm.flat(states[unit], mean, variance) for unit in sorted(states)}
        return Models(read_header(self.root / excerpts[0].file).kind, hmms, VARIANCE_FLOOR * variance)

    def train_embedded(self, models: Models, data: Sequence[Transcribed]) -> Pass:
        packed = pack(models)
        task = partial(_accumulate, self.root, packed, positions(models))
        sums, visits, parts = np.zeros(packed.coefficients.shape), np.zeros(len(packed.log_stay)), []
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
        trained = self.workers.map(partial(_train_units, self.root, models.variance_floor), groups)
        return models.updated({unit: hmm for hmms in trained for unit, hmm in hmms.items()})

    def align(self, models: Models, data: Sequence[tuple[Excerpt, Network]]) -> list[Route | str]:
        task = partial(_align, self.root, pack(models), positions(models))
        return [route for routes in self.workers.map(task, shard(data, lambda d: d[0].frames)) for route in routes]


def _extract(root: Path, extractions: Sequence[Extraction]) -> list[str | None]:
    causes: list[str | None] = []
    for extraction in extractions:
        try:
            samples = extraction.samples()
        except InputError as error:
            causes.append(str(error))
            continue
        for config, file in extraction.targets:
            frames = compute_features(samples, config)
            write_atomically(root / file, format_features(frames, step=config.framing.step, kind=config.kind))
        causes.append(None)
    return causes


def _moments(root: Path, excerpts: Sequence[Excerpt]) -> Floats:
    frames = read_all(root, excerpts)[0].astype(float)
    return np.array([frames.sum(axis=0), np.einsum("td,td->d", frames, frames)])


def _accumulate(
    root: Path, packed: Packed, position: Mapping[str, int], data: Sequence[Transcribed]
) -> tuple[Floats, Floats, Floats]:
    frames, starts = read_all(root, [item.excerpt for item in data])
    hmms = np.array([position[unit] for item in data for unit in item.units], np.int32)
    return accumulate(packed, frames, starts, hmms, offsets([len(item.units) for item in data]), BEAM, False)


def _train_units(root: Path, floor: Floats, group: Mapping[str, tuple[Sequence[Excerpt], int, int]]) -> dict[str, Hmm]:
    frames, starts = read_all(root, [excerpt for excerpts, _, _ in group.values() for excerpt in excerpts])
    hmms = {}
    for unit, (excerpts, states, mixtures) in group.items():
        own, starts = starts[: len(excerpts) + 1], starts[len(excerpts) :]
        hmms[unit] = train_unit(frames[own[0] : own[-1]], own - own[0], states=states, mixtures=mixtures, floor=floor)
    return hmms


def _align(
    root: Path, packed: Packed, position: Mapping[str, int], data: Sequence[tuple[Excerpt, Network]]
) -> list[Route | str]:
    routes: list[Route | str] = []
    for excerpt, network in data:
        hmms = np.array([position[unit] for unit in network.units], np.int32)
        route = Route(*best_route(packed, excerpt.read(root), hmms, network.arcs, network.log_weights))
        routes.append(route if len(route.nodes) else NO_PATH)
    return routes
