"""Filter banks, MFCCs and PLPs with HCopy's arithmetic (HTK Book, chapter 5)."""

from functools import cache

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from orchestrator.core.arrays import Frames, Samples
from orchestrator.core.jit import kernel
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE
from orchestrator.features.cepstra import cepstra, deltas, mel_filters
from orchestrator.features.config import CEPSTRA, SILENCE_FLOOR_DB, FeatureConfig

# Frames per batch: the spectra stay in the processor's cache.
_BATCH = 512
_LOUDNESS_POWER = 0.33


def compute_features(samples: Samples, config: FeatureConfig) -> Frames:
    """(T, config.dimensions): the spectrum and normalised log energy, and then their deltas if asked for."""
    length, hop = config.framing.window // TICKS_PER_SAMPLE, config.framing.step // TICKS_PER_SAMPLE
    count = config.framing.count(len(samples) * TICKS_PER_SAMPLE)
    window, bank, transform, lifter = _tables(config)
    channels, energy = np.empty((count, config.channels), np.float32), np.empty(count, np.float32)
    padded = np.zeros((_BATCH, 1 << (length - 1).bit_length()), np.float32)
    signal = samples.astype(np.float32)
    for first in range(0, count, _BATCH):
        batch = slice(first, min(first + _BATCH, count))
        frames = padded[: batch.stop - first]
        _cut_frames(signal[first * hop :], hop, window, np.float32(config.preemphasis), frames, energy[batch])
        _filter(scipy.fft.rfft(frames).view(np.float32), config.power, bank, channels[batch])
    logs = np.log(np.maximum(channels, 1, out=channels), out=channels)
    if config.base == "FBANK":
        spectrum = logs
    elif config.base == "MFCC":
        spectrum = cepstra(logs, CEPSTRA + 1)[:, 1:] * lifter
    else:
        spectrum = _lpc_cepstra(transform.T @ np.exp(np.float32(_LOUDNESS_POWER) * logs).T).T * lifter
    energy = np.log(np.maximum(energy, 1e-30))
    drop = np.minimum(energy.max() - energy, SILENCE_FLOOR_DB * np.log(10) / 10)
    static = np.empty((count, spectrum.shape[1] + 1), np.float32)
    static[:, :-1], static[:, -1] = spectrum, 1 - config.energy_scale * drop
    return np.hstack([static, deltas(static)]) if config.deltas else static


@cache
def _tables(config: FeatureConfig) -> tuple[Frames, Frames, Frames, Frames]:
    """The window, the (bins, channels) filters, PLP's map from channels to autocorrelation, and the lifter."""
    length, count = config.framing.window // TICKS_PER_SAMPLE, config.channels
    size = 1 << (length - 1).bit_length()
    bank, centres = mel_filters(np.arange(size // 2) * SAMPLE_RATE / size, channels=count, low=0, high=SAMPLE_RATE / 2)
    order = np.arange(1, CEPSTRA + 1)
    # The outer channels are repeated at 0 Hz and at the Nyquist frequency.
    cosines = np.cos(np.pi * np.outer(np.arange(count + 2), np.arange(CEPSTRA + 1)) / (count + 1))
    transform = 2 * cosines[1:-1]
    transform[[0, -1]] += cosines[[0, -1]]
    squared = centres**2
    loudness = (squared / (squared + 1.6e5)) ** 2 * (squared + 1.44e6) / (squared + 9.61e6)
    transform *= loudness[:, None] ** _LOUDNESS_POWER / (2 * (count + 1))
    lifter = 1 + config.lifter / 2 * np.sin(np.pi * order / (config.lifter or 1))
    single = np.float32
    return np.hamming(length).astype(single), bank.astype(single), transform.astype(single), lifter.astype(single)


@kernel
def _cut_frames(signal: Frames, hop: int, window: Frames, preemphasis: np.float32, out: Frames, energy: Frames) -> None:
    for t in range(len(out)):
        raw, row = signal[t * hop : t * hop + len(window)], out[t]
        total = raw[0] * raw[0]
        row[0] = (raw[0] - preemphasis * raw[0]) * window[0]
        later, shaped, taper = raw[1:], row[1:], window[1:]
        for i in range(len(later)):
            total += later[i] * later[i]
            shaped[i] = (later[i] - preemphasis * raw[i]) * taper[i]
        energy[t] = total


@kernel
def _filter(spectra: Frames, power: bool, bank: Frames, out: Frames) -> None:
    """`spectra` holds real and imaginary parts in turn."""
    bins = np.empty((len(spectra), len(bank)), np.float32)
    for t in range(len(spectra)):
        row, target = spectra[t], bins[t]
        for k in range(len(target)):
            target[k] = row[2 * k] * row[2 * k] + row[2 * k + 1] * row[2 * k + 1]
    np.dot(bins if power else np.sqrt(bins), bank, out)


@kernel
def _lpc_cepstra(autocorrelation: NDArray[np.float32]) -> Frames:
    """Durbin's recursion and the cepstra of its predictor. Frames are columns, so the inner loops vectorise."""
    order, count = autocorrelation.shape[0] - 1, autocorrelation.shape[1]
    result = np.empty((order, count), np.float32)
    width = 64
    r, a, old = np.ones((order + 1, width)), np.zeros((order, width)), np.zeros((order, width))
    c, gain, total = np.zeros((order, width)), np.zeros(width), np.zeros(width)
    for first in range(0, count, width):
        used = min(width, count - first)
        for i in range(order + 1):
            for t in range(used):
                r[i, t] = autocorrelation[i, first + t]
        for t in range(used):
            gain[t] = r[0, t]
        for i in range(order):
            for t in range(used):
                total[t] = r[i + 1, t]
            for j in range(i):
                for t in range(used):
                    total[t] += a[j, t] * r[i - j, t]
                    old[j, t] = a[j, t]
            for t in range(used):
                total[t] /= gain[t]
                gain[t] *= 1 - total[t] * total[t]
                a[i, t] = -total[t]
            for j in range(i):
                for t in range(used):
                    a[j, t] -= total[t] * old[i - 1 - j, t]
        for n in range(order):
            for t in range(used):
                total[t] = 0
            for i in range(n):
                for t in range(used):
                    total[t] += (n - i) * a[i, t] * c[n - 1 - i, t]
            for t in range(used):
                c[n, t] = -a[n, t] - total[t] / (n + 1)
                result[n, first + t] = c[n, t]
    return result
