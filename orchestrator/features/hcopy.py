"""Filter banks, MFCCs and PLPs with HCopy's arithmetic (HTK Book, chapter 5)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Frames, Samples
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE
from orchestrator.features.cepstra import cepstra, deltas, mel_filters
from orchestrator.features.config import CEPSTRA, SILENCE_FLOOR_DB, FeatureConfig
from orchestrator.features.filter_bank import BankTables, bank_tables, filter_bank

_LOUDNESS_POWER = 0.33


def compute_features(samples: Samples, config: FeatureConfig) -> Frames:
    """(T, config.dimensions): the spectrum and normalised log energy, and then their deltas if asked for."""
    count = config.framing.count(len(samples) * TICKS_PER_SAMPLE)
    tables, transform, lifter = _tables(config)
    static, hop = np.empty((count, config.channels + 1), np.float32), config.framing.step // TICKS_PER_SAMPLE
    filter_bank(
        np.require(samples, np.int16, ("C", "W")), hop, np.float32(config.preemphasis), config.power, tables, static
    )
    logs, energy = static[:, :-1], static[:, -1]
    static[:, -1] = 1 - config.energy_scale * np.minimum(energy.max() - energy, SILENCE_FLOOR_DB * np.log(10) / 10)
    if config.base == "MFCC":
        static = np.column_stack([cepstra(logs, CEPSTRA + 1)[:, 1:] * lifter, energy])
    elif config.base == "PLP":
        spectrum = _lpc_cepstra(transform.T @ np.exp(np.float32(_LOUDNESS_POWER) * logs).T).T * lifter
        static = np.ascontiguousarray(np.column_stack([spectrum, energy]))
    return np.hstack([static, deltas(static)]) if config.deltas else static


@cache
def _tables(config: FeatureConfig) -> tuple[BankTables, Frames, Frames]:
    """Those of the filter bank, PLP's map from channels to autocorrelation, and the lifter."""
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
    tables = bank_tables(np.hamming(length).astype(np.float32), bank.astype(np.float32))
    return tables, transform.astype(np.float32), lifter.astype(np.float32)


@kernel
def _lpc_cepstra(autocorrelation: NDArray[np.float32]) -> Frames:
    """Durbin's recursion and the cepstra of its predictor. Frames are columns, so the inner loops vectorise."""
    order, count = autocorrelation.shape[0] - 1, autocorrelation.shape[1]
    result = empty((order, count), np.float32)
    width = 64
    r, a, old = (
        full((order + 1, width), 1, np.float64),
        full((order, width), 0, np.float64),
        full((order, width), 0, np.float64),
    )
    c, gain, total = full((order, width), 0, np.float64), full(width, 0, np.float64), full(width, 0, np.float64)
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
