"""Features at a fine step. Frame i is centred on i * step, so a frame stands for a candidate boundary."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from orchestrator.core.arrays import Frames, Samples
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, Framing
from orchestrator.features.cepstra import shifted, stft
from orchestrator.features.config import FeatureConfig
from orchestrator.features.hcopy import compute_features
from orchestrator.features.voicing import cycle_similarity


def centred_mfccs(samples: Samples, framing: Framing, *, channels: int = 26) -> Frames:
    """(T, 13) MFCCs and log energy, less their mean over the louder half of the frames."""
    config = FeatureConfig("MFCC", framing, deltas=False, channels=channels, lifter=0, energy_scale=1.0)
    return _less_mean(compute_features(_centred(samples, framing), config), level=-1)


def band_energies(samples: Samples, framing: Framing, *, limits_hz: tuple[int, ...]) -> Frames:
    """(T, bands + 1) log energy between each two limits and in all, less their means as in `centred_mfccs`."""
    length, hop = framing.window // TICKS_PER_SAMPLE, framing.step // TICKS_PER_SAMPLE
    signal = _centred(samples, framing).astype(np.float32)
    power = np.abs(stft(signal - signal.mean(), np.hanning(length + 2)[1:-1].astype("f"), hop=hop)) ** 2
    size = 2 * (power.shape[1] - 1)
    bands = np.add.reduceat(power, np.array(limits_hz[:-1]) * size // SAMPLE_RATE, axis=1)
    return _less_mean(np.log(np.column_stack([bands, bands.sum(axis=1)]) + np.float32(length)), level=-1)


def levels(energies: Frames) -> Frames:
    """(T, 2D) for log energies at 2 ms: how far over the recording's noise, and how close to the nearest peak."""
    smooth = np.log(sum(np.exp(shifted(energies, by)) for by in range(-2, 3)))
    over, under = smooth - np.percentile(smooth, 8, axis=0), maximum_filter1d(smooth, 41, axis=0) - smooth
    return np.hstack([np.tanh(over / 3), np.exp(-under / 2)]).astype(np.float32)


def voicing(samples: Samples, framing: Framing) -> Frames:
    """(T, 1) from 0 for noise to 1 for a voice."""
    return cycle_similarity(_centred(samples, framing), framing, len(samples) * TICKS_PER_SAMPLE // framing.step)[
        :, None
    ]


def _centred(samples: Samples, framing: Framing) -> Samples:
    length, hop = framing.window // TICKS_PER_SAMPLE, framing.step // TICKS_PER_SAMPLE
    return np.pad(samples, (length // 2, max(length - length // 2 - hop, 0)), mode="symmetric")


def _less_mean(frames: Frames, *, level: int) -> Frames:
    return frames - frames[frames[:, level] >= np.median(frames[:, level])].mean(axis=0)
