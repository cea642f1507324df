"""Framing, pre-emphasis, window, FFT and mel filters in one float32 kernel.

Frames are the lanes of each vector, and a block of them stays in the processor's nearest cache.
"""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Frames, Indices, Samples
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.vectors import LANES, everywhere, load, log, maximum, square_root, store


class BankTables(NamedTuple):
    """For a window of L samples, an FFT of 2N points and C channels."""

    window: Frames
    """(L,)"""
    reversed_bits: Indices
    """(N,)"""
    twiddles: Frames
    """(N, 2) the real and imaginary parts of exp(-i pi k / N)."""
    lower: Indices
    """(N,) the first of the two channels that a bin falls into."""
    weights: Frames
    """(N, 2) its weights in those."""


def bank_tables(window: Frames, filters: Frames) -> BankTables:
    """From a (L,) window and (N, C) triangular filters."""
    size, channels = filters.shape
    bits = size.bit_length() - 1
    order = np.array([int(f"{k:0{bits}b}"[::-1], 2) for k in range(size)], np.int32)
    angles = -np.pi * np.arange(size) / size
    lower = np.minimum((filters > 0).argmax(axis=1), channels - 2).astype(np.int32)
    weights = np.take_along_axis(filters, lower[:, None] + np.arange(2), axis=1)
    return BankTables(
        window, order, np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32), lower, weights
    )


@kernel
def filter_bank(
    samples: Samples, hop: int, preemphasis: np.float32, power: bool, tables: BankTables, out: Frames
) -> None:
    """Fill (T, C + 1) with the logs of each frame's channels, which are at least 0, and of its raw samples' energy."""
    window, order, twiddles, lower, weights = tables
    size, count, channels = len(order), len(out), out.shape[1] - 1
    # Sample i of frame t is phases[i % hop, t + i // hop].
    phases = full((hop, LANES + len(window) // hop + 1), 0, np.float32)
    # A real FFT is a complex one of half the size, of the even samples and the odd ones.
    parts, sums = empty((size, 2, LANES), np.float32), empty((channels + 1, LANES), np.float32)
    for first in range(0, count, LANES):
        for t in range(phases.shape[1]):
            start = (first + t) * hop
            for i in range(min(hop, len(samples) - start)):
                phases[i, t] = samples[np.uint64(start + i)]
        before, energy, row, shift = load(phases, (0, 0)), everywhere(0, np.float32), 0, 0
        for i in range(len(window)):
            value = load(phases, (row, shift))
            store(parts, (order[i // 2], i % 2), (value - before * preemphasis) * window[i])
            before, energy = value, energy + value * value
            row, shift = (row + 1, shift) if row + 1 < hop else (0, shift + 1)
        for i in range(len(window), 2 * size):
            store(parts, (order[i // 2], i % 2), 0)
        # Radix 2, in place, of rows in bit-reversed order.
        half, stride = 1, size
        while half < size:
            for pair in range(size // 2):
                k = pair & (half - 1)
                low, cosine, sine = 2 * pair - k, twiddles[np.uint64(k * stride), 0], twiddles[np.uint64(k * stride), 1]
                a, b = load(parts, (low + half, 0)), load(parts, (low + half, 1))
                x, y = a * cosine - b * sine, b * cosine + a * sine
                a = load(parts, (low, 0))
                store(parts, (low, 0), a + x)
                store(parts, (low + half, 0), a - x)
                b = load(parts, (low, 1))
                store(parts, (low, 1), b + y)
                store(parts, (low + half, 1), b - y)
            half, stride = 2 * half, stride // 2
        for channel in range(channels):
            store(sums, (channel,), 0)
        for k in range(size):
            mirror, cosine, sine, channel = -k & (size - 1), twiddles[k, 0], twiddles[k, 1], lower[k]
            a, b, c, d = load(parts, (k, 0)), load(parts, (k, 1)), load(parts, (mirror, 0)), load(parts, (mirror, 1))
            x, y = a + c + (b + d) * cosine + (a - c) * sine, b - d + (b + d) * sine - (a - c) * cosine
            spectrum = (x * x + y * y) * 0.25
            if not power:
                spectrum = square_root(spectrum)
            store(sums, (channel,), load(sums, (channel,)) + spectrum * weights[k, 0])
            store(sums, (channel + 1,), load(sums, (channel + 1,)) + spectrum * weights[k, 1])
        store(sums, (channels,), energy)
        for channel in range(channels + 1):
            store(sums, (channel,), log(maximum(load(sums, (channel,)), 1.0 if channel < channels else 1e-30)))
        for t in range(min(LANES, count - first)):
            for channel in range(channels + 1):
                out[np.uint64(first + t), channel] = sums[channel, t]
