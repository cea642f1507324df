"""`refine`: from TextGrids, their audio and some corrected files to a finished OUT folder."""

import logging
from dataclasses import asdict, replace
from pathlib import Path

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.files import add_suffix
from orchestrator.core.journal import Journal
from orchestrator.core.parallel import Workers
from orchestrator.corpus.corrections import label_folder
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.refinement.auto import AutoModel
from orchestrator.refinement.evidence import KINDS, NAMES
from orchestrator.refinement.examples import BoundaryExamples
from orchestrator.refinement.refiner import Refiner, gather_examples, learn
from orchestrator.refinement.saved import load_refiner, refiner_files
from orchestrator.refinement.tiers import adopt
from orchestrator.runtime.inputs import digest_folder
from orchestrator.runtime.record import (
    Result,
    result_of,
)
from orchestrator.runtime.run import Run
from orchestrator.settings.root import Settings
from orchestrator.workflows.refine_inputs import Inputs, read_inputs, with_audio

log = logging.getLogger(__name__)


def refine_textgrids(
    textgrids: Path,
    corpus: Path,
    output: Path | None,
    settings: Settings,
    *,
    reference: Path | None,
    model: Path | None,
) -> Result:
    """Learn from `reference`, or load `model`."""
    if (reference is None) == (model is None):
        raise UsageError("pass either `reference`, to learn from corrected files, or `model`, to use a saved model")
    refiner = None
    if model:
        refiner = load_refiner(model)
        own = {"min_length_ms"} & settings.refine.model_fields_set
        refiner = replace(refiner, settings=refiner.settings.model_copy(update=settings.refine.model_dump(include=own)))
        settings = settings.model_copy(update={"refine": refiner.settings})
    output = output or corpus.resolve().with_name(
        f"{corpus.resolve().stem if corpus.is_file() else corpus.resolve().name}-refined"
    )
    with Run("refine", output, corpus=corpus, settings=settings) as run:
        run.refuse_other_results()
        folders = [folder for folder in (textgrids, reference) if folder]
        for folder in folders:
            if folder.resolve() == output.resolve() or folder.resolve().is_relative_to(output.resolve() / "textgrids"):
                raise UsageError(f"{output}: the results would replace {folder}; choose another folder with -o")
        labels = [folder.is_dir() and digest_folder(label_folder(folder), settings.corpus) for folder in folders]
        run.depends_on(digest_folder(corpus, settings.corpus), labels, refiner and refiner_files(refiner))
        if record := run.unchanged():
            return result_of(record, output)
        workers = run.threads()
        with run.journal.step("reading the files"):
            inputs = read_inputs(textgrids, corpus, reference, settings, workers)
        run.lock()
        return _refine(run, inputs, refiner, reference, workers)


def _refine(run: Run, inputs: Inputs, refiner: Refiner | None, reference: Path | None, workers: Workers) -> Result:
    corpus, first, corrected = inputs.corpus, inputs.first.files, inputs.corrected.files
    settings, journal = run.settings, run.journal
    skipped = list(corpus.skipped)
    if refiner is None:
        with journal.step("learning from the corrected files"):
            refiner = _learn(inputs, settings, reference, journal, workers)
    if isinstance(refiner.model, AutoModel):
        log.info("%s", refiner.model.gain)
        weights = {
            kind: dict(zip(NAMES, row, strict=True))
            for kind, row in zip(KINDS, refiner.model.weights.round(4).tolist(), strict=True)
        }
        journal.measures |= {"expected_gain": asdict(refiner.model.gain), "weights": weights}

    with journal.step("moving boundaries"):
        results = with_audio(
            lambda name, samples: refiner.refine(first[name].segmentation, samples, corpus.phone_set),
            first.keys() - corrected.keys(),
            corpus,
            workers,
            skipped.append,
        )
    for name, (_, segmentation, textgrid) in corrected.items():
        whole = textgrid or name not in first
        level = settings.refine.tier
        results[name] = (
            segmentation if whole else adopt(first[name].segmentation, segmentation, level, corpus.phone_set)
        )
    files = {add_suffix(f"textgrids/{name}", SUFFIX): c.textgrid for name, c in corrected.items() if c.textgrid}
    hashes = {"textgrids": inputs.first.hashes, "references": inputs.corrected.hashes}
    journal.measures |= {"corrected": list(corrected), **hashes}
    method = f"refine --method {settings.refine.method}"
    return run.finish(corpus, dict(sorted(results.items())), skipped, files | refiner_files(refiner), method=method)


def _learn(inputs: Inputs, settings: Settings, reference: Path | None, journal: Journal, workers: Workers) -> Refiner:
    corpus, first, corrected = inputs.corpus, inputs.first.files, inputs.corrected.files

    def gather(name: str, samples: Samples) -> list[BoundaryExamples]:
        aligned, truth = first.get(name, corrected[name]).segmentation, corrected[name].segmentation
        return gather_examples(aligned, truth, samples, corpus.phone_set, level=settings.refine.tier)

    examples = with_audio(gather, corrected, corpus, workers, lambda skip: journal.warn(f"not learned from: {skip}"))
    same = [
        name for name, found in examples.items() if not any(passage.error[passage.known].any() for passage in found)
    ]
    if same and settings.refine.method == "auto":
        examples = {name: found for name, found in examples.items() if name not in same}
        journal.warn(
            f"{len(same)} of the corrected files, such as {corrected[same[0]].file}, are not learned from: TEXTGRIDS "
            "has no other boundaries for them. `auto` needs the aligner's own, so keep the corrected files in a folder "
            "of their own and align again"
        )
    passages = [passage for found in examples.values() for passage in found]
    count = sum(int(passage.known.sum()) for passage in passages)
    log.info("method: %s; %d boundaries in %d corrected files", settings.refine.method, count, len(examples))
    speakers = {utterance.name: utterance.speaker for utterance in corpus.utterances}
    heard, others = {speakers[name] for name in examples}, [speakers[name] for name in first.keys() - corrected.keys()]
    try:
        return learn(passages, settings.refine, workers, same_voices=2 * sum(s in heard for s in others) > len(others))
    except InputError as error:
        causes = "".join(f"\n  {cause}" for cause in [*journal.warnings, *inputs.corrected.skipped][:10])
        raise InputError(f"{reference}: {error}{causes}") from None
