"""A linear-chain CRF over all boundaries: each scores its candidates, and two neighbours the length between them."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from orchestrator.core.arrays import Flags, Floats, Ticks
from orchestrator.core.jit import kernel
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.refinement.examples import GRID

TOLERANCES_MS = (5, 10, 20)
# What a hit within each is worth.
_WORTH = np.array([1.0, 2.0, 1.0])
FORBIDDEN = -30.0
"""A log weight so low that it is only chosen when there is no other way."""
_FINE_STEP = GRID // 4


class Posterior(NamedTuple):
    places: Floats
    """(B, C) the probability of each candidate."""
    lengths: Floats
    """(B, 2C - 1) the probability of each difference between a boundary's candidate number and its predecessor's."""
    log_total: float


def posterior(places: Floats, lengths: Floats, linked: Flags) -> Posterior:
    """From log weights in the shapes of the result. `lengths` counts only for boundaries that are `linked`.

    Candidates at either end of a row may have the weight minus infinity, and then cost no time.
    """
    lengths = np.where(linked[:, None], lengths, 0.0)
    peaks = [weights.max(axis=1, keepdims=True) for weights in (places, lengths)]
    own, between = (
        np.exp(np.maximum(w - peak, 2 * FORBIDDEN)) for w, peak in zip((places, lengths), peaks, strict=True)
    )
    at, apart, log_total = _forward_backward(own * np.isfinite(places), between)
    return Posterior(at, apart * linked[:, None], log_total + float(np.sum(peaks)))


def decide(probabilities: Floats, times: Ticks) -> Ticks:
    """For each boundary, the time that is likeliest to lie within the usual tolerances of the labeller's."""
    steps = np.arange(times.shape[1]) * GRID
    choices = np.arange(0, steps[-1] + 1, _FINE_STEP)
    distances = np.abs(steps[:, None] - choices) / TICKS_PER_MS
    # Soft edges keep the choice in the middle of a narrow peak.
    worth = expit(10 * (1 - distances[..., None] / TOLERANCES_MS)) @ _WORTH
    return times[:, 0] + choices[np.argmax(probabilities @ worth, axis=1)]


@kernel
def _forward_backward(own: Floats, between: Floats) -> tuple[Floats, Floats, float]:
    count, size = own.shape
    forward, scales = np.zeros((count, size)), np.empty(count)
    # The last row stands for the boundary before the first.
    spans = np.empty((count + 1, 2), np.int64)
    spans[-1] = 0, size
    for b in range(count):
        possible = np.flatnonzero(own[b])
        spans[b] = start, stop = possible[0], possible[-1] + 1
        now = forward[b, start:stop]
        for i in range(spans[b - 1, 0], spans[b - 1, 1]):
            last, weights = forward[b - 1, i] if b else 1 / size, between[b, size - 1 - i + start :]
            for j in range(stop - start):
                now[j] += last * weights[j]
        now *= own[b, start:stop]
        scales[b] = now.sum()
        now /= scales[b]
    apart, backward = np.zeros_like(between), np.ones(size)
    for b in range(count - 1, 0, -1):
        start, stop = spans[b]
        ahead = backward[start:stop] * own[b, start:stop] / scales[b]
        for i in range(spans[b - 1, 0], spans[b - 1, 1]):
            total, last = 0.0, forward[b - 1, i]
            weights, shares = between[b, size - 1 - i + start :], apart[b, size - 1 - i + start :]
            for j in range(stop - start):
                total += weights[j] * ahead[j]
                shares[j] += last * weights[j] * ahead[j]
            backward[i] = total
        forward[b - 1] *= backward
    return forward, apart, np.log(scales).sum()
