"""`refine`: from TextGrids, their audio and some corrected files to a finished OUT folder."""

import json
import logging
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from orchestrator.engines.protocol import Samples
from orchestrator.errors import InputError, UsageError
from orchestrator.files import add_suffix
from orchestrator.fingerprints import fingerprint
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.journal import Journal, WatchedWorkers
from orchestrator.output.folder import OutputFolder
from orchestrator.output.render import render_outputs
from orchestrator.pipeline.record import (
    RECORD,
    Result,
    earlier_result,
    format_record,
    library_versions,
    make_record,
    result_of,
)
from orchestrator.pipeline.refining_inputs import Inputs, read_inputs, with_audio
from orchestrator.refinement.auto import AutoModel
from orchestrator.refinement.evidence import NAMES
from orchestrator.refinement.marks import Marks
from orchestrator.refinement.refiner import Refiner, gather_examples, learn
from orchestrator.refinement.saved import load_refiner, refiner_files
from orchestrator.refinement.tiers import adopt
from orchestrator.report.page import RunSummary, render_report
from orchestrator.settings.root import Settings
from orchestrator.workers import Workers, available_cores, local_workers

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
        raise UsageError("pass either --reference, to learn from corrected files, or --model, to use a saved model")
    journal, refiner = Journal(), None
    if model:
        refiner = load_refiner(model)
        own = {"min_length_ms"} & settings.refine.model_fields_set
        refiner = replace(refiner, settings=refiner.settings.model_copy(update=settings.refine.model_dump(include=own)))
        settings = settings.model_copy(update={"refine": refiner.settings})
    output = output or corpus.resolve().with_name(
        f"{corpus.resolve().stem if corpus.is_file() else corpus.resolve().name}-refined"
    )
    _protect_inputs(output, textgrids, reference)
    with local_workers(settings.jobs or available_cores()) as pool:
        workers = WatchedWorkers(pool, journal)
        with journal.step("reading the files"):
            inputs = read_inputs(textgrids, corpus, reference, settings, workers)
        with OutputFolder(output, corpus=corpus) as folder:
            return _run(inputs, settings, refiner, reference, folder, journal, workers)


def _protect_inputs(output: Path, *folders: Path | None) -> None:
    """Publishing replaces the last run's results, which must not be this run's input."""
    place = output.resolve()
    try:
        command = json.loads((place / RECORD).read_bytes())["command"]
    except (OSError, ValueError, KeyError, TypeError):
        command = "refine"
    if command != "refine":
        raise UsageError(f"{output}: this holds the results of `{command}`; choose another folder with -o")
    for folder in filter(None, folders):
        if folder.resolve() == place or folder.resolve().is_relative_to(place / "textgrids"):
            raise UsageError(f"{output}: the results would replace {folder}; choose another folder with -o")


def _run(
    inputs: Inputs,
    settings: Settings,
    refiner: Refiner | None,
    reference: Path | None,
    folder: OutputFolder,
    journal: Journal,
    workers: Workers,
) -> Result:
    corpus, first, corrected = inputs.corpus, inputs.first.files, inputs.corrected.files
    hashes = {"textgrids": inputs.first.hashes, "references": inputs.corrected.hashes}
    deciding = settings.model_dump(mode="json", include={"refine", "output", "corpus"})
    key = fingerprint(
        library_versions(), deciding, hashes, corpus.hashes, corpus.skipped, refiner and refiner_files(refiner)
    )
    if folder.intact() and (result := earlier_result(folder.path, key)):
        log.info("nothing has changed since the last run")
        return result
    skipped = list(corpus.skipped)
    if refiner is None:
        with journal.step("learning from the corrected files"):
            refiner = _learn(inputs, settings, reference, journal, workers)
    if isinstance(refiner.model, AutoModel):
        log.info("%s", refiner.model.gain)
        weights = {
            kind: dict(zip(NAMES, row, strict=True))
            for kind, row in zip(("abrupt", "gradual"), refiner.model.weights.round(4).tolist(), strict=True)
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
    results = dict(sorted(results.items()))

    with journal.step("writing"):
        files = dict(render_outputs(results, settings.output, speakers={u.name: u.speaker for u in corpus.utterances}))
        files |= {add_suffix(f"textgrids/{name}", SUFFIX): c.textgrid for name, c in corrected.items() if c.textgrid}
        summary = RunSummary("", f"refine --method {settings.refine.method}", (), skipped, journal.warnings)
        files |= {"report.html": render_report(corpus, results, summary), **refiner_files(refiner)}
    header: dict[str, Any] = {"command": "refine", "versions": library_versions(), "fingerprint": key}
    journal.measures["corrected"] = list(corrected)
    record = make_record(corpus, settings, journal, header=header, segmented=list(results), flagged=(), skipped=skipped)
    return result_of(record, folder.path, folder.publish([*files.items(), (RECORD, format_record(record | hashes))]))


def _learn(inputs: Inputs, settings: Settings, reference: Path | None, journal: Journal, workers: Workers) -> Refiner:
    corpus, first, corrected = inputs.corpus, inputs.first.files, inputs.corrected.files

    def gather(name: str, samples: Samples) -> list[Marks]:
        aligned, truth = first.get(name, corrected[name]).segmentation, corrected[name].segmentation
        return gather_examples(aligned, truth, samples, corpus.phone_set, level=settings.refine.tier)

    examples = with_audio(gather, corrected, corpus, workers, lambda skip: journal.warn(f"not learned from: {skip}"))
    same = [name for name, found in examples.items() if not any(marks.error[marks.known].any() for marks in found)]
    if same and settings.refine.method == "auto":
        examples = {name: found for name, found in examples.items() if name not in same}
        journal.warn(
            f"{len(same)} of the corrected files, such as {corrected[same[0]].file}, are not learned from: TEXTGRIDS "
            "has no other boundaries for them. `auto` needs the aligner's own, so keep the corrected files in a folder "
            "of their own and align again"
        )
    passages = [marks for found in examples.values() for marks in found]
    count = sum(int(marks.known.sum()) for marks in passages)
    log.info("method: %s; %d boundaries in %d corrected files", settings.refine.method, count, len(examples))
    try:
        return learn(passages, settings.refine, workers)
    except InputError as error:
        causes = "".join(f"\n  {cause}" for cause in [*journal.warnings, *inputs.corrected.skipped][:10])
        raise InputError(f"{reference}: {error}{causes}") from None
