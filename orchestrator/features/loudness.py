"""Loudness contours, in place of the auditory model of Vereecken et al."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, Framing, ms_to_ticks
from orchestrator.features.cepstra import mel_filters, stft

Contour = NDArray[np.float32]
FRAMING = Framing(ms_to_ticks(10), ms_to_ticks(25))
_HOP, _WINDOW = FRAMING.step // TICKS_PER_SAMPLE, FRAMING.window // TICKS_PER_SAMPLE
_BANDS, _FFT = 24, 512
# Stevens's law: loudness grows with this power of intensity.
_EXPONENT = 0.3


def band_powers(samples: NDArray[np.int16]) -> Contour:
    """(T, 24) power in mel bands from 60 Hz up, for 16 kHz samples."""
    if len(samples) < _WINDOW:
        return np.empty((0, _BANDS), np.float32)
    parts = stft(samples.astype(np.float32), np.hanning(_WINDOW).astype(np.float32), hop=_HOP).view(np.float32)
    return np.square(parts, out=parts) @ _bank() + 1


def loudness(powers: Contour) -> Contour:
    """(T,) the sum of the bands' compressed powers, after Zwicker's model of loudness."""
    return (powers**_EXPONENT).sum(axis=1)


def relative(contour: Contour) -> Contour:
    """The contour with its background at 0 and its maximum, outliers apart, at 1."""
    if not len(contour):
        return contour
    floor, top = np.percentile(contour, (3, 99.5)).astype(np.float32)
    return np.maximum(contour - floor, 0) / max(top - floor, floor, np.float32(1e-6))


@cache
def _bank() -> Contour:
    """(2 * bins, bands), for real and imaginary parts in turn."""
    hertz = np.fft.rfftfreq(_FFT, 1 / SAMPLE_RATE)
    return mel_filters(hertz, channels=_BANDS, low=60, high=7600)[0].repeat(2, axis=0).astype(np.float32)
