"""Taking noise and reverberation out of a filter bank, by a gain for each band and frame.

The log gain is the mean of two. Spectral subtraction keeps faint speech, but leaves what is not steady. A small
multilayer perceptron removes more, and faint speech with it. `scripts/make_enhancer.py` fits it to spoilt speech.
"""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import numpy as np

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.jit import empty, full, kernel
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.features.acoustics import Acoustics, decaying_past, estimate_acoustics
from orchestrator.features.cepstra import mel_filters, shifted
from orchestrator.features.config import SILENCE_FLOOR_DB, FeatureConfig

ENHANCER_FORMAT = 1
# What the perceptron sees of each band: the mean power over these spans of frames, counted from the present one.
_SPANS = np.array(
    [
        (-84, -40),
        (-40, -18),
        (-18, -9),
        (-9, -4),
        (-4, -2),
        (-2, -1),
        (-1, 0),
        (0, 1),
        (1, 2),
        (2, 3),
        (3, 6),
        (6, 12),
        (12, 30),
    ]
)
# In nepers of power.
LEAST_GAIN, MOST_GAIN = -7.0, 1.0
_RANGE, _SCALE = 12.0, 0.3
_ALONG_TIME, _ACROSS_BANDS = np.array([1, 3, 4, 3, 1]) / 12, np.array([0.15, 0.7, 0.15])
_OVERSUBTRACTION, _FLOOR = 1.45, 0.02
_EARLY_FRAMES, _LATE_SHARE, _MOST_LATE = 4, 3.0, 0.45


def enhance(bank: Frames, config: FeatureConfig, *, strength: float) -> Frames:
    """(T, C + 1) log bands and normalised energy every 2.5 ms, with `strength` times the log gains added."""
    power = pooled_power(bank)
    gains = log_gains(power, estimate_acoustics(power)).take(np.arange(len(bank)) // 2, axis=0, mode="clip")
    gains = (gains + (shifted(gains, -1) + shifted(gains, 1)) / 2) * np.float32(strength / 2)
    bands, weights = bank[:, :-1] + gains, deemphasis(config)
    energy = bank[:, -1] / config.energy_scale + np.log((np.exp(bands) @ weights) / (np.exp(bank[:, :-1]) @ weights))
    drop = np.minimum(energy.max() - energy, SILENCE_FLOOR_DB * np.log(10) / 10)
    return np.column_stack([bands, 1 - config.energy_scale * drop]).astype(np.float32)


def pooled_power(bank: Frames) -> Frames:
    """(T, C + 1) log bands and energy every 2.5 ms to (T // 2, C) powers every 5 ms."""
    power = np.exp(bank[:, :-1])
    return power[:-1:2] + power[1::2]


@cache
def deemphasis(config: FeatureConfig) -> Frames:
    """(C,) weights that undo the pre-emphasis, so that the bands add up to the signal's energy."""
    _, centres = mel_filters(np.zeros(1), channels=config.channels, low=0, high=SAMPLE_RATE / 2)
    return (np.abs(1 - config.preemphasis * np.exp(-2j * np.pi * centres / SAMPLE_RATE)) ** -2).astype(np.float32)


def perceptron_inputs(power: Frames, acoustics: Acoustics) -> Frames:
    """(T, C) powers every 5 ms to (T, 14C + 1). Each band counts from its own level, so no microphone matters."""
    spans = _span_means(power * np.exp(-acoustics.speech).astype(np.float32), _SPANS)
    np.log(spans, out=spans)
    steady = np.append(acoustics.noise - acoustics.speech, acoustics.reverberation / 4).astype(np.float32)
    inputs = np.hstack([spans, np.broadcast_to(steady, (len(spans), len(steady)))])
    return (np.maximum(inputs, np.float32(-_RANGE), out=inputs) + np.float32(_RANGE / 4)) * np.float32(_SCALE)


def activations(inputs: Frames, weights: Sequence[Frames]) -> list[Frames]:
    """The inputs, each hidden layer and the output. The last row of a layer's weights is its bias."""
    layers = [inputs]
    for matrix in weights:
        values = layers[-1] @ matrix[:-1]
        values += matrix[-1]
        layers.append(values if matrix is weights[-1] else np.maximum(values, 0, out=values))
    return layers


def log_gains(power: Frames, acoustics: Acoustics) -> Frames:
    """(T, C) what to add to the log of (T, C) powers, every 5 ms, to get those of the dry speech alone."""
    learned = activations(perceptron_inputs(power, acoustics), _weights())[-1].clip(LEAST_GAIN, MOST_GAIN)
    return (learned + _subtraction(power, acoustics)) / 2


def _subtraction(power: Frames, acoustics: Acoustics) -> Frames:
    """Log gains that take away the noise, and the late reverberation, which is a share of the decaying past."""
    from scipy.ndimage import convolve1d  # Slow to load, and clean speech does without.

    across = convolve1d(np.eye(power.shape[1], dtype=np.float32), _ACROSS_BANDS, axis=1)
    smooth, noise = convolve1d(power, _ALONG_TIME, axis=0) @ across, np.exp(acoustics.noise).astype(np.float32) @ across
    past = shifted(decaying_past(np.maximum(smooth - noise, 0)), -_EARLY_FRAMES)
    late = np.float32(min(_LATE_SHARE * 10 ** (acoustics.reverberation / 10), _MOST_LATE)) * past
    return np.log(np.maximum(1 - (_OVERSUBTRACTION * noise + late) / smooth, _FLOOR))


@cache
def _weights() -> list[Frames]:
    with (files("orchestrator") / "data/enhancer.npz").open("rb") as file, np.load(file, allow_pickle=False) as stored:
        return [stored[name].astype(np.float32) for name in sorted(stored) if name.startswith("layer")]


@kernel
def _span_means(power: Frames, spans: Floats) -> Frames:
    count, bands = power.shape
    sums = full((count + 1, bands), 0, np.float64)
    for t in range(count):
        for c in range(bands):
            sums[t + 1, c] = sums[t, c] + power[t, c]
    out = empty((count, len(spans) * bands), np.float32)
    for t in range(count):
        for k in range(len(spans)):
            low = min(max(t + spans[k, 0], 0), count - 1)
            high = min(max(t + spans[k, 1], low + 1), count)
            for c in range(bands):
                out[t, k * bands + c] = max((sums[high, c] - sums[low, c]) / (high - low), 1e-9)
    return out
