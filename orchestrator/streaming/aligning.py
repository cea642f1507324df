"""The task that takes one shard from its audio to its written results."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from orchestrator.checks.class_check import check_classes
from orchestrator.checks.confidence import log_probabilities
from orchestrator.core.arrays import Floats
from orchestrator.core.parallel import InOrder, Workers, shard
from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.frontend.features import NothingHeard
from orchestrator.hmm.models import Trained
from orchestrator.phrasing.corpus import Phrased
from orchestrator.phrasing.training import learn
from orchestrator.recipes.precise import segment_with_either
from orchestrator.recipes.segmenting import to_segmentations
from orchestrator.runtime.manifest import MANIFEST, Claimed, read_manifest
from orchestrator.runtime.output import Output, output_of
from orchestrator.runtime.placing import Placer
from orchestrator.runtime.tables import Rows
from orchestrator.search.units import Alignment, Alignments
from orchestrator.streaming.preparing import Workplace
from orchestrator.streaming.reading import load_corpus
from orchestrator.streaming.scratch import Scratch
from orchestrator.streaming.stored import Remarks, load_result, save_result
from orchestrator.training.backoff import Borrowed, without_unknown

# A shard that is longer, such as one long recording, has the features of this much at a time.
_BATCH = 10 * 60 * TICKS_PER_SECOND


class Job(NamedTuple):
    trained: Trained
    adapted: Trained | None
    borrowed: Borrowed
    placer: Placer
    dotted: frozenset[str]


class Done(NamedTuple):
    remarks: Remarks
    output: Output
    cached: bool


def segment_shard(place: Workplace, task: tuple[int, Path], workers: Workers | None = None) -> Done:
    """`task` is the shard's number, and the file that keeps its result for the next run."""
    (number, file), scratch = task, place.scratch
    job: Job = scratch.shared("job")
    corpus = load_corpus(scratch, number)
    if not (cached := load_result(file)):
        save_result(file, *(found := _segment(place, *place.load(number, corpus), job.borrowed, workers or InOrder())))
    remarks, segmentations = cached or found
    output = output_of(corpus, segmentations, place.settings.output, job.placer.path, job.dotted)
    output.placed = job.placer.write_files(output.files.items(), _claimed_before(scratch), str(number))
    output.files = {}
    for k, (path, (rows,)) in enumerate(output.tables.items()):
        scratch.save(name := f"rows-{number}-{k}", rows())
        load: Callable[[], Rows] = partial(scratch.load, name)
        output.tables[path] = [load]
    return Done(remarks, output, cached is not None)


def review(place: Workplace, utterances: Sequence[Utterance]) -> tuple[list[str], Mapping[str, Floats]]:
    """From a few minutes of speech: warnings of the phones' classes, and models for phrasing."""
    with place.context(replace(place.empty, utterances=tuple(utterances))) as context:
        alignments = _align(place, context)
        check_classes(context, alignments)
        return context.journal.warnings, learn(context, alignments)


@lru_cache(maxsize=1)
def _claimed_before(scratch: Scratch) -> Claimed:
    return read_manifest(scratch.shared("job").placer.path / MANIFEST).files


def _segment(
    place: Workplace, phrased: Phrased, warnings: list[str], borrowed: Borrowed, workers: Workers
) -> tuple[Remarks, dict[str, Segmentation]]:
    corpus, uses = without_unknown(phrased.corpus, borrowed)
    context, alignments = Context.in_memory(corpus, place.settings), dict[str, Alignment]()
    heard: dict[str, list[Mapping[str, float]]] = {}
    batches = shard(corpus.utterances, lambda utterance: utterance.duration, size=_BATCH)
    for found, causes, acoustics in workers.map(partial(_align_batch, place), batches):
        alignments |= found
        context.journal.causes |= causes
        for name, own in acoustics.items():
            heard.setdefault(name, []).append(own)
    segmentations, account = to_segmentations(context, replace(phrased, corpus=corpus), alignments)
    sounds = {name: _typical(parts) for name, parts in heard.items()}
    return Remarks(account, warnings, uses, sounds, log_probabilities(alignments)), segmentations


def _align_batch(
    place: Workplace, utterances: Sequence[Utterance]
) -> tuple[Alignments, dict[str, str], dict[str, dict[str, float]]]:
    with place.context(replace(place.empty, utterances=tuple(utterances))) as context:
        return _align(place, context), context.journal.causes, context.journal.measures.get("acoustics", {})


def _align(place: Workplace, context: Context) -> Alignments:
    job: Job = place.scratch.shared("job")
    with suppress(NothingHeard):
        return segment_with_either(context, job.trained, job.adapted)
    return {}


def _typical(parts: Sequence[Mapping[str, float]]) -> dict[str, float]:
    middle = {key: round(median(part[key] for part in parts), 1) for key in parts[0]}
    return middle | {"poor": middle["poor"] >= 0.5}
