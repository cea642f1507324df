"""F0 and periodicity by normalised cross-correlation. It is made to tell sounds apart, not to study intonation."""

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy import ndimage

from orchestrator.core.arrays import Floats
from orchestrator.core.jit import kernel
from orchestrator.core.timing import SAMPLE_RATE

_RATE = 4000
_SHORTEST_LAG, _LONGEST_LAG = _RATE // 500, _RATE // 60
_WINDOW = _RATE // 50
_VOICED = 0.7
# Twice the period correlates as well as the period, so longer lags are slightly handicapped.
_OCTAVE_COST = 0.06


def track_pitch(samples: NDArray[np.int16], centres: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """F0 in Hz and periodicity from 0 to 1, around the given samples of 16 kHz audio.

    F0 is interpolated through voiceless stretches, and is 100 Hz if nothing is voiced.
    """
    signal = soxr.resample(samples.astype(float), SAMPLE_RATE, _RATE)
    # Rumble and offset correlate at any lag.
    signal -= ndimage.uniform_filter1d(signal, _LONGEST_LAG)
    margin = _WINDOW + _LONGEST_LAG
    # Hum far below the speech is not voicing.
    floor = 1e-3 * _WINDOW * np.mean(signal**2) + 1e-6
    lags, periodicity = _correlate(np.pad(signal, margin), centres * _RATE // SAMPLE_RATE + margin, floor)
    voiced = np.flatnonzero(periodicity > _VOICED)
    if not len(voiced):
        return np.full(len(centres), 100.0), periodicity
    hertz = ndimage.median_filter(_RATE / lags[voiced], 7, mode="nearest")
    return np.interp(np.arange(len(centres)), voiced, hertz), periodicity


@kernel
def _correlate(signal: Floats, centres: NDArray[np.int64], floor: float) -> tuple[Floats, Floats]:
    lags, strengths, values = np.full(len(centres), float(_LONGEST_LAG)), np.zeros(len(centres)), np.zeros(_WINDOW)
    for t, centre in enumerate(centres):
        for lag in range(_SHORTEST_LAG - 1, _LONGEST_LAG + 2):
            start = centre - (_WINDOW + lag) // 2
            early, late = signal[start : start + _WINDOW], signal[start + lag : start + lag + _WINDOW]
            product, power = 0.0, floor
            for i in range(_WINDOW):
                product += early[i] * late[i]
                power += early[i] * early[i] + late[i] * late[i]
            values[lag] = 2 * product / power
        best = -1.0
        for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
            before, here, after = values[lag - 1], values[lag], values[lag + 1]
            if here > max(before, 0.0) and here >= after:
                shift = 0.5 * (before - after) / (before - 2 * here + after)
                height = min(here - 0.25 * (before - after) * shift, 1.0)
                merit = height - _OCTAVE_COST * np.log2(lag)
                if merit > best:
                    best, lags[t], strengths[t] = merit, lag + shift, height
    return lags, strengths
