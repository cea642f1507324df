"""Learning from corrected files and moving the other boundaries, for `refine`, `segment --reference` and `align`."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import InputError
from orchestrator.core.journal import Journal
from orchestrator.core.parallel import Outcome, Workers, shard
from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import TICKS_PER_MINUTE, TICKS_PER_MS
from orchestrator.corpus.audio import read_samples, whole_recordings
from orchestrator.corpus.records import Corpus, Labelled, Recording, Skip
from orchestrator.features.silence import fill_digital_silence
from orchestrator.refinement.auto import AutoModel
from orchestrator.refinement.evidence import KINDS, NAMES
from orchestrator.refinement.examples import BoundaryExamples
from orchestrator.refinement.refiner import Refiner, gather_examples, learn
from orchestrator.refinement.tiers import edges_of
from orchestrator.settings.refine import RefineSettings

log = logging.getLogger(__name__)
Segmentations = Mapping[str, Segmentation]
_Item = TypeVar("_Item")
_TASK_TICKS = TICKS_PER_MINUTE // 4


def move_boundaries(
    refiner: Refiner, corpus: Corpus, first: Segmentations, workers: Workers
) -> tuple[dict[str, Segmentation], list[Skip], Counter[int]]:
    """Refine each recording. Also give those that cannot be read, and count the moves by their size in ms."""
    moved, failed = with_audio(partial(refiner.refine, phone_set=corpus.phone_set), first, corpus, workers)
    moves, level = Counter[int](), refiner.settings.tier
    for name, segmentation in moved.items():
        for speaker, tier in segmentation.tiers_at(level).items():
            sizes = np.abs(edges_of(tier) - edges_of(first[name].tiers_at(level)[speaker]))[1:-1]
            moves.update((sizes // TICKS_PER_MS).tolist())
    return moved, failed, moves


def announce_gain(refiner: Refiner, moves: Counter[int], journal: Journal) -> None:
    """Log and record what `auto` expects to have gained by these moves."""
    if not isinstance(model := refiner.model, AutoModel):
        return
    gain = model.gain.given(np.repeat(list(moves), list(moves.values())).astype(np.int64) * TICKS_PER_MS)
    log.info("%s", gain)
    weights = {
        kind: dict(zip(NAMES, row, strict=True))
        for kind, row in zip(KINDS, model.weights.round(4).tolist(), strict=True)
    }
    figures = {key: value for key, value in asdict(gain).items() if key != "strata"}
    journal.measures |= {"expected_gain": figures, "weights": weights}


def learn_refiner(
    corpus: Corpus,
    first: Segmentations,
    corrected: Mapping[str, Labelled],
    speakers: Iterable[str],
    settings: RefineSettings,
    journal: Journal,
    workers: Workers,
) -> Refiner:
    """Learn from how the `corrected` files differ from the `first`. `speakers` are those of the other utterances."""

    def gather(name: str, samples: Samples) -> list[BoundaryExamples]:
        truth = corrected[name].segmentation
        return gather_examples(first.get(name, truth), truth, samples, corpus.phone_set, level=settings.tier)

    with journal.step("learning from the corrected files"):
        examples, failed = with_audio(gather, {name: name for name in corrected}, corpus, workers)
        journal.warn(*(f"not learned from: {skip}" for skip in failed))
        same = [name for name, found in examples.items() if not any(p.error[p.known].any() for p in found)]
        if same and settings.method == "auto":
            examples = {name: found for name, found in examples.items() if name not in same}
            journal.warn(
                f"{len(same)} of the corrected files, such as {corrected[same[0]].file}, are not learned from: there "
                "are no other boundaries for them. `auto` needs the aligner's own, so keep the corrected files in a "
                "folder of their own and align again"
            )
        passages = [passage for found in examples.values() for passage in found]
        count = sum(int(passage.known.sum()) for passage in passages)
        log.info("method: %s; %d boundaries in %d corrected files", settings.method, count, len(examples))
        heard = {u.speaker for u in corpus.utterances if u.recording.name in examples}
        others = [speaker in heard for speaker in speakers]
        return learn(passages, settings, workers, same_voices=2 * sum(others) > len(others))


def with_audio(
    function: Callable[[_Item, Samples], Outcome], items: Mapping[str, _Item], corpus: Corpus, workers: Workers
) -> tuple[dict[str, Outcome], list[Skip]]:
    """Call `function` with each item and the samples of the recording that it is under. Skip what cannot be decoded."""
    recordings, outcomes, failed = whole_recordings(corpus.utterances), {}, []
    tasks = shard([(recordings[n], items[n]) for n in sorted(items)], lambda task: task[0].duration, size=_TASK_TICKS)
    for name, outcome in zip(
        sorted(items), chain.from_iterable(workers.map(partial(_each, function), tasks)), strict=True
    ):
        if isinstance(outcome, InputError):
            failed.append(Skip(corpus.locate(recordings[name]), str(outcome)))
        else:
            outcomes[name] = outcome
    return outcomes, failed


def _each(
    function: Callable[[_Item, Samples], Outcome], tasks: Sequence[tuple[Recording, _Item]]
) -> list[Outcome | InputError]:
    outcomes: list[Outcome | InputError] = []
    for recording, item in tasks:
        try:
            outcomes.append(function(item, fill_digital_silence(read_samples(recording, 0, recording.duration))))
        except InputError as error:
            outcomes.append(error)
    return outcomes
