"""Spectra, mel filters, cepstra and deltas."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from orchestrator.core.arrays import Floats, Frames


def stft(signal: Frames, window: Frames, *, hop: int) -> NDArray[np.complex64]:
    """Short-time Fourier transform: (N,) samples to (T, F), of whole windows padded to the next power of two."""
    frames = sliding_window_view(signal, len(window))[::hop]
    padded = np.zeros((len(frames), 1 << (len(window) - 1).bit_length()), np.float32)
    np.multiply(frames, window, out=padded[:, : len(window)])
    return np.fft.rfft(padded).astype(np.complex64, copy=False)


def mel_filters(hertz: NDArray[np.floating], *, channels: int, low: float, high: float) -> tuple[Floats, Floats]:
    """Triangular filters, evenly spaced in mel: (F, channels) weights for (F,) frequencies, and their centres in Hz."""
    corners, spacing = np.linspace(np.log1p(low / 700), np.log1p(high / 700), channels + 2, retstep=True)
    weights = np.maximum(0, 1 - np.abs(np.log1p(hertz / 700)[:, None] - corners[1:-1]) / spacing)
    return weights, 700 * np.expm1(corners[1:-1])


def cepstra(log_bands: Frames, count: int) -> Frames:
    """The orthonormal cosine transform (DCT-II): (T, C) log filter-bank energies to (T, count) cepstra, from c0."""
    return log_bands @ _cosines(log_bands.shape[1], count)


def deltas(frames: Frames, *, spacing: int = 1) -> Frames:
    """(T, D) regression slopes over two frames on each side, `spacing` frames apart, as in HTK (HTK Book, 5.9)."""
    if not len(frames):
        return frames
    count, wider = len(frames), frames.take(np.arange(-2 * spacing, len(frames) + 2 * spacing), axis=0, mode="clip")
    earliest, earlier, later, latest = (wider[step * spacing :][:count] for step in (0, 1, 3, 4))
    return (later - earlier + 2 * (latest - earliest)) / 10


def shifted(frames: Frames, by: int) -> Frames:
    """(T, D): row i is frame i + by, with the edge frames repeated."""
    return frames.take(np.arange(by, len(frames) + by), axis=0, mode="clip")


@cache
def _cosines(channels: int, count: int) -> Frames:
    cosines = np.cos(np.pi * np.outer(np.arange(channels) + 0.5, np.arange(count)) / channels)
    return (cosines / np.linalg.norm(cosines, axis=0)).astype(np.float32)
