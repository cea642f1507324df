"""Hidden semi-Markov models in the native engine, as HTS's HERest and HSMMAlign treat them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Indices
from orchestrator.core.parallel import Workers, shard
from orchestrator.engines.protocol import HsmmPass, Hsmms, Transcribed
from orchestrator.engines.store import FeatureStore
from orchestrator.hmm.gaussians import coefficients, positions
from orchestrator.hmm.hsmm_search import NO_SCORE, DurationChain, Trellis, add_sums, best_edges, forward
from orchestrator.hmm.models import (
    BEAM,
    DURATION_VARIANCE_FLOOR,
    HSMM_STATES,
    LONGEST_DEVIATIONS,
    MINIMUM_EXAMPLES,
    Hmm,
)


class _States(NamedTuple):
    """All S states of a model set."""

    position: Mapping[str, int]
    coefficients: Floats
    """(S, 2D + 1). A state's log density is its row times [x^2, x, 1]."""
    durations: Floats
    """(2, S)"""

    def of(self, units: Sequence[str]) -> Indices:
        first = np.array([self.position[unit] for unit in units]) * HSMM_STATES
        return (first[:, None] + np.arange(HSMM_STATES)).ravel().astype(np.int32)


@dataclass(frozen=True, slots=True)
class NativeHsmmEngine:
    store: FeatureStore
    workers: Workers

    def train(self, hsmms: Hsmms, data: Sequence[Transcribed], *, scale: float = 1.0) -> HsmmPass:
        states = _flatten(hsmms, scale)
        # Durations are not scaled, so a beam that shrank with the densities would cut off likely paths.
        task = partial(_accumulate, self.store, states, BEAM * max(scale, 0.5))
        parts = list(self.workers.map(task, shard(data, lambda item: item.excerpt.frames)))
        sums, lengths, (total, frames, used) = (np.sum([part[i] for part in parts], axis=0) for i in range(3))
        hmms, durations = {}, dict(hsmms.durations)
        for unit, position in states.position.items():
            own = slice(position * HSMM_STATES, (position + 1) * HSMM_STATES)
            if round(lengths[own][0, -1]) >= MINIMUM_EXAMPLES:
                old = hsmms.models.hmms[unit]
                means, variances = _gaussians(sums[own], hsmms.models.variance_floor)
                hmms[unit] = Hmm(old.self_loop, old.weights, means[:, None], variances[:, None])
                durations[unit] = np.array(_gaussians(lengths[own], np.array([DURATION_VARIANCE_FLOOR])))[..., 0]
        return HsmmPass(Hsmms(hsmms.models.updated(hmms), durations), float(total / max(frames, 1)), int(used))

    def align(self, hsmms: Hsmms, data: Sequence[Transcribed]) -> list[Indices]:
        task = partial(_align, self.store, _flatten(hsmms, 1.0))
        return [edges for part in self.workers.map(task, shard(data, lambda d: d.excerpt.frames)) for edges in part]


def _flatten(hsmms: Hsmms, scale: float) -> _States:
    hmms = hsmms.models.hmms
    means = np.concatenate([hmm.means[:, 0] for hmm in hmms.values()])
    variances = np.concatenate([hmm.variances[:, 0] for hmm in hmms.values()])
    durations = np.hstack([hsmms.durations[unit] for unit in hmms])
    return _States(positions(hsmms.models), scale * coefficients(means, variances), durations)


def _gaussians(sums: Floats, floor: Floats) -> tuple[Floats, Floats]:
    squares, means = np.hsplit(sums[:, :-1] / sums[:, -1:], 2)
    return means, np.maximum(squares - means**2, floor)


def _moments(store: FeatureStore, item: Transcribed) -> Floats:
    """(T + 1, 2D + 1) running sums of [x^2, x, 1], which make any segment's likelihood a difference."""
    frames = store.read(item.excerpt).astype(float)
    moments = np.zeros((len(frames) + 1, 2 * frames.shape[1] + 1))
    np.cumsum(np.column_stack([frames**2, frames, np.ones(len(frames))]), axis=0, out=moments[1:])
    return moments


def _chain(states: _States, sequence: Indices, moments: Floats) -> DurationChain:
    distinct, rows = np.unique(sequence, return_inverse=True)
    mean, variance = states.durations[:, sequence]
    longest = np.rint(mean + LONGEST_DEVIATIONS * np.sqrt(variance)).astype(np.int32)
    running, peak = states.coefficients[distinct] @ moments.T, -0.5 * np.log(2 * np.pi * variance)
    return DurationChain(running, rows.astype(np.int32), mean.copy(), 0.5 / variance, peak, longest)


def _search(chain: DurationChain, beam: float, *, hard: bool) -> Trellis | None:
    if len(chain.rows) < chain.running.shape[1] <= chain.longest.sum() + 1:
        for factor in (1, 4, 16, 1e12):
            if (trellis := forward(chain, beam * factor, hard)).total > NO_SCORE:
                return trellis
    return None


def _accumulate(
    store: FeatureStore, states: _States, beam: float, data: Sequence[Transcribed]
) -> tuple[Floats, Floats, Floats]:
    """Sums for the features and the durations, and the log likelihood, frames and number of the utterances used."""
    sums, lengths, totals = np.zeros(states.coefficients.shape), np.zeros((len(states.coefficients), 3)), np.zeros(3)
    for item in data:
        sequence, moments = states.of(item.units), _moments(store, item)
        chain = _chain(states, sequence, moments)
        if trellis := _search(chain, beam, hard=False):
            add_sums(chain, trellis, moments, sequence, sums, lengths)
            totals += trellis.total, item.excerpt.frames, 1
    return sums, lengths, totals


def _align(store: FeatureStore, states: _States, data: Sequence[Transcribed]) -> list[Indices]:
    found = []
    for item in data:
        chain = _chain(states, states.of(item.units), _moments(store, item))
        chain.longest[:], chain.curvature[-1] = item.excerpt.frames, 0
        trellis = _search(chain, BEAM, hard=True)
        found.append(best_edges(chain, trellis)[::HSMM_STATES] if trellis else np.empty(0, np.int32))
    return found
