"""`segment` and `align`. The kernels' libraries are imported only once a corpus has to be read."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from orchestrator.core.container import require_mounted
from orchestrator.core.errors import InputError
from orchestrator.corpus.corrections import label_folder
from orchestrator.corpus.found import FoundText, NeedsPassages
from orchestrator.pipeline.opening import list_shards
from orchestrator.runtime.history import earlier_record, write_changes
from orchestrator.runtime.inputs import digest_folder
from orchestrator.runtime.kept_model import KeptModel
from orchestrator.runtime.manifest import RECORD, SIZE
from orchestrator.runtime.record import Result, result_of
from orchestrator.runtime.run import Run
from orchestrator.runtime.saved_model import Model, load_model
from orchestrator.runtime.starter import builtin_model
from orchestrator.settings.root import Settings
from orchestrator.workflows.found_texts import find_passages, passage_files, recognise_corpus


def segment_corpus(path: Path, output: Path | None, settings: Settings) -> Result:
    reference, output, folder = settings.corpus.reference, output or _default_output(path), settings.keep_model
    corrected = reference and reference.is_dir() and digest_folder(label_folder(reference), settings.corpus)
    require_mounted(output, path)
    kept = KeptModel(folder, corpus=path, output=output) if folder else None
    saved = kept.load() if kept and not settings.retrain else None
    return _run("segment", path, output, settings, saved, folder, kept, corrected)


def align_corpus(path: Path, model: Path | None, output: Path | None, settings: Settings) -> Result:
    """With no `model`, the starter models."""
    require_mounted(output := output or _default_output(path), path)
    saved = load_model(model) if model else builtin_model(settings)
    return _run("align", path, output, settings, saved, model, None, settings.recipe, settings.training)


def _run(
    command: str,
    path: Path,
    output: Path,
    given: Settings,
    saved: Model | None,
    model: Path | None,
    kept: KeptModel | None,
    *inputs: object,
) -> Result:
    if given.compare and not earlier_record(given.compare):
        raise InputError(
            f"{given.compare}: there is no finished alignment here; give --compare an earlier result folder"
        )
    with Run(command, output, corpus=path, settings=saved.settings_for(given) if saved else given) as run:
        run.model = model
        run.choose_engine()
        result = _results(run, path, given, saved, kept, inputs)
        return replace(result, warnings=(*result.warnings, *write_changes(output, result._record, given.compare)))


def _results(
    run: Run, path: Path, given: Settings, saved: Model | None, kept: KeptModel | None, inputs: Sequence[object]
) -> Result:
    spelling = (saved.spelling, saved.lexicon, saved.phone_set.overrides) if saved else ()
    found: dict[str, FoundText] = {}
    if run.settings.corpus.transcribe:
        run.refuse_part()
        run.lock()
        recognised, run.settings = recognise_corpus(path, run.output, run.settings, spelling)
        found, inputs = dict(recognised), (*inputs, sorted(recognised.items()))
    settings = run.settings
    # A first run gets the corpus's digest as it reads, and so reads each file once less.
    if os.path.lexists(run.output / RECORD) and (saved or not kept):
        digest = digest_folder(path, settings.corpus, earlier_record(run.output).get(SIZE))
        run.depends_on(digest, *inputs, saved and saved.key(), kept and kept.facts)
        if digest and (record := run.unchanged()):
            return result_of(record, run.output)
    run.refuse_part()
    try:
        listing = run.read(partial(list_shards, path, settings.corpus, *spelling, found=found))
    except NeedsPassages:
        found = find_passages(path, settings, spelling, found)
        listing = run.read(partial(list_shards, path, settings.corpus, *spelling, found=found))
    from orchestrator.pipeline.publishing import publish

    run.journal.measures[SIZE] = listing.size
    run.journal.measures |= {"recognised": names} if (names := [n for n in found if found[n].recognised]) else {}
    return publish(run, listing, saved, inputs, given, passage_files(found), kept)


def _default_output(path: Path) -> Path:
    place = path.resolve() if path.name in ("", "..") else path
    # Beside a single file would be inside its corpus.
    return place.with_name(f"{place.name}-segmented") if path.is_dir() else Path(f"{path.stem}-segmented")
