"""Framing, pre-emphasis, window, FFT and mel filters in one float32 kernel.

Frames are the columns of a block that stays in the processor's cache, so each inner loop is a vector operation.
"""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Frames, Indices, Samples
from orchestrator.core.jit import empty, full, inner_kernel, kernel

_LANES = 64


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
    """Fill (T, C + 1) with each frame's channels, which are at least 1, and the energy of its raw samples."""
    window, order, twiddles, lower, weights = tables
    size, count, channels = len(order), len(out), out.shape[1] - 1
    # Sample i of frame t is phases[i % hop, t + i // hop].
    phases = full((hop, _LANES + len(window) // hop + 1), 0, np.float32)
    before, spectrum = empty(_LANES, np.float32), empty(_LANES, np.float32)
    for first in range(0, count, _LANES):
        for t in range(phases.shape[1]):
            start = (first + t) * hop
            for i in range(min(hop, len(samples) - start)):
                phases[i, t] = samples[np.uint64(start + i)]
        # A real FFT is a complex one of half the size, of the even samples and the odd ones.
        parts, sums = full((2, size, _LANES), 0, np.float32), full((channels + 1, _LANES), 0, np.float32)
        for t in range(_LANES):
            before[t] = phases[0, t]
        for i in range(len(window)):
            row, shift, part, place, taper = i % hop, i // hop, i % 2, order[i // 2], window[i]
            for t in range(_LANES):
                value = phases[np.uint32(row), np.uint32(shift) + np.uint64(t)]
                sums[channels, t] += value * value
                parts[part, place, t] = (value - preemphasis * before[t]) * taper
                before[t] = value
        _transform(parts[0], parts[1], twiddles)
        for k in range(size):
            mirror, cosine, sine = (size - k) % size, twiddles[k, 0], twiddles[k, 1]
            for t in range(_LANES):
                a, b, c, d = parts[0, k, t], parts[1, k, t], parts[0, mirror, t], parts[1, mirror, t]
                real = a + c + cosine * (b + d) + sine * (a - c)
                imaginary = b - d + sine * (b + d) - cosine * (a - c)
                spectrum[t] = np.float32(0.25) * (real * real + imaginary * imaginary)
            if not power:
                for t in range(_LANES):
                    spectrum[t] = np.sqrt(spectrum[t])
            for side in range(2):
                channel, weight = lower[k] + side, weights[k, side]
                for t in range(_LANES):
                    sums[channel, t] += weight * spectrum[t]
        for t in range(min(_LANES, count - first)):
            for c in range(channels):
                out[first + t, c] = max(sums[c, t], np.float32(1))
            out[first + t, channels] = max(sums[channels, t], np.float32(1e-30))


@inner_kernel
def _transform(real: Frames, imaginary: Frames, twiddles: Frames) -> None:
    """A radix-2 FFT down each column, in place, of rows in bit-reversed order."""
    size, half = len(real), 1
    while half < size:
        for start in range(0, size, 2 * half):
            for k in range(half):
                cosine, sine = twiddles[k * (size // half), 0], twiddles[k * (size // half), 1]
                a, b = np.uint32(start + k), np.uint32(start + k + half)
                for t in range(_LANES):
                    x = cosine * real[b, t] - sine * imaginary[b, t]
                    y = cosine * imaginary[b, t] + sine * real[b, t]
                    p, q = real[a, t], imaginary[a, t]
                    real[a, t], imaginary[a, t], real[b, t], imaginary[b, t] = p + x, q + y, p - x, q - y
        half *= 2
