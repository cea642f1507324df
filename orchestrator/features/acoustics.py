"""Blind estimates of a recording's noise and reverberation, by minimum statistics."""

from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.jit import empty, full, kernel

_DB = 10 / np.log(10)
# In frames of 5 ms.
_STEADY, _LAG = 8, 8
_NOISE_PERCENTILE, _SPEECH_PERCENTILE, _TAIL_PERCENTILE = 10, 90, 3
_BANDS_POOLED = 4
# What a room that decays by 60 dB in 0.4 s keeps from one frame to the next.
_KEPT = 1e-6 ** (0.005 / 0.4)
# A tail shows only well above the noise, and only speech with many stops and pauses is sure to show it.
_AUDIBLE, _FEWEST_PLACES = 30, 20
DRY = -40.0


class Acoustics(NamedTuple):
    noise: Floats
    """(C,) the log power of each band's quiet stretches."""
    speech: Floats
    """(C,) that of its loud ones."""
    reverberation: float
    """In dB: how much of a sound is left 40 ms later, where the speech stops most abruptly."""

    @property
    def snr(self) -> float:
        """In dB: how far loud speech is above the background, as the mean over the bands."""
        return float(_DB * np.mean(self.speech - self.noise))


def estimate_acoustics(power: Frames) -> Acoustics:
    """From (T, C) filter-bank powers every 5 ms.

    Noise is what a band never falls below. Likewise, reverberation is the share of the decaying past that the present
    never falls below: in a dry recording, each closure and each pause brings it close to nothing.
    """
    steady = moving_mean(power, _STEADY)[::2]
    ranks = [len(steady) * percentile // 100 for percentile in (_NOISE_PERCENTILE, _SPEECH_PERCENTILE)]
    noise, speech = np.sort(np.ascontiguousarray(steady.T), axis=1).T[ranks]
    pool = np.repeat(np.eye(power.shape[1] // _BANDS_POOLED, dtype=np.float32), _BANDS_POOLED, axis=0)
    pooled = moving_mean(power @ pool, _STEADY - 2)
    shares = _tail_shares(pooled, decaying_past(pooled), noise @ pool)
    rank = len(shares) * _TAIL_PERCENTILE // 100
    left = _DB * np.log(np.partition(shares, rank)[rank]) if len(shares) >= _FEWEST_PLACES else DRY
    return Acoustics(np.log(noise, dtype=float), np.log(speech, dtype=float), max(float(left), DRY))


@kernel
def decaying_past(power: Frames) -> Frames:
    """(T, C) the mean of the powers so far, each weighted by what a room would have left of it."""
    past = empty(power.shape, np.float32)
    for t in range(len(past)):
        for c in range(past.shape[1]):
            past[t, c] = power[t, c] * np.float32(1 - _KEPT) + (_KEPT * past[t - 1, c] if t else 0.0)
    return past


def moving_mean(power: Frames, width: int) -> Frames:
    """(T, C) the mean of the `width` frames around each, or of those that there are."""
    return _moving_mean(power.ravel(), power.shape[1], width).reshape(power.shape)


@kernel
def _moving_mean(flat: Frames, bands: int, width: int) -> Frames:
    count, out = len(flat) // bands, full(len(flat), 0, np.float32)
    for shift in range(-(width // 2), width - width // 2):
        source, target = np.uint64(max(shift, 0) * bands), np.uint64(max(-shift, 0) * bands)
        for i in range(np.uint64(max(len(flat) - abs(shift) * bands, 0))):
            out[target + i] += flat[source + i]
    for t in range(count):
        share = np.float32(1 / (min(t + width - width // 2, count) - max(t - width // 2, 0)))
        for c in range(bands):
            out[np.uint64(t * bands + c)] *= share
    return out


@kernel
def _tail_shares(power: Frames, past: Frames, noise: Frames) -> Floats:
    shares, count = empty(power.size, np.float64), 0
    for t in range(len(power) - _LAG):
        for c in range(power.shape[1]):
            late = past[t, c] * _KEPT ** (_LAG // 2)
            if late > _AUDIBLE * noise[c]:
                shares[count] = max(power[t + _LAG, c] - noise[c], noise[c] / 2) / late
                count += 1
    return shares[:count]
