"""Blind estimates of a recording's noise and reverberation, by minimum statistics."""

import math
from functools import cache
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
_LATE = _KEPT ** (_LAG // 2)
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
        return float(_DB * (self.speech - self.noise).sum() / len(self.noise))


def estimate_acoustics(power: Frames) -> Acoustics:
    """From (T, C) filter-bank powers every 5 ms.

    Noise is what a band never falls below. Likewise, reverberation is the share of the decaying past that the present
    never falls below: in a dry recording, each closure and each pause brings it close to nothing.
    """
    steady = moving_mean(power, _STEADY)[::2].T.copy()
    steady.sort()
    noise, speech = (steady[:, steady.shape[1] * share // 100] for share in (_NOISE_PERCENTILE, _SPEECH_PERCENTILE))
    pool = _pooling(power.shape[1])
    shares = _tail_shares(moving_mean(power @ pool, _STEADY - 2), noise @ pool)
    shares.sort()
    left = _DB * math.log(shares[len(shares) * _TAIL_PERCENTILE // 100]) if len(shares) >= _FEWEST_PLACES else DRY
    return Acoustics(np.log(noise, dtype=float), np.log(speech, dtype=float), max(float(left), DRY))


@cache
def _pooling(bands: int) -> Frames:
    return np.repeat(np.eye(bands // _BANDS_POOLED, dtype=np.float32), _BANDS_POOLED, axis=0)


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
    count, out, behind = len(flat) // bands, full(len(flat), 0, np.float32), width // 2
    for shift in range(-behind, width - behind):
        source, target = np.uint64(max(shift, 0) * bands), np.uint64(max(-shift, 0) * bands)
        for i in range(np.uint64(max(len(flat) - abs(shift) * bands, 0))):
            out[target + i] += flat[source + i] / np.float32(width)
    for t in range(count):
        there = min(t + width - behind, count) - max(t - behind, 0)
        for c in range(bands if there < width else 0):
            out[t * bands + c] *= width / there
    return out


@kernel
def _tail_shares(power: Frames, noise: Frames) -> Frames:
    """`past` is as `decaying_past` gives it."""
    shares, past, count = empty(power.size, np.float32), full(len(noise), 0, np.float64), 0
    for t in range(len(power) - _LAG):
        for c in range(len(noise)):
            past[c] = power[t, c] * (1 - _KEPT) + _KEPT * past[c]
            late = past[c] * _LATE
            if late > _AUDIBLE * noise[c]:
                shares[count] = max(power[t + _LAG, c] - noise[c], noise[c] / np.float32(2)) / late
                count += 1
    return shares[:count]
