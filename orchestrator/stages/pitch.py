"""Cepstra with log F0, the features of the hidden semi-Markov models."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orchestrator.boundaries.pitch import track_pitch
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording
from orchestrator.engines.protocol import Excerpt
from orchestrator.files import write_atomically
from orchestrator.formats.htk_features import file_size, format_features, read_header
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features, feature_file
from orchestrator.timing import TICKS_PER_SAMPLE, Framing
from orchestrator.workers import shard

_ADDED = 2


class _Task(NamedTuple):
    audio: tuple[Recording, int, int]
    source: Excerpt
    target: str


def add_pitch(context: Context, features: Features, names: Sequence[str]) -> Features:
    """For the named utterances, `features` with two more columns: log F0 about its median, and periodicity."""
    root, utterances = context.steps.root, {utterance.name: utterance for utterance in context.corpus.utterances}
    excerpts, tasks = {}, {}
    for name in names:
        source, utterance = features.excerpts[name], utterances[name]
        target = feature_file("pitch", source)
        excerpts[name] = Excerpt(target, 0, source.frames)
        tasks[target] = _Task((utterance.recording, utterance.start, utterance.end), source, target)
    dimensions = read_header(root / features.excerpts[names[0]].file).dimensions + _ADDED
    missing = context.steps.missing({file: file_size(task.source.frames, dimensions) for file, task in tasks.items()})
    with context.journal.step("pitch") as record:
        record.cached = not missing
        shards = shard([task for file, task in tasks.items() if file in missing], lambda task: task.source.frames)
        list(context.workers.map(partial(_write, root, features.framing), shards))
    return Features(features.framing, excerpts)


def _write(root: Path, framing: Framing, tasks: Sequence[_Task]) -> None:
    for audio, source, target in tasks:
        centres = (np.arange(source.frames) * framing.step + framing.window // 2) // TICKS_PER_SAMPLE
        hertz, periodicity = track_pitch(read_samples(*audio), centres)
        frames = np.column_stack([source.read(root), np.log(hertz / np.median(hertz)), periodicity])
        write_atomically(root / target, format_features(frames, step=framing.step, kind="USER"))
