"""Where the phrasing models come from: a recipe's alignments, or nothing but long recordings and their texts."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.core.parallel import shard
from orchestrator.core.sampling import sample_minutes, spread
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.engines.steps import Arrays
from orchestrator.engines.store import FeatureStore
from orchestrator.features.loudness import FRAMING, band_powers
from orchestrator.features.silence import fill_digital_silence
from orchestrator.hmm.models import PhoneModels
from orchestrator.language.phones import GARBAGE_LABEL, STOPS, PhoneClass, PhoneSet
from orchestrator.phrasing.chain import STATES, Chain, build_chain
from orchestrator.phrasing.mapping import UNMATCHED, find_opening, map_phrases
from orchestrator.phrasing.models import Counts, add, count, count_blind_classes, flat_models, seed_models, update
from orchestrator.phrasing.passages import BLOCK_FRAMES, LongPassage, read_passages
from orchestrator.phrasing.signal import FRAMES_PER_SECOND, Signal, coarse_cepstra, normalise
from orchestrator.search.units import Alignment, Alignments

# Blocks of a minute: in all, and at least from each recording, so that an introduction is not all that is heard.
_BOOTSTRAP_BLOCKS, _FEWEST_BLOCKS = 12, 4
# Seed models prefer the right text only slightly. Were they strict, they would learn from chance matches alone.
_BOOTSTRAP_STRICTNESS = (0.05, 0.2, 0.3, 0.3, 0.3, 0.3)
_ENOUGH_MATCHED = 0.35
_NEIGHBOURHOOD, _MOST_LOST_AROUND = 15 * FRAMES_PER_SECOND, 0.3
_POOLING_STRICTNESS, _ADAPTING_STRICTNESS = (0.1, 0.25, 0.3), (0.15, 0.25, 0.3, 0.3)
# A pass that moves less than this share of the frames to another word is the last.
_SETTLED = 0.01
_LEARNING_MINUTES, _MOST_SPEAKERS, _FEWEST_FRAMES = 4, 24, 15


def phones_of(passages: Sequence[LongPassage]) -> list[str]:
    return sorted({phone for p in passages for token in p.tokens for phone in token.phones} - {GARBAGE_LABEL})


def bootstrap(
    context: Context, long: Sequence[LongPassage], short: Sequence[Utterance], prior: PhoneModels | None = None
) -> PhoneModels | None:
    """Viterbi training on long recordings, from the `prior` or from the blind analysis."""
    each = max(_FEWEST_BLOCKS, _BOOTSTRAP_BLOCKS // len(long))
    heads = [LongPassage(p.blocks[:each], p.tokens, len(p.blocks) > each) for p in long]
    share = _BOOTSTRAP_BLOCKS * BLOCK_FRAMES / sum(passage.frames for passage in heads)
    chosen = spread(heads, math.ceil(share * len(heads)))
    if share > 1 and short:
        few = sample_minutes(short, _BOOTSTRAP_BLOCKS * (1 - 1 / share), duration=sum(u.duration for u in short))
        chosen += read_passages(context, few).values()
    phones, phone_set, store = phones_of(chosen), context.corpus.phone_set, context.steps.store
    phones = list(prior.phones) if prior else phones

    def compute(_: str) -> Arrays:
        seed = prior or seed_models(phones, phone_set, _total(context, partial(_blind, store), chosen))
        models, frames, matched = _fit(context, seed, chosen, _POOLING_STRICTNESS if prior else _BOOTSTRAP_STRICTNESS)
        if matched < _ENOUGH_MATCHED and not prior:
            # Perhaps the texts begin with something that is not read out.
            inner = list(context.workers.map(partial(_from_inside, store, seed), chosen))
            models, frames = max(
                (models, frames, matched), _fit(context, seed, inner, _BOOTSTRAP_STRICTNESS), key=lambda fit: fit[2]
            )[:2]
        return {"moments": models.moments, "nuclei": models.nuclei, "frames": frames}

    result = context.steps.run("bootstrap", "bootstrapping phrases", (chosen, phone_set, prior), compute)
    return PhoneModels(tuple(phones), result["moments"], result["nuclei"]) if prior else _well_heard(phones, result)


def _fit(
    context: Context, seed: PhoneModels, passages: Sequence[LongPassage], schedule: Sequence[float]
) -> tuple[PhoneModels, Floats, float]:
    """The models, the frames of each state, and the share of all frames that were matched to phones."""
    models, before = seed, np.zeros(len(seed.nuclei))
    for strictness in schedule:
        counts = _total(context, partial(_train, context.steps.store, models, strictness), passages)
        models = update(seed, counts)
        grown, before = counts.frames.sum() / max(before.sum(), 1), counts.frames
        if strictness == schedule[-1] and abs(grown - 1) < _SETTLED:
            break
    return models, before, before.sum() / sum(passage.frames for passage in passages)


def _total(
    context: Context, function: Callable[[Sequence[LongPassage]], Counts], passages: Sequence[LongPassage]
) -> Counts:
    return add(list(context.workers.map(function, shard(passages, lambda passage: passage.frames))))


def _from_inside(store: FeatureStore, models: PhoneModels, passage: LongPassage) -> LongPassage:
    """The passage without its first minute, if it can spare it, and with its text from where the rest begins."""
    blocks = passage.blocks[len(passage.blocks) > 2 :]
    signal = LongPassage(blocks[:1], ()).signal(store)
    first = find_opening(signal, build_chain(passage.tokens, models.phones), models)
    return LongPassage(blocks, passage.tokens[first:] or passage.tokens, open_ended=True)


def adapt_and_map(signal: Signal, chain: Chain, models: PhoneModels, *, open_ended: bool = False) -> Indices:
    """The mapping, with the models adapted to this voice and room until they match no more of it."""
    adapted, unmatched = models, 0.0
    for strictness in _ADAPTING_STRICTNESS:
        path = map_phrases(signal, chain, adapted, strictness=strictness, open_ended=open_ended)
        before, unmatched = unmatched, float(np.mean(path == UNMATCHED))
        if abs(unmatched - before) < _SETTLED / 10:
            break
        adapted = update(models, _count_path(signal, chain, path, models))
    return path


def learn(
    context: Context, alignments: Alignments, *, minutes: float = _LEARNING_MINUTES, speakers: int = _MOST_SPEAKERS
) -> PhoneModels | None:
    """Estimate the phrasing models from a few minutes of a recipe's alignments."""
    usable = [u for u in context.corpus.utterances if u.name in alignments and not alignments[u.name].flagged]
    voices = set(spread(sorted({utterance.speaker for utterance in usable}), speakers))
    if not voices:
        return None
    own = sorted((utterance for utterance in usable if utterance.speaker in voices), key=lambda u: u.speaker)
    chosen, phone_set = sample_minutes(own, minutes, duration=sum(u.duration for u in own)), context.corpus.phone_set
    labels = {unit.label for u in chosen for unit in alignments[u.name].units if not unit.added}
    phones = sorted({phone_set.describe(label).base for label in labels} - {GARBAGE_LABEL, "sil"})
    items = [(u, _states(alignments[u.name], phones, phone_set)) for u in chosen]

    def compute(_: str) -> Arrays:
        heard = itertools.chain.from_iterable(context.workers.map(_cepstra, shard(chosen, lambda _: 1, size=8)))
        voices = groupby(zip(items, heard, strict=True), lambda pair: pair[0][0].speaker)
        counts = add([_count_voice(STATES * len(phones), [(f, rows) for (_, rows), f in own]) for _, own in voices])
        models = update(flat_models(phones, phone_set), counts)
        return {"moments": models.moments, "nuclei": models.nuclei, "frames": counts.frames}

    inputs = (phones, phone_set, [(u.recording.sha256, u.start, u.end, u.speaker, rows) for u, rows in items])
    return _well_heard(phones, context.steps.run("coarse", "models for phrasing", inputs, compute)) if phones else None


