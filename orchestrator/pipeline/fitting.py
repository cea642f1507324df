"""Models for a corpus, from samples of it: trained afresh, or saved ones adapted to its new speakers."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, compress, groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from orchestrator.checks.class_check import check_classes
from orchestrator.core import parallel
from orchestrator.core.arrays import Positions
from orchestrator.core.cache import cached
from orchestrator.core.errors import InputError
from orchestrator.core.journal import WatchedWorkers
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.corpus.audio_files import DEFAULT_SPEAKER
from orchestrator.corpus.records import Labelled, Shard, Utterance
from orchestrator.engines.context import Context
from orchestrator.frontend.channels import Channel, FrontEnd
from orchestrator.frontend.features import NothingHeard
from orchestrator.frontend.front_end import estimate_channels, match_channels, measure_profiles
from orchestrator.frontend.parameters import CHANNEL_SAMPLE
from orchestrator.hmm.models import PhoneModels
from orchestrator.phrasing.training import learn
from orchestrator.pipeline import parameters as tuned
from orchestrator.pipeline.aligning import align_shard, align_utterances
from orchestrator.pipeline.cutting import cut_shards
from orchestrator.pipeline.results import ShardResult
from orchestrator.pipeline.sampling import about, draw_sample, training_sample
from orchestrator.pipeline.shards import Picks, Shards, fetch
from orchestrator.pipeline.tasks import Handle, map_stored, stash, to_json
from orchestrator.recipes import find_recipe, precise
from orchestrator.report.findings import Findings
from orchestrator.runtime.saved_model import Model
from orchestrator.runtime.starter import load_starter, uses_starter
from orchestrator.runtime.workers import available_cores, local_workers
from orchestrator.search.alignment import NothingAligned
from orchestrator.search.spelling import closures_given
from orchestrator.training.acoustic import Acoustic, Lender
from orchestrator.training.backoff import back_off, without_unknown
from orchestrator.training.parameters import MINUTES_PER_GAUSSIAN
from orchestrator.training.sizing import mixtures_for

if TYPE_CHECKING:
    from orchestrator.refinement.refiner import Refiner


def prepare(shards: Shards, saved: Model | None, context: Context) -> tuple[Shards, Model]:
    """All that comes before aligning: cut long recordings, then train models or adapt the `saved` ones."""
    starter = load_starter() if not saved and uses_starter(context.settings) else None
    shards, phrasing = cut_shards(shards, saved or starter, context)
    with context.journal.stage("training"):
        model = adapt(shards, saved, context) if saved else fit(shards, starter, phrasing, context)
    if not saved and context.settings.corpus.reference and context.settings.recipe == "precise":
        model = replace(model, refiner=_learn_refiner(shards, model, context))
    return shards, model


def segment_in_memory(context: Context, saved: Model | None = None) -> tuple[dict[str, Segmentation], Findings]:
    """Run the pipeline on the context's corpus as one shard, and write nothing."""
    shards, model = prepare(Shards.of(context.corpus), saved, context)
    segmentations, account = align_shard(shards.entries[0].load(), model, context)
    return segmentations, account.conclude(context.corpus, model, context.journal)


def fit(shards: Shards, starter: Model | None, phrasing: PhoneModels | None, context: Context) -> Model:
    """Train on a sample, which for the papers' recipes is everything, and estimate every speaker's channels."""
    settings, chosen, duration = context.settings, np.arange(len(shards.durations)), int(shards.durations.sum())
    mixtures = settings.training.mixtures or mixtures_for(duration, len(shards.speakers))
    if is_precise := settings.recipe == "precise":
        chosen = training_sample(shards, MINUTES_PER_GAUSSIAN * mixtures)
    sample = draw_sample(shards, chosen, context).with_training(mixtures=mixtures)
    if is_precise:
        acoustic, labels = precise.train(sample, starter.lender if starter else None, quick=duration > tuned.QUICK_FROM)
    else:
        acoustic = find_recipe(settings.recipe).train(sample)
        labels, _ = align_utterances(
            draw_sample(shards, about(shards, chosen, tuned.REVIEW_MINUTES), context), acoustic
        )
    acoustic = replace(acoustic, closures_given=closures_given(sample))
    check_classes(sample, labels)
    if front_end := acoustic.front_end:
        heard = np.bincount(shards.speaker[chosen], minlength=len(shards.speakers))
        enough = np.minimum(np.bincount(shards.speaker), tuned.ENOUGH_FOR_CHANNELS)
        voices = list(compress(shards.by_speaker(), heard < enough))
        again = _new_channels(shards, voices, front_end._replace(channels=()), context)
        kept = [c for c in front_end.channels if c.speaker not in {channel.speaker for channel in again}]
        acoustic = replace(acoustic, front_end=front_end._replace(channels=(*kept, *again)))
    corpus, phrasing = shards.corpus, phrasing or learn(sample, labels)
    return Model(acoustic, corpus.phone_set, settings, corpus.lexicon, phrasing, rules=corpus.rules)


def adapt(shards: Shards, saved: Model, context: Context) -> Model:
    """Borrow the phones that the models lack, and adapt a copy of them to the channels that they do not know."""
    voices = [own for name, own in zip(shards.speakers, shards.by_speaker(), strict=True) if name not in saved.speakers]
    model = with_all_phones(saved, context)
    return replace(model, adapted=adapt_to_voices(shards, voices, model, context))


