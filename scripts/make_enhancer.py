"""Fit orchestrator/data/enhancer.npz to spoilt copies of clean speech. It needs no transcript and no boundary.

python scripts/make_enhancer.py emodb-phones kerstin kathleen sonnets
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal
from spoil import add_hum, mix, reverberate

from orchestrator.core.arrays import Floats, Frames
from orchestrator.core.timing import SAMPLE_RATE as RATE
from orchestrator.features.acoustics import estimate_acoustics
from orchestrator.features.enhancement import (
    ENHANCER_FORMAT,
    LEAST_GAIN,
    MOST_GAIN,
    activations,
    perceptron_inputs,
    pooled_power,
)
from orchestrator.features.hcopy import compute_features
from orchestrator.frontend.cepstra import BANK

_TARGET = Path(__file__).resolve().parents[1] / "orchestrator/data/enhancer.npz"
_EXAMPLES, _FRAMES_KEPT, _FILES_PER_CORPUS = 9000, 300, 300
_HIDDEN, _EPOCHS, _BATCH, _RATE = (256, 128), 5, 512, 2e-3
# The first corpus is anechoic and has the most speakers.
_FIRST_SHARE = 0.5
# Nothing is asked of the perceptron further below a band's loud speech than this, in nepers.
_DEPTH = 9.0


def read_speech(corpus: Path) -> list[Floats]:
    paths = sorted(path for path in corpus.rglob("*") if path.suffix in (".wav", ".flac", ".mp3"))
    pieces = []
    for path in paths[:: max(len(paths) // _FILES_PER_CORPUS, 1)]:
        samples, rate = soundfile.read(path, always_2d=True)
        samples = soxr.resample(samples.mean(axis=1), rate, RATE)
        pieces += np.array_split(samples, max(len(samples) // (4 * RATE), 1))
    return pieces


def draw_voice(corpora: list[list[Floats]], random: np.random.Generator) -> Floats:
    """Playing it slower or faster makes another speaker of it."""
    pieces = corpora[0 if random.random() < _FIRST_SHARE else random.integers(1, len(corpora))]
    return soxr.resample(pieces[random.integers(len(pieces))], RATE * random.uniform(0.75, 1.15), RATE, "LQ")


def colour(samples: Floats, random: np.random.Generator, *, tilt: float) -> Floats:
    """Through a random smooth filter that falls by up to `tilt` dB."""
    gains = random.normal(0, 4, 9) - np.linspace(0, random.uniform(-0.2, 1) * tilt, 9)
    taps = signal.firwin2(129, np.linspace(0, 1, 9) ** 2, 10 ** (gains / 20))
    return signal.oaconvolve(samples, taps, "same")


def spoil(clean: Floats, corpora: list[list[Floats]], random: np.random.Generator) -> Floats:
    spoilt, kind = clean, random.random()
    if random.random() < 0.5:
        decay, direct = 0.15 * 8 ** random.random(), random.uniform(-5, 12)
        shape = {"gap": random.uniform(0.002, 0.015), "damping": random.uniform(0.5, 1)}
        spoilt = reverberate(clean, RATE, random, decay=decay, direct=direct, **shape)
    if kind < 0.55:
        return mix(spoilt, colour(random.standard_normal(len(clean)), random, tilt=35), random.uniform(3, 38))
    if kind < 0.8:
        voices = [draw_voice(corpora, random) for _ in range(random.integers(3, 10))]
        babble = sum(np.resize(np.roll(v, random.integers(len(v))), len(clean)) / v.std() for v in voices)
        return mix(spoilt, colour(np.asarray(babble), random, tilt=5), random.uniform(5, 22))
    return add_hum(spoilt, RATE, random, snr=random.uniform(5, 30)) if kind < 0.85 else spoilt


def make_example(corpora: list[list[Floats]], random: np.random.Generator) -> tuple[Frames, Frames]:
    clean = draw_voice(corpora, random)
    if random.random() < 0.2:
        # As short as a single word.
        start = random.integers(len(clean) // 2)
        clean = clean[start : start + RATE] * signal.windows.tukey(len(clean[start : start + RATE]), 0.1)
    clean = np.pad(clean, (RATE * random.random(2) ** 2 * 0.7).astype(int))
    clean = mix(clean, random.standard_normal(len(clean)), 65)
    pair = np.array([clean, spoil(clean, corpora, random)])
    if random.random() < 0.15:
        band = (random.uniform(50, 350), random.uniform(3300, 6000))
        pair = signal.sosfiltfilt(signal.butter(6, band, "bandpass", fs=RATE, output="sos"), pair)
    dry, heard = (_power(samples) for samples in pair * (20000 / np.abs(pair).max()))
    acoustics = estimate_acoustics(heard)
    gains = np.log((dry + np.exp(acoustics.speech - _DEPTH)) / heard).clip(LEAST_GAIN, MOST_GAIN)
    kept = random.permutation(len(gains))[:_FRAMES_KEPT]
    return perceptron_inputs(heard, acoustics)[kept].astype(np.float16), gains[kept].astype(np.float16)


def _power(samples: Floats) -> Frames:
    return pooled_power(compute_features(np.rint(samples).astype(np.int16), BANK))


def fit(inputs: Frames, targets: Frames, random: np.random.Generator) -> list[Frames]:
    """Least squares by Adam, with a falling rate."""
    sizes = pairwise([inputs.shape[1], *_HIDDEN, targets.shape[1]])
    weights = [random.normal(0, a**-0.5, (a + 1, b)).astype(np.float32) for a, b in sizes]
    firsts, seconds = ([np.zeros_like(matrix) for matrix in weights] for _ in range(2))
    steps, loss = _EPOCHS * len(inputs) // _BATCH, 0.0
    for step in range(steps):
        batch = random.integers(len(inputs), size=_BATCH)
        layers = activations(inputs[batch].astype(np.float32), weights)
        error = layers.pop() - targets[batch]
        loss += (np.mean(error**2) - loss) / min(step + 1, 500)
        rate = _RATE * min(step / 500, 1 - step / steps)
        for k in reversed(range(len(weights))):
            gradient = np.vstack([layers[k].T @ error, error.sum(axis=0)])
            if k:
                error = (error @ weights[k][:-1].T) * (layers[k] > 0)
            firsts[k] += 0.1 * (gradient - firsts[k])
            seconds[k] += 0.01 * (gradient**2 + 1e-8 - seconds[k])
            weights[k] -= rate * (firsts[k] / np.sqrt(seconds[k]) + 0.02 * weights[k])
        if step % (steps // 10) == 0:
            print(f"step {step} of {steps}: mean square error {loss:.3f}", flush=True)
    return weights


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", type=Path, nargs="+")
    speech, generator = [read_speech(path) for path in parser.parse_args().corpora], np.random.default_rng(0)
    examples = zip(*(make_example(speech, generator) for _ in range(_EXAMPLES)), strict=True)
    seen, wanted = map(np.concatenate, examples)
    layers = {f"layer{k}": matrix.astype(np.float16) for k, matrix in enumerate(fit(seen, wanted, generator))}
    np.savez_compressed(_TARGET, allow_pickle=False, format_version=ENHANCER_FORMAT, **layers)