def _well_heard(phones: Sequence[str], result: Arrays) -> PhoneModels:
    """Drop the phones that were hardly heard, which are better served by the others of their class."""
    tables = PhoneModels(tuple(phones), result["moments"], result["nuclei"]).tables()
    heard = result["frames"].reshape(-1, STATES).sum(axis=1) >= _FEWEST_FRAMES
    return PhoneModels.of({p: tables[p] for p, kept in zip(phones, heard, strict=True) if kept or not heard.any()})


def _blind(store: FeatureStore, passages: Sequence[LongPassage]) -> Counts:
    return add([count_blind_classes(passage.signal(store)) for passage in passages])


def _train(store: FeatureStore, models: PhoneModels, strictness: float, passages: Sequence[LongPassage]) -> Counts:
    parts = []
    for passage in passages:
        signal, chain = passage.signal(store), build_chain(passage.tokens, models.phones)
        path = map_phrases(signal, chain, models, strictness=strictness, open_ended=passage.open_ended)
        parts.append(_count_path(signal, chain, path, models))
    return add(parts)


def _count_path(signal: Signal, chain: Chain, path: Indices, models: PhoneModels) -> Counts:
    """Matches amid unmatched speech are mostly chance, and models that learned from them would confirm them."""
    lost = path == UNMATCHED
    sums = np.cumsum(np.pad(lost & signal.speech, _NEIGHBOURHOOD // 2, mode="symmetric"))
    around = (sums[_NEIGHBOURHOOD:] - sums[:-_NEIGHBOURHOOD]) / _NEIGHBOURHOOD
    rows = np.where(lost | (around > _MOST_LOST_AROUND), -1, chain.columns[path])
    return count(signal.features, rows, len(models.nuclei), signal.nuclei)


def _states(alignment: Alignment, phones: Sequence[str], phone_set: PhoneSet) -> Indices:
    """The state of each frame: each phone in thirds, where a closure gives two of its plosive's three."""
    first = {phone: STATES * p for p, phone in enumerate(phones)}
    units, frames = alignment.units, FRAMING.count(int(alignment.edges[-1]))
    edges = FRAMING.ticks_to_edges(alignment.edges, frames=frames).tolist()
    rows = np.full(frames, -1, np.int32)
    for k, unit in enumerate(units):
        row = first.get(phone_set.describe(unit.label).base)
        if row is None or unit.added or unit.continues:
            continue
        start, stop = edges[k], edges[k + 1 + (k + 1 < len(units) and units[k + 1].continues)]
        if k and unit.kind in STOPS and units[k - 1].added and units[k - 1].kind is PhoneClass.CLOSURE:
            rows[edges[k - 1] : start] = row + 1
            rows[edges[k - 1] : (edges[k - 1] + start) // 2] = row
            rows[start:stop] = row + 2
        elif stop > start:
            rows[start:stop] = row + (2 * np.arange(stop - start) + 1) * STATES // (2 * (stop - start))
    return rows


def _cepstra(utterances: Sequence[Utterance]) -> list[Frames]:
    return [
        coarse_cepstra(band_powers(fill_digital_silence(read_samples(u.recording, u.start, u.end)))) for u in utterances
    ]


def _count_voice(size: int, items: Sequence[tuple[Frames, Indices]]) -> Counts:
    features = normalise(np.vstack([frames[: len(rows)] for frames, rows in items]))
    return count(features, np.concatenate([rows[: len(frames)] for frames, rows in items]), size)
