"""`segment` and `align`. The kernels' libraries are imported only once a corpus has to be read."""

import os
from functools import partial
from pathlib import Path

from orchestrator.corpus.corrections import label_folder
from orchestrator.corpus.found import FoundText, NeedsPassages
from orchestrator.pipeline.opening import list_shards
from orchestrator.runtime.inputs import digest_folder
from orchestrator.runtime.manifest import RECORD
from orchestrator.runtime.record import Result, result_of
from orchestrator.runtime.run import Run
from orchestrator.runtime.saved_model import Model, load_model
from orchestrator.runtime.starter import builtin_model
from orchestrator.settings.root import Settings
from orchestrator.workflows.found_texts import find_passages, passage_files, recognise_corpus


def segment_corpus(path: Path, output: Path | None, settings: Settings) -> Result:
    reference = settings.corpus.reference
    corrected = reference and reference.is_dir() and digest_folder(label_folder(reference), settings.corpus)
    return _run("segment", path, output, settings, None, None, corrected)


def align_corpus(path: Path, model: Path | None, output: Path | None, settings: Settings) -> Result:
    """With no `model`, the starter models."""
    saved = load_model(model) if model else builtin_model(settings)
    return _run("align", path, output, settings, saved, model, saved.key(), settings.recipe, settings.training)


def _run(
    command: str,
    path: Path,
    output: Path | None,
    given: Settings,
    saved: Model | None,
    model: Path | None,
    *inputs: object,
) -> Result:
    settings = saved.settings_for(given) if saved else given
    with Run(command, output or _default_output(path), corpus=path, settings=settings) as run:
        run.model = model
        run.choose_engine()
        kept, found = (
            (saved.spelling, saved.lexicon, saved.phone_set.overrides) if saved else (),
            dict[str, FoundText](),
        )
        if settings.corpus.transcribe:
            run.refuse_part()
            run.lock()
            recognised, run.settings = recognise_corpus(path, run.output, settings, kept)
            found, settings, inputs = dict(recognised), run.settings, (*inputs, sorted(recognised.items()))
        # A first run gets the corpus's digest as it reads, and so reads each file once less.
        if os.path.lexists(run.output / RECORD):
            run.depends_on(digest_folder(path, settings.corpus), *inputs)
            if record := run.unchanged():
                return result_of(record, run.output)
        run.refuse_part()
        try:
            listing = run.read(partial(list_shards, path, settings.corpus, *kept, found=found))
        except NeedsPassages:
            found = find_passages(path, settings, kept, found)
            listing = run.read(partial(list_shards, path, settings.corpus, *kept, found=found))
        from orchestrator.pipeline.publishing import publish

        run.journal.measures |= {"recognised": names} if (names := [n for n in found if found[n].recognised]) else {}
        return publish(run, listing, saved, inputs, given, passage_files(found))


def _default_output(path: Path) -> Path:
    place = path.resolve() if path.name in ("", "..") else path
    # Beside a single file would be inside its corpus.
    return place.with_name(f"{place.name}-segmented") if path.is_dir() else Path(f"{path.stem}-segmented")