def with_all_phones(saved: Model, context: Context) -> Model:
    """With a model for each phone of the corpus."""
    front_end = saved.acoustic.front_end
    lends = uses_starter(context.settings) and front_end and front_end.version > 1

    def lender() -> Lender | None:
        return load_starter().lender if lends else None

    models, borrowed = back_off(context, saved.lender, lender, builtin=saved.builtin)
    speakers = {
        name: replace(own, models=back_off(context, (own, saved.phone_set), lender, builtin=False)[0])
        for name, own in saved.speakers.items()
    }
    return replace(saved, acoustic=replace(saved.acoustic, models=models), borrowed=borrowed, speakers=speakers)


def adapt_to_voices(shards: Shards, voices: Sequence[Positions], model: Model, context: Context) -> Acoustic | None:
    """Models for the new channels of some speakers, each given by the numbers of their utterances. None if none is."""
    front_end = model.acoustic.front_end
    if not front_end or not (channels := _new_channels(shards, voices, front_end, context)):
        return None
    speakers = {channel.speaker for channel in channels}
    among = np.concatenate([own for own in voices if shards.speakers[shards.speaker[own[0]]] in speakers])
    sample = draw_sample(shards, training_sample(shards, MINUTES_PER_GAUSSIAN, among), context)
    sample = sample.on(without_unknown(sample.corpus, model.borrowed)[0])
    new = front_end._replace(channels=tuple(channels))
    with suppress(NothingHeard, NothingAligned):
        if names := match_channels(sample, new).keys() - match_channels(sample, front_end).keys():
            return precise.adapt(sample.only(names), model.acoustic, new)
    return None


def _new_channels(shards: Shards, voices: Sequence[Positions], known: FrontEnd, context: Context) -> list[Channel]:
    """The channels of some speakers, each given by the numbers of their utterances, less those that are `known`."""
    samples, tasks = [spread(own.tolist(), CHANNEL_SAMPLE) for own in voices], []
    for group in parallel.shard(samples, len, size=CHANNEL_SAMPLE // 2):
        numbers = np.concatenate(group)
        names = [shards.speakers[k] for k in shards.speaker[numbers]]
        # A corpus that names no speaker may be a known speaker's folder.
        speakers = set(names)
        own = known._replace(channels=tuple(c for c in known.channels if {c.speaker, DEFAULT_SPEAKER} & speakers))
        key = shards.audio[numbers], names, own, context.settings.training.enhance, shards.corpus.root.name
        tasks.append((shards.picks(numbers), own, key))
    found = map_stored(context, "channels", _estimate, tasks, lambda task: task[2], share=False) if tasks else ()
    return list(chain.from_iterable(found))


def _estimate(context: Context, task: tuple[tuple[Picks, FrontEnd, object], Path | None]) -> tuple[list[Channel], bool]:
    (picks, known, _), file = task

    def compute() -> list[Channel]:
        whole, new = context.on(fetch(context, picks)), set[str]()
        by_speaker = sorted(whole.corpus.utterances, key=lambda utterance: utterance.speaker)
        for names in ([u.name for u in own] for _, own in groupby(by_speaker, lambda utterance: utterance.speaker)):
            with suppress(NothingHeard):
                probes = whole.only(set(spread(names, tuned.PROBES if known.channels else len(names))))
                if len(_unmatched(probes, known)) > tuned.MOST_STRAYS * len(probes.corpus.utterances):
                    new |= _unmatched(whole.only(set(names)), known)
        return list(estimate_channels(whole.only(new), known).channels) if new else []

    def parse(data: bytes) -> list[Channel]:
        rows = json.loads(data)
        return [Channel(who, (a, b), np.array(raw), reach, np.array(stats)) for who, (a, b), raw, reach, stats in rows]

    return cached(file, compute, to_json, parse)


def _unmatched(context: Context, known: FrontEnd) -> set[str]:
    return measure_profiles(context, known).keys() - match_channels(context, known).keys()


def _learn_refiner(shards: Shards, model: Model, context: Context) -> "Refiner | None":
    """Align the corrected recordings, and learn from how their corrections differ."""
    from orchestrator.refinement.learning import learn_refiner

    loads = [entry.load for entry in shards.entries if entry.catalogue.corrected.any()]
    first, corrected, utterances = dict[str, Segmentation](), dict[str, Labelled](), list[Utterance]()
    for shard, result in context.map_parts(partial(_align_corrected, stash(context, model, shared=True)), loads):
        first, corrected = first | result.segmentations, corrected | dict(shard.corrections)
        utterances += shard.corpus.utterances
    journal, settings = context.journal, context.settings.refine.model_copy(update={"tier": PHONES})
    journal.measures["corrected"] = sorted(first)
    corpus, others = replace(shards.corpus, utterances=tuple(utterances)), shards.speaker[~shards.corrected]
    try:
        with local_workers(context.settings.jobs or available_cores()) as threads:
            speakers, workers = (shards.speakers[k] for k in others), WatchedWorkers(threads, journal)
            return learn_refiner(corpus, first, corrected, speakers, settings, journal, workers)
    except InputError as error:
        journal.warn(f"{context.settings.corpus.reference}: the other files are not refined: {error}")
        return None


def _align_corrected(model: Handle[Model], context: Context, load: Handle[Shard]) -> tuple[Shard, ShardResult]:
    names = (shard := load()).corrections
    shard = replace(shard, corpus=shard.corpus.of_recordings(names), cut=shard.cut.of_recordings(names))
    return shard, align_shard(replace(shard, corrections={}), model(), context)
