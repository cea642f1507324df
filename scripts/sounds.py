"""Synthetic sounds of the kinds that pauses hold, for training the starter's noise units."""

from collections.abc import Callable

import numpy as np
from make_enhancer import colour
from scipy import signal

from orchestrator.core.arrays import Floats
from orchestrator.core.timing import SAMPLE_RATE as RATE

Sound = Callable[[Floats, Floats, np.random.Generator], Floats]
"""From a vowel of the speaker's own, and another person's speech."""


def breath(vowel: Floats, speech: Floats, random: np.random.Generator) -> Floats:
    """Turbulence through the resonances of an open mouth or of the nose."""
    noise = random.standard_normal(_length(random, 0.2, 0.6))
    bands = ((350, 900), (1100, 2000), (2200, 3000), (3300, 4500), (4800, 6500))
    formants = [_resonate(noise, random.uniform(*band), random.uniform(150, 600)) for band in bands]
    gains = 10 ** (random.normal([-3, 0, -4, -9, -15], 5) / 20)
    return _faded(colour(gains @ np.array(formants) + 0.1 * noise, random, tilt=12), random.uniform(0.3, 0.9))


def click(vowel: Floats, speech: Floats, random: np.random.Generator) -> Floats:
    """One to four impulses that ring briefly: lips parting, a tongue, a knock."""
    source = np.zeros(_length(random, 0.03, 0.09))
    for start in [0, *random.integers(len(source) * 3 // 4, size=random.integers(4))]:
        decay = np.exp(-np.arange(len(source) - start) / (RATE * random.uniform(0.001, 0.012)))
        source[start:] += random.uniform(0.3, 1) * decay * random.standard_normal(len(decay))
    rung = [_resonate(source, 150 * 40 ** random.random(), random.uniform(100, 1200)) for _ in range(3)]
    return colour(np.sum(rung, axis=0) + random.random() * source / source.std(), random, tilt=15)


def hesitation(vowel: Floats, speech: Floats, random: np.random.Generator) -> Floats:
    """The middle of the vowel, held by overlapping and adding its pitch periods."""
    lags = np.arange(RATE // 400, min(RATE // 70, len(vowel) // 3))
    period = int(lags[np.argmax([vowel[:-lag] @ vowel[lag:] for lag in lags])])
    held = np.zeros(_length(random, 0.2, 0.6))
    for count, start in enumerate(range(0, len(held) - 2 * period, period)):
        last = len(vowel) // period - 2
        first = period * abs(count // 2 % (2 * last) - last)
        held[start : start + 2 * period] += vowel[first : first + 2 * period] * np.hanning(2 * period)
    return _faded(held, 0.25)


def laugh(vowel: Floats, speech: Floats, random: np.random.Generator) -> Floats:
    """About five calls a second, high and breathy, with aspiration between them."""
    times = np.arange(_length(random, 0.5, 1.2)) / RATE
    calls = np.maximum(np.sin(2 * np.pi * random.uniform(4, 6.5) * times), 0) ** 1.5
    pitch = random.uniform(180, 450) * (1 - 0.15 * times) * (1 + 0.15 * calls)
    voice = signal.sawtooth(2 * np.pi * np.cumsum(pitch) / RATE)
    source = calls * voice + random.uniform(0.04, 0.2) * (0.4 + calls) * random.standard_normal(len(times))
    for band in ((550, 1000), (1200, 1900), (2400, 3100)):
        source = 0.15 * source / source.std() + _resonate(source, random.uniform(*band), random.uniform(120, 300))
    return _faded(colour(source, random, tilt=10), 0.1)


def talker(vowel: Floats, speech: Floats, random: np.random.Generator) -> Floats:
    length = min(_length(random, 0.4, 1.0), len(speech) // 2)
    start = (len(speech) - length) // 2
    return _faded(colour(speech[start : start + length], random, tilt=6), 0.1)


def music(vowel: Floats, speech: Floats, random: np.random.Generator) -> Floats:
    """A few notes or chords of one random timbre, held or struck, with or without percussion."""
    times, notes = np.arange(_length(random, 0.15, 0.6)) / RATE, []
    partials = np.arange(1, random.integers(2, 16))
    timbre = random.uniform(0.3, 1, len(partials)) / partials ** random.uniform(0.5, 2.5)
    damping, drum, voices = random.choice([0, 2, 8]), random.choice([0, 0, 0.3, 1]), random.integers(1, 5)
    for _ in range(3):
        pitches = 80 * 2 ** (random.integers(40, size=voices) / 12)
        tones = [
            (timbre * (f * partials < RATE / 2)) @ np.sin(2 * np.pi * f * np.outer(partials, times)) for f in pitches
        ]
        hit = drum * random.standard_normal(len(times)) * np.exp(-random.uniform(15, 60) * times)
        notes.append(_faded(np.sum(tones, axis=0) * np.exp(-damping * times), 0.03) + hit)
    return colour(np.concatenate(notes), random, tilt=10)


# Each with the range of its level, in dB against the speech.
SOUNDS: dict[str, tuple[Sound, tuple[float, float]]] = {
    "breath": (breath, (-32, -8)),
    "click": (click, (-26, 0)),
    "hesitation": (hesitation, (-10, 2)),
    "laugh": (laugh, (-10, 4)),
    "talker": (talker, (-28, -13)),
    "music": (music, (-18, 2)),
}


def _length(random: np.random.Generator, shortest: float, longest: float) -> int:
    return int(random.uniform(shortest, longest) * RATE)


def _resonate(source: Floats, centre: float, bandwidth: float) -> Floats:
    rung = signal.lfilter(*signal.iirpeak(centre, centre / bandwidth, RATE), source)
    return rung / rung.std()


def _faded(samples: Floats, share: float) -> Floats:
    return samples * signal.windows.tukey(len(samples), share)
