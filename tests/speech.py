"""The example's sentences as one recording."""

import numpy as np

from orchestrator.corpus.audio import read_samples
from tests.corpora import encode


def with_pauses(utterances, seed=0):
    """A WAV with pauses of uneven length, and each sentence's times in seconds."""
    random, parts, spans = np.random.default_rng(seed), [], []
    for utterance in utterances:
        parts.append(random.normal(0, 4, int(16000 * random.uniform(0.3, 2.5))))
        start = sum(map(len, parts)) / 16000
        parts.append(read_samples(utterance.recording, 0, utterance.duration))
        spans.append((start, start + len(parts[-1]) / 16000))
    return encode(np.concatenate(parts) / 32768), spans
