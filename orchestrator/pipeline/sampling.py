"""Choosing the utterances that models learn from. No choice depends on how the corpus is divided into shards."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from orchestrator.core.arrays import Positions
from orchestrator.core.parallel import shard
from orchestrator.core.sampling import sample_minutes, spread
from orchestrator.core.timing import TICKS_PER_MINUTE
from orchestrator.corpus.reader import named_apart
from orchestrator.engines.context import Context
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.shards import Shards, fetch
from orchestrator.training.parameters import UTTERANCES_PER_PHONE

_SHARDS_PER_TASK = 16


def training_sample(shards: Shards, minutes: float, among: Positions | None = None) -> Positions:
    """About so much speech, spread over the corpus or `among` some of it, with rare phones and all corrected files."""
    chosen, allowed = shards.corrected.copy(), np.zeros(len(shards.durations), bool)
    allowed[slice(None) if among is None else among] = True
    if shards.durations[allowed].sum() < tuned.WHOLE_UP_TO * minutes * TICKS_PER_MINUTE:
        return np.flatnonzero(allowed)
    chosen[about(shards, np.flatnonzero(allowed), minutes)] = True
    for has in shards.by_phone():
        lacking = max(UTTERANCES_PER_PHONE - int((has & chosen).sum()), 0)
        chosen[spread(np.flatnonzero(has & allowed & ~chosen).tolist(), lacking)] = True
    return np.flatnonzero(chosen)


def about(shards: Shards, numbers: Positions, minutes: float) -> list[int]:
    return sample_minutes(numbers.tolist(), minutes, duration=int(shards.durations[numbers].sum()))


def draw_sample(shards: Shards, numbers: Iterable[int], context: Context) -> Context:
    """The context of the utterances with these numbers."""
    parts = list(context.map_parts(fetch, shard(shards.picks(numbers), lambda _: 1, size=_SHARDS_PER_TASK)))
    utterances = named_apart([utterance for part in parts for utterance in part.utterances])
    references = {name: tier for part in parts for name, tier in part.references.items()}
    return context.on(replace(parts[0], utterances=utterances, references=references))
