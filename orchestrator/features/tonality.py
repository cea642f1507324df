"""Tonality: how still the partials of a sound stand. Those of instruments do, and those of speech glide."""

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from orchestrator.core.arrays import Samples
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE
from orchestrator.features.loudness import FRAMING, Contour

_RATE, _WINDOW, _BINS = 4000, 256, slice(4, 120)
_STRIDE, _LAG, _ENVELOPE_BINS = 2, 5, 9


def tonality(samples: Samples) -> Contour:
    """(T,) the correlation of the fine spectrum below 2 kHz with that of 100 ms later, around each frame."""
    import scipy.fft  # Slow to load.
    from scipy.ndimage import uniform_filter1d

    count, hop = (
        FRAMING.count(len(samples) * TICKS_PER_SAMPLE),
        _STRIDE * FRAMING.step // TICKS_PER_SAMPLE * _RATE // SAMPLE_RATE,
    )
    low = np.pad(soxr.resample(samples.astype(np.float32), SAMPLE_RATE, _RATE), _WINDOW + _LAG * hop)
    frames = sliding_window_view(low[(_WINDOW + _LAG * hop) // 2 :], _WINDOW)[::hop]
    fine = np.sqrt(np.abs(scipy.fft.rfft(frames * np.hanning(_WINDOW).astype(np.float32))[:, _BINS]))
    fine -= uniform_filter1d(fine, _ENVELOPE_BINS, axis=1)
    fine /= np.linalg.norm(fine, axis=1, keepdims=True) + np.float32(1e-9)
    return (fine[_LAG:] * fine[:-_LAG]).sum(axis=1).repeat(_STRIDE)[:count]
