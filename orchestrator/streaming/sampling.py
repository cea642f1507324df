"""Models for a corpus that is streamed, from samples of it. Only their features are kept."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.parallel import shard
from orchestrator.core.sampling import spread
from orchestrator.core.timing import TICKS_PER_MINUTE
from orchestrator.corpus.audio_files import DEFAULT_SPEAKER
from orchestrator.corpus.reader import named_apart
from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.engines.steps import Arrays
from orchestrator.frontend.channels import Channel, channel_arrays, restore_channels, with_channels
from orchestrator.frontend.parameters import CHANNEL_SAMPLE
from orchestrator.hmm.models import Trained
from orchestrator.recipes import precise
from orchestrator.streaming.preparing import Workplace, fetch, hear
from orchestrator.streaming.shards import Catalogue
from orchestrator.training.parameters import MINUTES_PER_GAUSSIAN, UTTERANCES_PER_PHONE
from orchestrator.training.training_subset import mixtures_for, set_mixtures

_SHARDS_PER_TASK, _REVIEW_MINUTES = 16, 4
# A speaker with fewer utterances in the training sample is heard again, on more.
_ENOUGH_FOR_CHANNELS = 30
_Numbers = NDArray[np.intp]


@dataclass(frozen=True, slots=True)
class Sampler:
    context: Context
    place: Workplace
    utterances: Catalogue

    def longer_than(self, limit: int, most: int) -> Context:
        return self._context(_spread(np.flatnonzero(self.utterances.durations > limit), most))

    def train(self) -> tuple[Trained, Sequence[Utterance]]:
        """The models, which know every speaker, and a few minutes of what they were trained on."""
        every, settings = self.utterances, self.context.settings
        mixtures = settings.training.mixtures or mixtures_for(int(every.durations.sum()), len(every.speakers))
        chosen = np.zeros(len(every.durations), bool)
        chosen[self._about(np.arange(len(chosen)), MINUTES_PER_GAUSSIAN * mixtures)] = True
        for has in every.by_phone():
            lacking = max(UTTERANCES_PER_PHONE - int((has & chosen).sum()), 0)
            chosen[_spread(np.flatnonzero(has & ~chosen), lacking)] = True
        sample = replace(self._context(np.flatnonzero(chosen)), settings=set_mixtures(settings, mixtures))
        trained = precise.train(sample, quick=True)
        voices = [own for own in every.by_speaker() if chosen[own].sum() < min(len(own), _ENOUGH_FOR_CHANNELS)]
        heard = self._channels(voices, trained, [])
        again = {channel.speaker for channel in heard}
        channels = [channel for channel in restore_channels(trained.arrays) if channel.speaker not in again] + heard
        few = len(self._about(np.flatnonzero(chosen), _REVIEW_MINUTES))
        return Trained(trained.models, with_channels(trained.arrays, channels)), spread(sample.corpus.utterances, few)

    def adapt(self, trained: Trained) -> Trained | None:
        """Models for the channels that `trained` does not know. None if there are none, but for stray recordings."""
        voices = self.utterances.by_speaker()
        if not (channels := self._channels(voices, trained, restore_channels(trained.arrays))):
            return None
        new = {channel.speaker for channel in channels}
        own = [numbers for name, numbers in zip(self.utterances.speakers, voices, strict=True) if name in new]
        sample = self._context(self._about(np.sort(np.concatenate(own)), MINUTES_PER_GAUSSIAN))
        return precise.adapt_to(sample, trained, channels)

    def _channels(self, voices: Sequence[_Numbers], trained: Trained, known: Sequence[Channel]) -> list[Channel]:
        every, typical = self.utterances, precise.typical_channel(trained)
        groups = [
            np.concatenate(group)
            for group in shard([_spread(v, CHANNEL_SAMPLE) for v in voices], len, size=CHANNEL_SAMPLE // 2)
        ]

        def compute(_: str) -> Arrays:
            # A corpus that names no speaker may be a known speaker's folder.
            names = [{every.speakers[k] for k in every.speaker[group]} for group in groups]
            own = [[c for c in known if c.speaker in found or DEFAULT_SPEAKER in found] for found in names]
            tasks = list(zip(map(every.picks, groups), own, strict=True))
            found = self.context.workers.map(partial(hear, self.place, typical), tasks)
            arrays = channel_arrays([channel for channels in found for channel in channels])
            return {"names": np.array(list(arrays), str), "rows": np.array(list(arrays.values()))}

        if not groups:
            return []
        heard = [(every.audio[group], every.speaker[group]) for group in groups]
        inputs = (
            self.context.engine.key,
            self.context.settings.training.enhance,
            typical,
            known,
            every.speakers,
            heard,
        )
        stored = self.context.steps.run("channels", "channels", (*inputs, self.place.empty.root.name), compute)
        return restore_channels(dict(zip(stored["names"].tolist(), stored["rows"], strict=True)))

    def _about(self, numbers: _Numbers, minutes: float) -> _Numbers:
        total = self.utterances.durations[numbers].sum()
        return _spread(numbers, max(1, round(len(numbers) * minutes * TICKS_PER_MINUTE / total)))

    def _context(self, numbers: Iterable[int]) -> Context:
        tasks = shard(self.utterances.picks(numbers), lambda _: 1, size=_SHARDS_PER_TASK)
        found = [u for own in self.context.workers.map(partial(fetch, self.place), tasks) for u in own]
        return replace(self.context, corpus=replace(self.place.empty, utterances=named_apart(found)))


def _spread(numbers: _Numbers, most: int) -> _Numbers:
    return numbers[np.array(spread(range(len(numbers)), most), np.intp)]
