"""`refine`: from TextGrids, their audio and some corrected files to a finished OUT folder."""

from dataclasses import replace
from pathlib import Path

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.files import add_suffix
from orchestrator.core.parallel import Workers
from orchestrator.corpus.corrections import label_folder
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.refinement.refiner import Refiner
from orchestrator.refinement.saved import load_refiner, refiner_files
from orchestrator.refinement.tiers import adopt
from orchestrator.runtime.inputs import digest_folder
from orchestrator.runtime.record import (
    Result,
    result_of,
)
from orchestrator.runtime.run import Run
from orchestrator.settings.root import Settings
from orchestrator.workflows.refine_inputs import Inputs, read_inputs
from orchestrator.workflows.refining import learn_refiner, move_boundaries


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
    aligned = {name: labelled.segmentation for name, labelled in first.items()}
    try:
        refiner = refiner or learn_refiner(corpus, aligned, inputs.corrected, settings.refine, journal, workers)
    except InputError as error:
        causes = "".join(f"\n  {cause}" for cause in [*journal.warnings, *inputs.corrected.skipped][:10])
        raise InputError(f"{reference}: {error}{causes}") from None
    others = {name: segmentation for name, segmentation in aligned.items() if name not in corrected}
    results, failed = move_boundaries(refiner, corpus, others, journal, workers)
    skipped = [*corpus.skipped, *failed]
    for name, (_, segmentation, textgrid) in corrected.items():
        whole = textgrid or name not in first
        level = settings.refine.tier
        results[name] = segmentation if whole else adopt(aligned[name], segmentation, level, corpus.phone_set)
    files = {add_suffix(f"textgrids/{name}", SUFFIX): c.textgrid for name, c in corrected.items() if c.textgrid}
    hashes = {"textgrids": inputs.first.hashes, "references": inputs.corrected.hashes}
    journal.measures |= {"corrected": list(corrected), **hashes}
    method = f"refine --method {settings.refine.method}"
    return run.finish(corpus, dict(sorted(results.items())), skipped, files | refiner_files(refiner), method=method)
