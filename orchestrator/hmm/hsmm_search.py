"""Forward-backward and Viterbi search through a chain of states with Gaussian durations (Zen et al. 2004)."""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Indices
from orchestrator.core.jit import empty, full, inner_kernel, kernel

NO_SCORE = -1e30
# A term this far below the largest of its sum, in nats, is left out.
_NEGLIGIBLE_TERM = 14.0
_NEGLIGIBLE_MASS = 1e-6


class DurationChain(NamedTuple):
    """S states over T frames. A state's log duration density is peak - curvature * (frames - mean)^2."""

    running: Floats
    """(K, T + 1) running sums of log likelihoods, from 0."""
    rows: Indices
    """(S,) each state's row of `running`."""
    mean: Floats
    curvature: Floats
    peak: Floats
    longest: Indices


class Trellis(NamedTuple):
    total: float
    """The log likelihood, or NO_SCORE if no path survived."""
    entry: Floats
    """(S, T) the log probability of starting state s at edge t, less the state's running sum there."""
    opened: Indices
    closed: Indices
    """(S,) `entry[s]` is defined from opened[s] to closed[s] - 1 only."""


@kernel
def forward(chain: DurationChain, beam: float, hard: bool) -> Trellis:
    """Sum over all paths, or with `hard` keep the best."""
    running, rows = chain.running, chain.rows
    count, frames = len(rows), running.shape[1] - 1
    # Only a band of this is ever touched, and untouched pages cost no memory.
    entry = empty((count, frames), np.float64)
    opened, closed, oldest = full(count, 0, np.int32), full(count, 0, np.int32), full(count, 0, np.int32)
    leaving, terms = empty(count, np.float64), empty(frames, np.float64)
    entry[0, 0], closed[0] = 0.0, 1
    first, last = 0, 1
    for t in range(1, frames + 1):
        # States too far back to reach the end are dropped.
        first = max(first, count - 1 - (frames - t))
        best = NO_SCORE
        for s in range(first, last):
            oldest[s] = max(oldest[s], t - chain.longest[s])
            starts, excess, curvature = (
                entry[s, oldest[s] : closed[s]],
                t - oldest[s] - chain.mean[s],
                chain.curvature[s],
            )
            top = NO_SCORE
            for i in range(len(starts)):
                terms[i] = starts[i] - curvature * (excess - i) ** 2
                top = max(top, terms[i])
            if not hard and top > NO_SCORE:
                total = 0.0
                for i in range(len(starts)):
                    if terms[i] > top - _NEGLIGIBLE_TERM:
                        total += np.exp(np.float32(terms[i] - top))
                top += np.log(total)
            leaving[s] = top + chain.peak[s] + running[rows[s], t]
            best = max(best, leaving[s])
        if t == frames or best < NO_SCORE / 2:
            reached = t == frames and last == count and best > NO_SCORE / 2
            return Trellis(best if reached else NO_SCORE, entry, opened, closed)
        if last < count and leaving[last - 1] >= best - beam:
            opened[last] = oldest[last] = t
            last += 1
        for s in range(first, last):
            here = running[rows[s], t]
            if s > first:
                entry[s, t], closed[s] = leaving[s - 1] - here, t + 1
            while oldest[s] < min(closed[s], t - chain.mean[s]):
                overdue = chain.curvature[s] * (t - oldest[s] - chain.mean[s]) ** 2
                if entry[s, oldest[s]] + here - overdue >= best - beam:
                    break
                oldest[s] += 1
        while first < last - 1 and oldest[first] >= closed[first]:
            first += 1
    return Trellis(NO_SCORE, entry, opened, closed)


@inner_kernel
def _ways(chain: DurationChain, trellis: Trellis, s: int, t: int, terms: Floats) -> tuple[int, int]:
    """Fill `terms` with the scores of the starts from which state s ends at t. Returns the first and their number."""
    first = max(trellis.opened[s], t - chain.longest[s])
    count = min(trellis.closed[s], t) - first
    for i in range(count):
        terms[i] = trellis.entry[s, first + i] - chain.curvature[s] * (t - first - i - chain.mean[s]) ** 2
    return first, count


@kernel
def best_edges(chain: DurationChain, trellis: Trellis) -> Indices:
    """(S + 1,) the edges of the states on the best path of a hard trellis."""
    frames = chain.running.shape[1] - 1
    edges, terms = full(len(chain.rows) + 1, frames, np.int32), empty(frames, np.float64)
    for s in range(len(chain.rows) - 1, -1, -1):
        first, count = _ways(chain, trellis, s, edges[s + 1], terms)
        edges[s] = first + np.argmax(terms[:count])
    return edges


@kernel
def add_sums(
    chain: DurationChain, trellis: Trellis, moments: Floats, states: Indices, sums: Floats, lengths: Floats
) -> None:
    """Add the expected [x^2, x, 1] of frames to `sums` and of durations to `lengths`, in the rows `states`.

    `moments` (T + 1, 2D + 1) holds running sums of [x^2, x, 1]. Going back needs no second recursion:
    each state shares out the posterior of its end among its starts.
    """
    frames = len(moments) - 1
    ends, starts, terms = full(frames + 1, 0, np.float64), full(frames + 1, 0, np.float64), empty(frames, np.float64)
    ends[frames] = 1.0
    low, high = frames, frames + 1
    for s in range(len(states) - 1, -1, -1):
        earliest, latest, own = frames, 0, lengths[states[s]]
        for t in range(low, high):
            mass, ends[t] = ends[t], 0.0
            if mass < _NEGLIGIBLE_MASS:
                continue
            first, count = _ways(chain, trellis, s, t, terms)
            top, total = terms[:count].max(), 0.0
            for i in range(count):
                terms[i] = np.exp(terms[i] - top) if terms[i] > top - _NEGLIGIBLE_TERM else 0.0
                total += terms[i]
            for i in range(count):
                share, duration = terms[i] * mass / total, t - first - i
                starts[first + i] += share
                own[0] += share * duration * duration
                own[1] += share * duration
                own[2] += share
            earliest, latest = min(earliest, first), max(latest, first + count)
            _add_row(sums[states[s]], moments[t], mass)
        for t in range(earliest, latest):
            if starts[t] > 0:
                _add_row(sums[states[s]], moments[t], -starts[t])
        ends, starts, low, high = starts, ends, earliest, latest


@inner_kernel
def _add_row(target: Floats, row: Floats, weight: float) -> None:
    for d in range(len(row)):
        target[d] += weight * row[d]
