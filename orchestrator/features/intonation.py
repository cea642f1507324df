"""F0 for intonation, by the autocorrelation method and the path finder of Boersma (1993), with Praat's constants."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orchestrator.core.arrays import Floats, Frames, Positions
from orchestrator.core.jit import full, kernel
from orchestrator.core.timing import SAMPLE_RATE

_FLOOR, _CEILING, _PERIODS, _CANDIDATES = 75.0, 600.0, 3, 6
_SILENCE, _VOICING, _OCTAVE_COST, _JUMP_COST, _SWITCH_COST = 0.03, 0.45, 0.01, 0.35, 0.14
_WINDOW = round(_PERIODS / _FLOOR * SAMPLE_RATE)
_FFT = 1024


def track_f0(samples: Frames, centres: Positions) -> Floats:
    """F0 in Hz around the given samples of 16 kHz audio, which are evenly spaced. It is 0 where there is no voice."""
    import scipy.fft  # Slow to load.

    if not len(centres):
        return np.zeros(0)
    padded = np.pad(samples - samples.mean(), (_WINDOW // 2, _WINDOW))
    frames, window = sliding_window_view(padded, _WINDOW)[np.minimum(centres, len(samples))], np.hanning(_WINDOW)
    frames = np.vstack([(frames - frames.mean(axis=1, keepdims=True)) * window, window]).astype(np.float32)
    values = scipy.fft.irfft(np.abs(scipy.fft.rfft(frames, _FFT)) ** 2)[:, : int(SAMPLE_RATE / _FLOOR) + 2]
    values /= values[:, :1] + np.float32(1e-20)
    hertz, strengths = _candidates(values[:-1] / values[-1])
    middle = frames[:-1, _WINDOW // 2 - _WINDOW // (2 * _PERIODS) : _WINDOW // 2 + _WINDOW // (2 * _PERIODS)]
    level = np.abs(middle).max(axis=1) / max(np.abs(padded).max(), 1e-9)
    hertz[:, 0], strengths[:, 0] = 0, _VOICING + np.maximum(0, 2 - level * (1 + _VOICING) / _SILENCE)
    # The costs are meant for a step of 10 ms.
    step = np.ptp(centres) / max(len(centres) - 1, 1) / SAMPLE_RATE
    return _best_track(hertz, strengths, 0.01 / max(step, 0.001))


def _candidates(values: Frames) -> tuple[Floats, Floats]:
    """(T, C) the frequencies and strengths of the highest peaks, interpolated. Column 0 is left for no voice."""
    before, here, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
    peak = (here > before) & (here >= after) & (here > _VOICING / 2)
    shift = np.where(peak, 0.5 * (before - after) / np.where(peak, before - 2 * here + after, 1), 0)
    heights, hertz = here - 0.25 * (before - after) * shift, SAMPLE_RATE / (np.arange(1, here.shape[1] + 1) + shift)
    # A short window can make a peak exceed 1.
    heights = np.where(heights > 1, 1 / np.maximum(heights, 1), heights) - _OCTAVE_COST * np.log2(_CEILING / hertz)
    heights = np.where(peak & (hertz < _CEILING), heights, -1e9)
    best = np.argsort(heights, axis=1)[:, -_CANDIDATES - 1 :]
    return np.take_along_axis(hertz, best, 1).astype(float), np.take_along_axis(heights, best, 1).astype(float)


@kernel
def _best_track(hertz: Floats, strengths: Floats, scale: float) -> Floats:
    totals, back = strengths.copy(), full(hertz.shape, 0, np.int32)
    for t in range(1, len(hertz)):
        for k in range(hertz.shape[1]):
            best = -np.inf
            for j in range(hertz.shape[1]):
                cost = _JUMP_COST * abs(np.log2(hertz[t, k] / hertz[t - 1, j])) if j and k else _SWITCH_COST * (j != k)
                if totals[t - 1, j] - scale * cost > best:
                    best, back[t, k] = totals[t - 1, j] - scale * cost, j
            totals[t, k] += best
    track, k = full(len(hertz), 0, np.float64), totals[-1].argmax()
    for t in range(len(hertz) - 1, -1, -1):
        track[t], k = hertz[t, k], back[t, k]
    return track
