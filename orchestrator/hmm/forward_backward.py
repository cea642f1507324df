"""Pruned forward-backward over a chain of states, and the Baum-Welch sums that it gives."""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices, Positions
from orchestrator.core.jit import empty, full, kernel
from orchestrator.hmm.blocks import BLOCK, SearchSpace, band_scores, search_space
from orchestrator.hmm.gaussians import LOG_ZERO, Packed, log_add

# HERest drops posteriors below e^-10 too.
_NEGLIGIBLE = 4.5e-5


class Occupancy(NamedTuple):
    """The posterior of state s at frame t is posteriors[rows[t] + s], from low[t] to high[t] - 1, and otherwise 0."""

    posteriors: Frames
    rows: Positions
    low: Indices
    high: Indices
    peaks: Floats
    """(T,) the highest forward log probability."""


def occupancy(packed: Packed, space: SearchSpace, band: Indices, scales: Frames, beam: float, hard: bool) -> Occupancy:
    """The posteriors of a chain of S <= T states, with frame t's evidence times scales[t]. `hard` keeps the best path.

    `band` is (T, 2): the states start..stop to which each frame is held. It must leave a path.
    """
    scores, loops = band_scores(packed, space, band), packed.log_loop[space.states]
    enter, size = np.append(0.0, packed.log_leave[space.states[:-1]]), int((band[:, 1] - band[:, 0]).sum())
    return Occupancy(*_occupancy(loops, enter, scores, space.columns, band, scales, size, beam, hard))


@kernel
def _occupancy(
    loops: Floats,
    enter: Floats,
    scores: Frames,
    columns: Indices,
    band: Indices,
    scales: Frames,
    size: int,
    beam: float,
    hard: bool,
) -> tuple[Frames, Positions, Indices, Indices, Floats]:
    frames, count = len(band), len(columns)
    # Pruning leaves most of this untouched, and untouched pages cost no memory.
    table, rows, peaks = empty(size, np.float32), empty(frames, np.int64), empty(frames, np.float64)
    low, high = empty(frames, np.int32), empty(frames, np.int32)
    # alpha[s + 1] belongs to state s, so that the first state has a predecessor too.
    alpha = full(count + 1, LOG_ZERO, np.float64)
    alpha[0], first, last, used = 0.0, 0, 0, 0
    for t in range(frames):
        # States too far back to reach the end are dropped, so the path that survives always does reach it.
        needed, last = max(max(first, count - (frames - t)), band[t, 0]), min(last + 1, band[t, 1])
        best, before, rows[t] = LOG_ZERO, alpha[needed], used - needed
        for s in range(np.uint32(needed), np.uint32(last)):
            own = alpha[s + 1]
            stayed, entered = own + loops[s], before + enter[s]
            table[np.uint64(used)] = entered - stayed
            density = scores[t // BLOCK, np.uint32(columns[s]), t % BLOCK] * scales[t]
            value = (max(stayed, entered) if hard else log_add(stayed, entered)) + density
            alpha[s + 1], before, best, used = value, own, max(best, value), used + 1
        alpha[0], peaks[t] = LOG_ZERO, best
        while first < needed or alpha[first + 1] < best - beam:
            alpha[first + 1] = LOG_ZERO
            first += 1
        while alpha[last] < best - beam:
            alpha[last] = LOG_ZERO
            last -= 1

    # Going back needs no second recursion: each state passes its posterior on by the odds stored above.
    posterior = full(count + 1, 0, np.float64)
    posterior[count], first, last = 1.0, count - 1, count
    for t in range(frames - 1, -1, -1):
        low[t], high[t] = first, last
        for s in range(np.uint32(first), np.uint32(last)):
            mass, odds = posterior[s + 1], table[np.uint64(rows[t] + s)]
            moved = mass * (odds > 0) if hard else mass / (1 + np.exp(-odds))
            table[np.uint64(rows[t] + s)], posterior[s + 1] = mass, mass - moved
            posterior[s] += moved
        first = max(first - 1, 0)
        while first < last - 1 and posterior[first + 1] < 1e-9:
            posterior[first + 1] = 0.0
            first += 1
        while last > first + 1 and posterior[last] < 1e-9:
            posterior[last] = 0.0
            last -= 1
    return table, rows, low, high, peaks


def accumulate(
    packed: Packed, frames: Frames, starts: Indices, hmms: Indices, first_hmm: Indices, beam: float, hard: bool
) -> tuple[Floats, Floats, Floats]:
    """Baum-Welch sums over several excerpts, each with its own sequence of models.

    Returns (C, 2D + 1) posterior-weighted sums of [x^2, x, 1] per Gaussian, the (S,) visits to each state,
    and each excerpt's log likelihood, which is LOG_ZERO if it is too short.
    """
    sizes = np.diff(np.append(0, np.cumsum(np.diff(packed.first_state)[hmms]))[first_hmm])
    lengths, totals = np.diff(starts), np.full(len(sizes), LOG_ZERO)
    if not (usable := sizes <= lengths).any():
        return np.zeros(packed.coefficients.shape), np.zeros(len(packed.log_loop)), totals
    if not usable.all():
        hmms = hmms[np.repeat(usable, np.diff(first_hmm))]
        frames, sizes, lengths = frames[np.repeat(usable, lengths)], sizes[usable], lengths[usable]
    # They make one chain, in which each excerpt's frames are held to its own states, and must reach the last.
    space, stops, ends = search_space(packed, frames, hmms), np.cumsum(sizes), np.cumsum(lengths)
    band = np.repeat(np.column_stack([stops - sizes, stops]).astype(np.int32), lengths, axis=0)
    band[:, 0] = np.maximum(band[:, 0], np.repeat(stops - ends, lengths) + np.arange(len(frames)))
    posteriors, rows, low, high, peaks = occupancy(packed, space, band, np.ones(len(frames), np.float32), beam, hard)
    totals[usable] = np.diff(peaks[ends - 1] + packed.log_leave[space.states[stops - 1]], prepend=0)
    sums = _sums(packed, np.ascontiguousarray(frames, np.float32), space.states, posteriors, rows, low, high)
    return sums, np.bincount(space.states, minlength=len(packed.log_loop)).astype(float), totals


@kernel
def _sums(
    packed: Packed, frames: Frames, states: Indices, posteriors: Frames, rows: Positions, low: Indices, high: Indices
) -> Floats:
    _, first_row, live, _, _, coefficients = packed
    sums, shares = full(coefficients.shape, 0, np.float64), empty(len(coefficients), np.float32)
    size, x = frames.shape[1], full(coefficients.shape[1], 1, np.float32)
    for t in range(len(frames)):
        for d in range(size):
            x[d], x[np.uint32(size + d)] = frames[t, d] * frames[t, d], frames[t, d]
        for s in range(low[t], high[t]):
            mass, first, stop = posteriors[rows[t] + s], np.uint32(first_row[states[s]]), np.uint32(live[states[s]])
            if mass < _NEGLIGIBLE:
                continue
            shares[first], total, peak = 1, np.float32(1), np.float32(LOG_ZERO)
            if stop > first + 1:
                for g in range(first, stop):
                    density = np.float32(0)
                    for d in range(len(x)):
                        density += coefficients[g, d] * x[d]
                    shares[g], peak = density, max(peak, density)
                total = np.float32(0)
                for g in range(first, stop):
                    shares[g] = np.exp(shares[g] - peak)
                    total += shares[g]
            for g in range(first, stop):
                share = np.float64(mass) * shares[g] / total
                for d in range(len(x)):
                    sums[g, d] += share * x[d]
    return sums
