"""Features of every utterance, in files named for their content."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording, Utterance
from orchestrator.engines.protocol import NO_PATH, Excerpt, Extraction, FeatureConfig, Samples
from orchestrator.errors import InputError
from orchestrator.fingerprints import fingerprint
from orchestrator.stages.context import Context
from orchestrator.steps import FEATURES
from orchestrator.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, Framing, ticks_to_samples

# 5 ms. Real noise, even at 8 bits, is rarely constant for this long.
_BLOCK = 80


@dataclass(frozen=True, slots=True)
class Features:
    framing: Framing
    excerpts: Mapping[str, Excerpt]
    """By the utterance's name. One whose audio cannot be decoded is absent."""


def extract(context: Context, *configs: FeatureConfig) -> tuple[Features, ...]:
    """Decode each utterance once, and compute every kind of features from it."""
    if configs in context.memo:
        return context.memo[configs]
    keys = [fingerprint(context.engine.name, context.engine.version, config) for config in configs]
    extractions = {}
    for utterance in context.corpus.utterances:
        duration = _sample_count(utterance) * TICKS_PER_SAMPLE
        if any(config.framing.count(duration) < 1 for config in configs):
            context.journal.causes[utterance.name] = NO_PATH
            continue
        audio = (utterance.recording.sha256, utterance.start, utterance.end)
        targets = tuple(zip(configs, (feature_file(key, *audio) for key in keys), strict=True))
        samples = partial(_samples, utterance.recording, utterance.start, utterance.end)
        extractions[utterance.name] = Extraction(samples, duration, targets)
    for name, cause in zip(list(extractions), context.engine.extract(list(extractions.values())), strict=True):
        if cause:
            context.journal.causes[name] = cause
            del extractions[name]
    if not extractions:
        name, cause = min(context.journal.causes.items())
        raise InputError(f"{context.corpus.root}: no audio could be used; {name}: {cause}")
    context.memo[configs] = tuple(
        Features(
            c.framing, {n: Excerpt(e.targets[i][1], 0, c.framing.count(e.duration)) for n, e in extractions.items()}
        )
        for i, c in enumerate(configs)
    )
    return context.memo[configs]


def feature_file(*content: object) -> str:
    return f"{FEATURES}/{fingerprint(*content)}.htk"


def fill_digital_silence(samples: Samples) -> Samples:
    """Replace stretches of one value by noise as loud as the quietest real sound.

    Identical frames would give the silence model no variance, and real pauses would no longer fit it.
    """
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    dead = (blocks[:, 0] == blocks[:, -1]) & (np.abs(blocks[:, 0].astype(int)) < 1000)
    dead[dead] = np.ptp(blocks[dead].astype(int), axis=1) == 0
    if not dead.any():
        return samples
    live = blocks[~dead].astype(np.float32)
    live -= live.mean(axis=1, keepdims=True)
    powers = np.einsum("bs,bs->b", live, live) / _BLOCK
    level = max(float(np.partition(powers, len(live) // 50)[len(live) // 50]) ** 0.5, 1.0) if len(live) else 1.0
    noise = np.random.default_rng(0).normal(0, min(level, 30.0), (int(dead.sum()), _BLOCK))
    filled = samples.copy()
    filled[: blocks.size].reshape(blocks.shape)[dead] += np.rint(noise).astype(np.int16)
    return filled


def _sample_count(utterance: Utterance) -> int:
    return ticks_to_samples(utterance.end, rate=SAMPLE_RATE) - ticks_to_samples(utterance.start, rate=SAMPLE_RATE)


def _samples(recording: Recording, start: int, end: int) -> Samples:
    return fill_digital_silence(read_samples(recording, start, end))
