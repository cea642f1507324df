"""Cepstra with log F0, the features of the hidden semi-Markov models."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from orchestrator.boundaries.pitch import track_pitch
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording
from orchestrator.engines.protocol import Excerpt
from orchestrator.formats.htk_features import Frames, read_header
from orchestrator.stages.context import Context
from orchestrator.stages.derived import Derivation, derive
from orchestrator.stages.features import Features, feature_file
from orchestrator.timing import TICKS_PER_SAMPLE, Framing

_ADDED = 2


def add_pitch(context: Context, features: Features, names: Sequence[str]) -> Features:
    """For the named utterances, `features` with two more columns: log F0 about its median, and periodicity."""
    audio = {u.name: (u.recording, u.start, u.end) for u in context.corpus.utterances}
    sources = {name: features.excerpts[name] for name in names}
    derivations = {
        name: Derivation(Excerpt(feature_file("pitch", source), 0, source.frames), (audio[name], source))
        for name, source in sources.items()
    }
    dimensions = read_header(context.steps.root / sources[names[0]].file).dimensions + _ADDED
    compute = partial(_with_pitch, features.framing)
    return derive(context, "pitch", compute, derivations, framing=features.framing, dimensions=dimensions)


def _with_pitch(framing: Framing, root: Path, task: tuple[tuple[Recording, int, int], Excerpt]) -> Frames:
    audio, source = task
    centres = (np.arange(source.frames) * framing.step + framing.window // 2) // TICKS_PER_SAMPLE
    hertz, periodicity = track_pitch(read_samples(*audio), centres)
    return np.column_stack([source.read(root), np.log(hertz / np.median(hertz)), periodicity])
