"""Features at a fine step. Frame i is centred on i * step, so a frame stands for a candidate boundary."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from orchestrator.engines.embedded.features import compute_features
from orchestrator.engines.protocol import FeatureConfig, Samples
from orchestrator.formats.htk_features import Frames
from orchestrator.jit import kernel
from orchestrator.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, Framing

# Pitch from 400 Hz down to 62 Hz, in samples at half the rate.
_SHORTEST_LAG, _LONGEST_LAG = 20, 128


def cepstra(samples: Samples, framing: Framing, *, channels: int = 26) -> Frames:
    """(T, 13) MFCCs and log energy, less their mean over the louder half of the frames."""
    config = FeatureConfig("MFCC", framing, deltas=False, channels=channels, lifter=0, energy_scale=1.0)
    return _less_mean(compute_features(_centred(samples, framing), config), level=-1)


def band_energies(samples: Samples, framing: Framing, *, limits_hz: tuple[int, ...]) -> Frames:
    """(T, bands + 1) log energy between each two limits and in all, less their means as in `cepstra`."""
    length, hop = framing.window // TICKS_PER_SAMPLE, framing.step // TICKS_PER_SAMPLE
    signal = _centred(samples, framing).astype(np.float32)
    windows = sliding_window_view(signal - signal.mean(), length)[::hop] * np.hanning(length + 2)[1:-1].astype("f")
    size = 1 << (length - 1).bit_length()
    power = np.abs(scipy.fft.rfft(windows, size)) ** 2
    bands = np.add.reduceat(power, np.array(limits_hz[:-1]) * size // SAMPLE_RATE, axis=1)
    return _less_mean(np.log(np.column_stack([bands, bands.sum(axis=1)]) + np.float32(length)), level=-1)


def levels(energies: Frames) -> Frames:
    """(T, 2D) for log energies at 2 ms: how far over the recording's noise, and how close to the nearest peak."""
    smooth = np.log(sum(np.exp(shifted(energies, by)) for by in range(-2, 3)))
    over, under = smooth - np.percentile(smooth, 8, axis=0), maximum_filter1d(smooth, 41, axis=0) - smooth
    return np.hstack([np.tanh(over / 3), np.exp(-under / 2)]).astype(np.float32)


def voicing(samples: Samples, framing: Framing) -> Frames:
    """(T, 1) each frame's highest normalised correlation with the signal a pitch period earlier or later."""
    padded = _centred(samples, framing).astype(np.float32)
    halved = np.pad(padded[:-1:2] + padded[1::2] - 2 * padded.mean(), _LONGEST_LAG)
    length, hop = framing.window // TICKS_PER_SAMPLE // 2, framing.step // TICKS_PER_SAMPLE // 2
    return _best_correlations(halved, length, hop, len(samples) // (2 * hop))[:, None]


def slopes(frames: Frames, *, spacing: int) -> Frames:
    """HTK's deltas, as if only every `spacing`-th frame were there."""
    near, far = (shifted(frames, k * spacing) - shifted(frames, -k * spacing) for k in (1, 2))
    return (near + 2 * far) / np.float32(10)


def shifted(frames: Frames, by: int) -> Frames:
    """Row i is frame i + by, with the edge frames repeated."""
    return frames.take(np.arange(by, len(frames) + by), axis=0, mode="clip")


def _centred(samples: Samples, framing: Framing) -> Samples:
    length, hop = framing.window // TICKS_PER_SAMPLE, framing.step // TICKS_PER_SAMPLE
    return np.pad(samples, (length // 2, max(length - length // 2 - hop, 0)), mode="symmetric")


def _less_mean(frames: Frames, *, level: int) -> Frames:
    return frames - frames[frames[:, level] >= np.median(frames[:, level])].mean(axis=0)


@kernel
def _best_correlations(signal: Frames, length: int, hop: int, count: int) -> Frames:
    lags = 2 * _LONGEST_LAG + 1
    scales = np.empty(len(signal) - length + 1, np.float32)
    for start in range(len(scales)):
        energy = np.float32(1)
        for value in signal[start : start + length]:
            energy += value * value
        scales[start] = 1 / np.sqrt(energy)
    best, products = np.empty(count, np.float32), np.empty(lags, np.float32)
    for t in range(count):
        products[:] = 0
        for i in range(length):
            others = signal[t * hop + i : t * hop + i + lags]
            own = others[_LONGEST_LAG]
            for lag in range(lags):
                products[lag] += own * others[lag]
        near = scales[t * hop : t * hop + lags]
        for lag in range(lags):
            products[lag] *= near[lag]
        products[_LONGEST_LAG - _SHORTEST_LAG + 1 : _LONGEST_LAG + _SHORTEST_LAG] = 0
        best[t] = products.max() * near[_LONGEST_LAG]
    return best
