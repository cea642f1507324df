"""Loudness and voicing contours, in place of the auditory model and the AMPEX pitch detector of Vereecken et al."""

from functools import cache

import numpy as np
import scipy.fft
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from orchestrator.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, Framing, ms_to_ticks

Contour = NDArray[np.float32]
FRAMING = Framing(ms_to_ticks(10), ms_to_ticks(25))
_HOP, _WINDOW = FRAMING.step // TICKS_PER_SAMPLE, FRAMING.window // TICKS_PER_SAMPLE
_BANDS, _FFT = 24, 512
# Stevens's law: loudness grows with this power of intensity.
_EXPONENT = 0.3
_PITCH_RATE, _PITCH_WINDOW, _PITCH_HZ = 2000, 90, (60, 500)
# Noise reaches this autocorrelation by chance.
_CHANCE = 0.45


def band_powers(samples: NDArray[np.int16]) -> Contour:
    """(T, 24) power in mel bands from 60 Hz up, for 16 kHz samples."""
    if len(samples) < _WINDOW:
        return np.empty((0, _BANDS), np.float32)
    frames = sliding_window_view(samples.astype(np.float32), _WINDOW)[::_HOP]
    padded = np.zeros((len(frames), _FFT), np.float32)
    np.multiply(frames, np.hanning(_WINDOW).astype(np.float32), out=padded[:, :_WINDOW])
    parts = scipy.fft.rfft(padded).view(np.float32)
    return np.square(parts, out=parts) @ _bank() + 1


def loudness(powers: Contour) -> Contour:
    """(T,) the sum of the bands' compressed powers, after Zwicker's model of loudness."""
    return (powers**_EXPONENT).sum(axis=1)


def periodicity(samples: NDArray[np.int16]) -> Contour:
    """(T,) 0 for noise to 1 for a steady voice: the peak of the normalised autocorrelation below 1 kHz (Boersma)."""
    count = FRAMING.count(len(samples) * TICKS_PER_SAMPLE)
    ratio = SAMPLE_RATE // _PITCH_RATE
    # The first difference keeps rumble from passing for a voice.
    low = np.diff(soxr.resample(samples.astype(np.float32), SAMPLE_RATE, _PITCH_RATE), prepend=np.float32(0))
    low = np.pad(low, ((_PITCH_WINDOW - _WINDOW // ratio) // 2, _PITCH_WINDOW))
    window = np.hanning(_PITCH_WINDOW).astype(np.float32)
    frames = sliding_window_view(low, _PITCH_WINDOW)[:: _HOP // ratio][:count] * window
    signal, taper = _autocorrelation(frames), _autocorrelation(window[None])
    lags = slice(4 * _PITCH_RATE // _PITCH_HZ[1], 4 * _PITCH_RATE // _PITCH_HZ[0])
    peaks = (signal[:, lags] / np.maximum(taper[:, lags], 0.6)).max(axis=1)
    return np.clip((peaks - _CHANCE) / (1 - _CHANCE), 0, 1)


def relative(contour: Contour) -> Contour:
    """The contour with its background at 0 and its maximum, outliers apart, at 1."""
    if not len(contour):
        return contour
    floor, top = np.percentile(contour, (3, 99.5)).astype(np.float32)
    return np.maximum(contour - floor, 0) / max(top - floor, floor, np.float32(1e-6))


def _autocorrelation(frames: Contour) -> Contour:
    """At four lags per sample, since a period is seldom a whole number of samples."""
    values = scipy.fft.irfft(np.abs(scipy.fft.rfft(frames, 128)) ** 2, 512)
    return values / (values[:, :1] + np.float32(1e-9))


@cache
def _bank() -> Contour:
    """(2 * bins, bands), for real and imaginary parts in turn."""
    mels = np.log1p(np.fft.rfftfreq(_FFT, 1 / SAMPLE_RATE) / 700)
    centres, spacing = np.linspace(np.log1p(60 / 700), np.log1p(7600 / 700), _BANDS + 2, retstep=True)
    return np.maximum(0, 1 - np.abs(mels[:, None] - centres[1:-1]) / spacing).repeat(2, axis=0).astype(np.float32)
