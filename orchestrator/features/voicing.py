"""Evidence of voicing by correlation, without a pitch track: over long frames, and over very short ones."""

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from orchestrator.core.arrays import Frames, Samples
from orchestrator.core.jit import empty, kernel
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, Framing
from orchestrator.features.loudness import FRAMING, Contour

_PITCH_RATE, _PITCH_WINDOW, _PITCH_HZ = 2000, 90, (60, 500)
# Noise reaches this autocorrelation by chance.
_CHANCE = 0.45

# Pitch from 400 Hz down to 62 Hz, in samples at half the rate.
_NEAREST, _FURTHEST = 20, 128


@kernel
def _best_correlations(signal: Frames, length: int, hop: int, count: int) -> Frames:
    lags = 2 * _FURTHEST + 1
    scales = empty(len(signal) - length + 1, np.float32)
    for start in range(len(scales)):
        energy = np.float32(1)
        for value in signal[start : start + length]:
            energy += value * value
        scales[start] = 1 / np.sqrt(energy)
    best, products = empty(count, np.float32), empty(lags, np.float32)
    for t in range(count):
        products[:] = 0
        for i in range(length):
            others = signal[t * hop + i : t * hop + i + lags]
            own = others[_FURTHEST]
            for lag in range(lags):
                products[lag] += own * others[lag]
        near = scales[t * hop : t * hop + lags]
        for lag in range(lags):
            products[lag] *= near[lag]
        products[_FURTHEST - _NEAREST + 1 : _FURTHEST + _NEAREST] = 0
        best[t] = products.max() * near[_FURTHEST]
    return best


def cycle_similarity(samples: Samples, framing: Framing, count: int) -> Frames:
    """(count,) each frame's highest normalised cross-correlation with the signal a pitch period earlier or later."""
    signal = samples.astype(np.float32)
    halved = np.pad(signal[:-1:2] + signal[1::2] - 2 * signal.mean(), _FURTHEST)
    length, hop = framing.window // TICKS_PER_SAMPLE // 2, framing.step // TICKS_PER_SAMPLE // 2
    return _best_correlations(halved, length, hop, count)


def periodicity(samples: Samples) -> Contour:
    """(T,) 0 for noise to 1 for a steady voice: the peak of the normalised autocorrelation below 1 kHz (Boersma)."""
    count = FRAMING.count(len(samples) * TICKS_PER_SAMPLE)
    ratio = SAMPLE_RATE // _PITCH_RATE
    # The first difference keeps rumble from passing for a voice.
    low = np.diff(soxr.resample(samples.astype(np.float32), SAMPLE_RATE, _PITCH_RATE), prepend=np.float32(0))
    low = np.pad(low, ((_PITCH_WINDOW - FRAMING.window // TICKS_PER_SAMPLE // ratio) // 2, _PITCH_WINDOW))
    window = np.hanning(_PITCH_WINDOW).astype(np.float32)
    frames = sliding_window_view(low, _PITCH_WINDOW)[:: FRAMING.step // TICKS_PER_SAMPLE // ratio][:count] * window
    signal, taper = _autocorrelation(frames), _autocorrelation(window[None])
    lags = slice(4 * _PITCH_RATE // _PITCH_HZ[1], 4 * _PITCH_RATE // _PITCH_HZ[0])
    peaks = (signal[:, lags] / np.maximum(taper[:, lags], 0.6)).max(axis=1)
    return np.clip((peaks - _CHANCE) / (1 - _CHANCE), 0, 1)


def _autocorrelation(frames: Contour) -> Contour:
    """At four lags per sample, since a period is seldom a whole number of samples."""
    values = np.fft.irfft(np.abs(np.fft.rfft(frames, 128)) ** 2, 512).astype(np.float32, copy=False)
    return values / (values[:, :1] + np.float32(1e-9))
