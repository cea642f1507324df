"""Cutting long recordings into phrases, which comes before all else."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from orchestrator.core.arrays import Flags
from orchestrator.core.cache import cached
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.sampling import spread
from orchestrator.core.timing import seconds_to_ticks
from orchestrator.corpus.records import require_results
from orchestrator.engines.context import Context
from orchestrator.hmm.models import PhoneModels
from orchestrator.phrasing.corpus import divide_corpus, fit_phrasing, map_corpus
from orchestrator.phrasing.models import for_phones
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.sampling import about, draw_sample
from orchestrator.pipeline.shards import ShardRef, Shards, index_of
from orchestrator.pipeline.tasks import Handle, map_stored, stash, to_json
from orchestrator.report.findings import Findings
from orchestrator.runtime.saved_model import Model
from orchestrator.search.spelling import phone_symbols
from orchestrator.search.units import GARBAGE_MODEL, SILENCE_MODEL


def cut_shards(shards: Shards, start: Model | None, context: Context) -> tuple[Shards, PhoneModels | None]:
    """Cut the long utterances, with the models of `start` or with bootstrapped ones. Also give those, if any cut."""
    limit, entries = seconds_to_ticks(context.settings.phrasing.longer_than), list(shards.entries)
    if not (numbers := [k for k, entry in enumerate(entries) if (entry.catalogue.durations > limit).any()]):
        return shards, None
    with context.journal.stage("finding phrases"):
        models = _phrasing_models(shards, shards.durations > limit, start, context)
        task, key = partial(_cut_entry, stash(context, models, shared=True)), fingerprint(models)
        tasks = [entries[number]._replace(key=fingerprint(entries[number].key, key)) for number in numbers]
        for number, entry in zip(numbers, map_stored(context, "phrasing", task, tasks, lambda e: e.key), strict=True):
            entries[number] = entry
    if not any(len(entry.catalogue.durations) for entry in entries):
        failed = Findings([fault for entry in entries for fault in entry.load().faults]).skipped
        require_results(shards.corpus.root, (), [*shards.corpus.skipped, *failed])
    return Shards(shards.corpus, entries), models


def _phrasing_models(shards: Shards, long: Flags, start: Model | None, context: Context) -> PhoneModels | None:
    phone_set, models = shards.corpus.phone_set, None
    if start and start.phrasing:
        bases = {phone_set.describe(symbol).base for symbol in phone_symbols(context)}
        phones = sorted(bases - {SILENCE_MODEL, GARBAGE_MODEL})
        models = for_phones(start.phrasing, phones, phone_set, start.phone_set)
        # Each recording adapts the models to itself, but the starter models first learn from several together.
        if not start.builtin or long.sum() == 1:
            return models
    numbers, amount = np.flatnonzero(long), tuned.PHRASING_RECORDINGS
    chosen = max(about(shards, numbers, amount), spread(numbers.tolist(), amount), key=len)
    short = [] if models else about(shards, np.flatnonzero(~long), amount)
    return fit_phrasing(draw_sample(shards, [*chosen, *short], context), models)


def _cut_entry(
    models: Handle[PhoneModels | None], context: Context, task: tuple[ShardRef, Path | None]
) -> tuple[ShardRef, bool]:
    (entry, file), whole = task, task[0].load()
    context = context.on(whole.corpus)
    mapped, was_there = cached(file, lambda: map_corpus(context, models()), to_json, json.loads)
    shard = replace(divide_corpus(context, mapped), corrections=whole.corrections)
    return ShardRef(stash(context, shard), index_of(shard.cut), entry.key), was_there
