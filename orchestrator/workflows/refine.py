"""`refine`: from TextGrids, their audio and some corrected files to a finished OUT folder."""

from dataclasses import replace
from pathlib import Path

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.files import add_suffix
from orchestrator.core.parallel import Workers
from orchestrator.corpus.corrections import label_folder
from orchestrator.corpus.records import list_causes
from orchestrator.corrections.applying import apply_corrections
from orchestrator.formats.textgrid import SUFFIX
from orchestrator.refinement.learning import announce_gain, learn_refiner, move_boundaries
from orchestrator.refinement.refiner import Refiner
from orchestrator.refinement.saved import load_refiner, refiner_files
from orchestrator.refinement.tiers import adopt
from orchestrator.report.findings import Findings, find_faults
from orchestrator.runtime.inputs import digest_folder
from orchestrator.runtime.output import output_of
from orchestrator.runtime.record import Result, result_of
from orchestrator.runtime.run import Run
from orchestrator.settings.effects import idle_settings
from orchestrator.settings.root import Settings
from orchestrator.workflows.past_run import PastRun
from orchestrator.workflows.refine_inputs import Inputs, from_corrections, read_inputs


def refine_textgrids(
    textgrids: Path,
    corpus: Path,
    output: Path | None,
    settings: Settings,
    *,
    reference: Path | None,
    model: Path | None,
) -> Result:
    """Learn from `reference`, or load `model`. With neither, learn from the corrections of the `textgrids`."""
    corrections = PastRun.open(textgrids).corrections(settings.corpus.corrections, corpus)
    if learns := reference is None and model is None and (corrections.path / "textgrids").is_dir():
        reference = corrections.path / "textgrids"
    if (reference is None) == (model is None):
        raise UsageError("pass either --reference, to learn from corrected files, or --model, to use a saved model")
    refiner, given = None, settings
    if model:
        refiner = load_refiner(model)
        own = {"min_length_ms"} & settings.refine.model_fields_set
        refiner = replace(refiner, settings=refiner.settings.model_copy(update=settings.refine.model_dump(include=own)))
        settings = settings.model_copy(update={"refine": refiner.settings})
    output = output or corpus.resolve().with_name(
        f"{corpus.resolve().stem if corpus.is_file() else corpus.resolve().name}-refined"
    )
    with Run("refine", output, corpus=corpus, settings=settings) as run:
        run.corrections = corrections
        run.refuse_other_results()
        folders = [folder for folder in (textgrids, reference) if folder]
        for folder in folders:
            if folder.resolve() == output.resolve() or folder.resolve().is_relative_to(output.resolve() / "textgrids"):
                raise UsageError(f"{output}: the results would replace {folder}; choose another folder with -o")
        labels = [folder.is_dir() and digest_folder(label_folder(folder), settings.corpus) for folder in folders]
        run.journal.warn(*idle_settings(given, settings, "refine"))
        run.depends_on(digest_folder(corpus, settings.corpus), labels, refiner and refiner_files(refiner), given.refine)
        if record := run.unchanged():
            return result_of(record, output)
        run.refuse_part()
        workers = run.threads()
        with run.journal.step("reading the files"):
            inputs = read_inputs(textgrids, corpus, reference, settings, workers)
            inputs = from_corrections(inputs, corrections) if learns else inputs
        run.lock()
        return _refine(run, inputs, refiner, reference, workers)


def _refine(run: Run, inputs: Inputs, refiner: Refiner | None, reference: Path | None, workers: Workers) -> Result:
    corpus, first, corrected = inputs.corpus, inputs.first.files, inputs.corrected.files
    settings, journal = run.settings, run.journal
    aligned = {name: labelled.segmentation for name, labelled in first.items()}
    others = {name: segmentation for name, segmentation in aligned.items() if name not in corrected}
    speakers = [utterance.speaker for utterance in corpus.only(others).utterances]
    try:
        refiner = refiner or learn_refiner(corpus, aligned, corrected, speakers, settings.refine, journal, workers)
    except InputError as error:
        causes = list_causes([*journal.warnings, *inputs.corrected.skipped])
        raise InputError(f"{reference}: {error}{causes}") from None
    with journal.step("moving boundaries"):
        results, failed, moves = move_boundaries(refiner, corpus, others, workers)
    announce_gain(refiner, moves, journal)
    for name, (_, segmentation, textgrid) in corrected.items():
        whole = textgrid or name not in first
        level = settings.refine.tier
        results[name] = segmentation if whole else adopt(aligned[name], segmentation, level, corpus.phone_set)
    hashes = {"textgrids": inputs.first.hashes, "references": inputs.corrected.hashes}
    journal.measures |= {"corrected": list(corrected), **hashes}
    results = dict(sorted(results.items()))
    faults = find_faults(corpus, results, [skip.as_fault() for skip in (*corpus.skipped, *failed)])
    corpus, results, faults, warnings, _ = apply_corrections(run.corrections, corpus, results, faults)
    journal.warn(*warnings)
    files = {
        add_suffix(f"textgrids/{n}", SUFFIX): c.textgrid for n, c in corrected.items() if c.textgrid and n in results
    }
    output = output_of(corpus, results, faults, settings.output, run.output)
    output.files |= files | refiner_files(refiner)
    return run.finish(corpus, results, Findings(faults), output, method=f"refine --method {settings.refine.method}")
