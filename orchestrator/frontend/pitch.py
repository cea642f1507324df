"""Cepstra with log F0, the features of the hidden semi-Markov models."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from orchestrator.core.arrays import Frames
from orchestrator.core.timing import TICKS_PER_SAMPLE, Framing
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.pitch import track_pitch
from orchestrator.frontend.features import Derivation, Features, derive, feature_file


def add_pitch(context: Context, features: Features, names: Sequence[str]) -> Features:
    """For the named utterances, `features` with two more columns: log F0 about its median, and periodicity."""
    audio = {u.name: (u.recording, u.start, u.end) for u in context.corpus.utterances}
    sources = {name: features.excerpts[name] for name in names}
    derivations = {
        name: Derivation(Excerpt(feature_file("pitch", source), 0, source.frames), (audio[name], source))
        for name, source in sources.items()
    }
    compute = partial(_with_pitch, features.framing)
    return derive(context, "pitch", compute, derivations, framing=features.framing)


def _with_pitch(framing: Framing, store: FeatureStore, task: tuple[tuple[Recording, int, int], Excerpt]) -> Frames:
    audio, source = task
    centres = (np.arange(source.frames) * framing.step + framing.window // 2) // TICKS_PER_SAMPLE
    hertz, periodicity = track_pitch(read_samples(*audio), centres)
    return np.column_stack([store.read(source), np.log(hertz / np.median(hertz)), periodicity])
