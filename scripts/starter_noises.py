"""Train the starter's noise units: on synthetic sounds, and then also on what those find in real pauses."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from sounds import SOUNDS

from orchestrator.core.arrays import Floats
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import Segment
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SECOND
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.phones import VOWELS
from orchestrator.search.noises import find_noises
from orchestrator.search.units import NOISE_MODELS, Alignment, Alignments
from orchestrator.training.adaptation import noise_examples

_GAUSSIANS = dict.fromkeys(NOISE_MODELS, 4) | {"[music]": 8, "[talker]": 8}
# Read speech has no others in its pauses.
_REAL = ("[breath]", "[click]")
_TICKS, _WINDOW, _SHORTEST_VOWEL = TICKS_PER_SECOND // SAMPLE_RATE, SAMPLE_RATE // 50, SAMPLE_RATE // 14


class Sounded(NamedTuple):
    samples: Floats
    noises: tuple[Segment, ...]


def with_sound(speech: Floats, labels: Alignment, other: Floats, random: np.random.Generator) -> Sounded:
    """The speech and then a pause with one synthetic sound, over the recording's own background."""
    lengths = np.diff(labels.edges) * [unit.kind in VOWELS for unit in labels.units]
    start, stop = labels.edges[lengths.argmax() :][:2] // _TICKS
    half = max((stop - start) // 4, _SHORTEST_VOWEL // 2)
    vowel = speech[max((start + stop) // 2 - half, 0) :][: 2 * half]
    make, levels = SOUNDS[kind := str(random.choice(list(SOUNDS)))]
    sound, gap = make(vowel, other, random), SAMPLE_RATE // 5
    pause = np.pad(sound * speech.std() / sound.std() * 10 ** (random.uniform(*levels) / 20), gap)
    noise = Segment((len(speech) + gap) * _TICKS, (len(speech) + gap + len(sound)) * _TICKS, f"[{kind}]")
    return Sounded(np.concatenate([speech, pause + _background(speech, len(pause), random)]), (noise,))


def _background(speech: Floats, length: int, random: np.random.Generator) -> Floats:
    """White noise through the spectrum of the quietest windows."""
    windows = speech[: len(speech) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
    quiet = windows[windows.std(axis=1) <= np.percentile(windows.std(axis=1), 10)]
    response = np.fft.fftshift(np.fft.irfft(np.abs(np.fft.rfft(quiet * np.hanning(_WINDOW))).mean(axis=0)))
    noise = np.convolve(random.standard_normal(length), response * np.hanning(_WINDOW), "same")
    return noise * max(quiet.std(), 1e-5) / max(noise.std(), 1e-12)


def train_noises(context: Context, models: Models, features: Features, made: Alignments, real: Alignments) -> Models:
    """Add the noise units. `made` has the synthetic sounds' times, and `real` the pauses of the same recordings."""
    examples = noise_examples(features, made)
    models = _trained(context, models, examples)
    heard = noise_examples(features, find_noises(context, models, features, real))
    return _trained(context, models, examples | {name: _mixed(examples[name], heard[name]) for name in _REAL})


def _mixed(made: Sequence[Excerpt], heard: Sequence[Excerpt]) -> list[Excerpt]:
    """No more real examples than synthetic ones, since nobody has checked them."""
    return [*made, *spread(heard, len(made))]


def _trained(context: Context, models: Models, examples: Mapping[str, Sequence[Excerpt]]) -> Models:
    size = len(models.variance_floor)
    flat = models.updated(dict.fromkeys(NOISE_MODELS, Hmm.flat(1, np.zeros(size), np.ones(size))))
    return context.engine.train_isolated(flat, examples, _GAUSSIANS)
