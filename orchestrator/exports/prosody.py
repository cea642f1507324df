"""Each phone's pitch and energy, on the frames of a duration-based TTS model."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orchestrator.core.arrays import Floats, Positions
from orchestrator.core.timing import SAMPLE_RATE, ms_to_ticks, samples_to_ticks, ticks_to_samples
from orchestrator.exports.tracks import Soundtrack
from orchestrator.features.intonation import track_f0

_MARGIN, _HOPS_PER_WINDOW, _FRAMES_AT_ONCE = ms_to_ticks(100), 4, 4000


def phone_prosody(
    sound: Soundtrack, durations: Sequence[int], *, hop: int, rate: int, centred: bool
) -> tuple[list[float], list[float]]:
    """The mean F0 of each phone's voiced frames, or 0, and the mean L2 norm of its frames' magnitude spectra."""
    centres = np.arange(sum(durations)) * hop + (0 if centred else hop // 2)
    blocks = [
        _frames(sound, centres[k : k + _FRAMES_AT_ONCE], hop, rate) for k in range(0, len(centres), _FRAMES_AT_ONCE)
    ]
    hertz, energy = np.hstack([np.zeros((2, 0)), *blocks])
    owner = np.repeat(np.arange(len(durations)), durations)

    def mean(values: Floats, counted: Floats) -> Floats:
        return np.bincount(owner, values, len(durations)) / np.maximum(np.bincount(owner, counted, len(durations)), 1)

    return mean(hertz, 1.0 * (hertz > 0)).round(1).tolist(), mean(energy, np.ones(len(owner))).round(3).tolist()


def _frames(sound: Soundtrack, centres: Positions, hop: int, rate: int) -> Floats:
    size = _HOPS_PER_WINDOW * hop
    margin = max(size, ticks_to_samples(_MARGIN, rate=rate))
    start, end = (samples_to_ticks(int(sample), rate=rate) for sample in (centres[0] - margin, centres[-1] + margin))
    own = centres - centres[0] + margin
    hertz = track_f0(sound.read(start, end), own * SAMPLE_RATE // rate)
    squares = sliding_window_view(np.pad(sound.read(start, end, rate), (0, size)) ** 2, size)[own - size // 2]
    # By Parseval's theorem, for the half of the spectrum that an STFT keeps.
    return np.array([hertz, np.sqrt(size / 2 * (squares @ np.hanning(size + 1)[:-1].astype(np.float32) ** 2))])
