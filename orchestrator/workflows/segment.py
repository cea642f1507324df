"""`segment` and `align`. The kernels' libraries are imported only once a corpus has to be read."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.corrections import label_folder
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus, Skip, require_results
from orchestrator.corpus.references import add_references
from orchestrator.runtime.inputs import digest_folder
from orchestrator.runtime.record import Result, result_of
from orchestrator.runtime.run import Run
from orchestrator.runtime.saved_model import SavedModel, builtin_model, existing_files, load_model, model_files
from orchestrator.settings.root import Settings

if TYPE_CHECKING:
    from orchestrator.recipes.segmenting import Segmented

log = logging.getLogger(__name__)


def segment_corpus(path: Path, output: Path | None, settings: Settings) -> Result:
    with Run("segment", output or _default_output(path), corpus=path, settings=settings) as run:
        run.choose_engine()
        reference = settings.corpus.reference
        corrected = reference and reference.is_dir() and digest_folder(label_folder(reference), settings.corpus)
        run.depends_on(digest_folder(path, settings.corpus), corrected)
        if record := run.unchanged():
            return result_of(record, run.output)
        corpus = read_for_training(run, path)
        model, segmentations, skipped = train_in(run, corpus)
        return run.finish(corpus, segmentations, skipped, _in_model_folder(model_files(model)), method=settings.recipe)


def align_corpus(path: Path, model: Path | None, output: Path | None, settings: Settings) -> Result:
    """With no `model`, the starter models."""
    saved = load_model(model) if model else builtin_model(settings)
    settings = saved.settings_for(settings)
    with Run("align", output or _default_output(path), corpus=path, settings=settings) as run:
        run.choose_engine()
        lexicon = saved.lexicon and saved.lexicon.text
        refiner = saved.refiner and model_files(saved)
        run.depends_on(digest_folder(path, settings.corpus), saved.trained, saved.phone_set, lexicon, refiner)
        if record := run.unchanged():
            return result_of(record, run.output)
        spelling = saved.phone_set if model else None
        corpus = run.read(
            partial(read_corpus, path, settings.corpus, phone_set=spelling, fallback_lexicon=saved.lexicon)
        )
        _, segmentations, skipped = segment_in(run, corpus, saved)
        if saved.refiner:
            from orchestrator.workflows.refining import refine_aligned

            segmentations = refine_aligned(saved.refiner, corpus, segmentations, run.journal, run.threads())
        # Models that an earlier run trained into this folder are not this run's to remove.
        kept = {file.name: file.read_bytes() for file in existing_files(run.output / "model")}
        return run.finish(corpus, segmentations, skipped, _in_model_folder(kept), method=settings.recipe)


def read_for_training(run: Run, path: Path) -> Corpus:
    corpus, reference = run.read(partial(read_corpus, path, run.settings.corpus)), run.settings.corpus.reference
    return add_references(corpus, reference, run.settings) if reference and corpus.utterances else corpus


def train_in(run: Run, corpus: Corpus) -> tuple[SavedModel, dict[str, Segmentation], list[Skip]]:
    """With corrected files, `precise` also keeps their boundaries and refines the others."""
    settings, refiner = run.settings, None
    trained, segmentations, skipped = segment_in(run, corpus, None)
    if settings.corpus.reference and settings.recipe == "precise":
        from orchestrator.workflows.refining import follow_corrections

        segmentations, refiner = follow_corrections(run, corpus, segmentations, settings.corpus.reference)
    return SavedModel(trained, corpus.phone_set, settings, corpus.lexicon, refiner), segmentations, skipped


def segment_in(run: Run, corpus: Corpus, saved: SavedModel | None) -> "Segmented":
    from orchestrator.recipes.segmenting import segment_utterances

    require_results(corpus, corpus.utterances, corpus.skipped)
    minutes = ticks_to_seconds(sum(utterance.duration for utterance in corpus.utterances)) / 60
    log.info("recipe: %s; %d utterances, %.1f minutes", run.settings.recipe, len(corpus.utterances), minutes)
    with run.context(corpus) as context:
        return (
            segment_utterances(context, saved.trained, saved.phone_set) if saved else segment_utterances(context, None)
        )


def _in_model_folder(files: Mapping[str, bytes]) -> dict[str, bytes]:
    return {f"model/{name}": data for name, data in files.items()}


def _default_output(path: Path) -> Path:
    place = path.resolve() if path.name in ("", "..") else path
    # Beside a single file would be inside its corpus.
    return place.with_name(f"{place.name}-segmented") if path.is_dir() else Path(f"{path.stem}-segmented")
