"""Utterances as the workers get them: a transcript's tokens, and the audio's measures in files."""

from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from orchestrator.core.errors import InputError
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording, Utterance
from orchestrator.engines.context import Context
from orchestrator.engines.protocol import NO_PATH
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.loudness import FRAMING
from orchestrator.features.silence import fill_digital_silence
from orchestrator.frontend.features import feature_file
from orchestrator.phrasing.chain import ChainToken, tokens_of
from orchestrator.phrasing.signal import FRAMES_PER_SECOND, Signal, analyse, measure

BLOCK_FRAMES = 60 * FRAMES_PER_SECOND


class LongPassage(NamedTuple):
    blocks: tuple[Excerpt, ...]
    tokens: Sequence[ChainToken]
    open_ended: bool = False
    """The blocks are only the beginning of the audio."""

    @property
    def frames(self) -> int:
        return sum(block.frames for block in self.blocks)

    def section(self, start: int, stop: int) -> "LongPassage":
        """Frames start..stop, without the tokens."""
        blocks = [
            Excerpt(block.file, max(start - first, 0), min(stop - first, block.stop))
            for first, block in zip(count(0, BLOCK_FRAMES), self.blocks)
        ]
        return LongPassage(tuple(block for block in blocks if block.frames > 0), ())

    def signal(self, store: FeatureStore, *, mute_music: bool = True) -> Signal:
        return analyse(np.vstack([store.read(block) for block in self.blocks]), mute_music=mute_music)


def read_passages(context: Context, utterances: Sequence[Utterance]) -> dict[str, LongPassage]:
    """Measure each utterance's loudness and voicing in blocks. For one that is absent, the journal has the cause."""
    passages, tasks = {}, {}
    for utterance in utterances:
        blocks, frames = [], FRAMING.count(utterance.duration)
        for first in range(0, frames, BLOCK_FRAMES):
            size, start = min(BLOCK_FRAMES, frames - first), utterance.start + first * FRAMING.step
            end = start + (size - 1) * FRAMING.step + FRAMING.window
            blocks.append(Excerpt(feature_file(__name__, utterance.recording.sha256, start, end), 0, size))
            tasks[blocks[-1]] = (utterance.recording, start, end, blocks[-1].file)
        passages[utterance.name] = LongPassage(tuple(blocks), tokens_of(utterance, context.corpus.phone_set))
    failed: dict[str, str] = {}

    def write(_: str, missing: set[str]) -> None:
        waiting = [task for block, task in tasks.items() if block.file in missing]
        outcomes = context.workers.map(partial(_measure, context.steps.store), waiting)
        failed.update({file: cause for (*_, file), cause in zip(waiting, outcomes, strict=True) if cause})

    context.steps.make_features("loudness and voicing", [block.file for block in tasks], write)
    for name, passage in list(passages.items()):
        if causes := [failed[b.file] for b in passage.blocks if b.file in failed] if passage.blocks else [NO_PATH]:
            context.journal.causes[name] = causes[0]
            del passages[name]
    return passages


def _measure(store: FeatureStore, task: tuple[Recording, int, int, str]) -> str | None:
    recording, start, end, file = task
    try:
        samples = fill_digital_silence(read_samples(recording, start, end))
    except InputError as error:
        return str(error)
    store.write(file, measure(samples), step=FRAMING.step, kind="USER")
    return None
