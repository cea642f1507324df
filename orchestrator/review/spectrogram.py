"""The editor's wide-band spectrogram, with Praat's settings."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orchestrator.core.arrays import Samples

ROWS = 128
# A Gaussian window of twice the 5 ms that Praat calls its length.
_WINDOW, _RANGE_DB, _PRE_EMPHASIS = 160, 60, 0.97


def spectrogram(samples: Samples, columns: int) -> bytes:
    """(ROWS, columns) greys from 8 kHz down to 0, darkest where the stretch is loudest."""
    signal = np.pad(samples.astype(np.float32), (_WINDOW // 2 + 1, _WINDOW))
    centres = ((np.arange(columns) + 0.5) * len(samples) / columns).astype(int)
    frames = sliding_window_view(signal[1:] - _PRE_EMPHASIS * signal[:-1], _WINDOW)[centres]
    window = np.exp(-12 * np.linspace(-1, 1, _WINDOW) ** 2)
    levels = 20 * np.log10(np.abs(np.fft.rfft(frames * window, 2 * ROWS))[:, ROWS - 1 :: -1].T + 1e-3)
    return (255 * np.clip((max(levels.max(), 40) - levels) / _RANGE_DB, 0, 1)).astype(np.uint8).tobytes()
