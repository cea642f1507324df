"""Learning from corrected files and moving the other boundaries, for `refine`, `segment --reference` and `align`."""

import logging
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np

from orchestrator.core.arrays import Samples, Ticks
from orchestrator.core.errors import InputError
from orchestrator.core.journal import Journal
from orchestrator.core.parallel import Workers
from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.corpus.corrections import LabelFolder
from orchestrator.corpus.records import Corpus, Skip
from orchestrator.corpus.references import read_corrected
from orchestrator.refinement.auto import AutoModel
from orchestrator.refinement.evidence import KINDS, NAMES
from orchestrator.refinement.examples import BoundaryExamples
from orchestrator.refinement.refiner import Refiner, gather_examples, learn
from orchestrator.refinement.tiers import edges_of, overlay
from orchestrator.runtime.run import Run
from orchestrator.settings.refine import RefineSettings
from orchestrator.workflows.refine_inputs import with_audio

log = logging.getLogger(__name__)
Segmentations = Mapping[str, Segmentation]


def follow_corrections(
    run: Run, corpus: Corpus, first: Segmentations, folder: Path
) -> tuple[dict[str, Segmentation], Refiner | None]:
    """The corrected recordings as they are in `folder`, and the others refined by what those teach."""
    journal, workers = run.journal, run.threads()
    settings = run.settings.refine.model_copy(update={"tier": PHONES})
    corrected = read_corrected(corpus, folder, run.settings)
    results = dict(first)
    for name in first.keys() & corrected.files.keys():
        results[name] = overlay(first[name], corrected.files[name].segmentation, corpus.phone_set)
    journal.measures["corrected"] = sorted(first.keys() & corrected.files.keys())
    try:
        refiner = learn_refiner(corpus, first, corrected, settings, journal, workers)
    except InputError as error:
        journal.warn(f"{folder}: the other files are not refined: {error}")
        return results, None
    others = {name: segmentation for name, segmentation in first.items() if name not in corrected.files}
    return results | refine_aligned(refiner, corpus, others, journal, workers), refiner


def refine_aligned(
    refiner: Refiner, corpus: Corpus, first: Segmentations, journal: Journal, workers: Workers
) -> dict[str, Segmentation]:
    """A recording that can no longer be read keeps its first boundaries."""
    moved, failed = move_boundaries(refiner, corpus, first, journal, workers)
    for skip in failed:
        journal.warn(f"not refined: {skip}")
    return {**first, **moved}


def move_boundaries(
    refiner: Refiner, corpus: Corpus, first: Segmentations, journal: Journal, workers: Workers
) -> tuple[dict[str, Segmentation], list[Skip]]:
    def refine(name: str, samples: Samples) -> Segmentation:
        return refiner.refine(first[name], samples, corpus.phone_set)

    failed: list[Skip] = []
    with journal.step("moving boundaries"):
        moved = with_audio(refine, first, corpus, workers, failed.append)
    if isinstance(refiner.model, AutoModel):
        _announce_gain(refiner.model, _moves(first, moved, refiner.settings.tier), journal)
    return moved, failed


def _moves(first: Segmentations, moved: Segmentations, level: str) -> Ticks:
    each = (
        (edges_of(tier) - edges_of(first[name].tiers_at(level)[speaker]))[1:-1]
        for name, segmentation in moved.items()
        for speaker, tier in segmentation.tiers_at(level).items()
    )
    return np.concatenate([np.zeros(0, np.int64), *each])


def _announce_gain(model: AutoModel, moves: Ticks, journal: Journal) -> None:
    gain = model.gain.given(moves)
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
    labelled: LabelFolder,
    settings: RefineSettings,
    journal: Journal,
    workers: Workers,
) -> Refiner:
    corrected = labelled.files

    def gather(name: str, samples: Samples) -> list[BoundaryExamples]:
        truth = corrected[name].segmentation
        return gather_examples(first.get(name, truth), truth, samples, corpus.phone_set, level=settings.tier)

    with journal.step("learning from the corrected files"):
        examples = with_audio(gather, corrected, corpus, workers, lambda s: journal.warn(f"not learned from: {s}"))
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
        rest = first.keys() - corrected.keys()
        others = [u.speaker in heard for u in corpus.utterances if u.recording.name in rest]
        return learn(passages, settings, workers, same_voices=2 * sum(others) > len(others))
