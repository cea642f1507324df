"""`segment` and `align`. The kernels' libraries are imported only once a corpus has to be read."""

import logging
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import ticks_to_seconds
from orchestrator.corpus.corrections import label_folder
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus, LexiconText, Skip, require_results
from orchestrator.corpus.references import add_references
from orchestrator.language.phones import PhoneSet
from orchestrator.runtime.inputs import digest_folder
from orchestrator.runtime.record import Result, result_of
from orchestrator.runtime.run import Run
from orchestrator.runtime.saved_model import SavedModel, builtin_model, existing_files, load_model, model_files
from orchestrator.settings.root import Settings
from orchestrator.streaming.reading import Sharded, open_corpus
from orchestrator.training.starter import shares_starter_features

if TYPE_CHECKING:
    from orchestrator.recipes.segmenting import Segmented

log = logging.getLogger(__name__)


def segment_corpus(path: Path, output: Path | None, settings: Settings) -> Result:
    with Run("segment", output or _default_output(path), corpus=path, settings=settings) as run:
        run.choose_engine()
        reference = settings.corpus.reference
        corrected = reference and reference.is_dir() and digest_folder(label_folder(reference), settings.corpus)
        streams = settings.recipe == "precise" and not reference
        if record := _unchanged(run, path, (corrected,), streams=streams):
            return result_of(record, run.output)
        found = _open(run, (corrected,), path) if streams else read_for_training(run, path)
        if isinstance(found, Sharded):
            return _stream(run, (corrected,), found, None)
        model, segmentations, skipped = train_in(run, found)
        return run.finish(found, segmentations, skipped, _in_model_folder(model_files(model)), method=settings.recipe)


def align_corpus(path: Path, model: Path | None, output: Path | None, settings: Settings) -> Result:
    """With no `model`, the starter models."""
    saved = load_model(model) if model else builtin_model(settings)
    settings = saved.settings_for(settings)
    with Run("align", output or _default_output(path), corpus=path, settings=settings) as run:
        run.choose_engine()
        inputs = (
            saved.trained,
            saved.phone_set,
            saved.lexicon and saved.lexicon.text,
            saved.refiner and model_files(saved),
        )
        streams = shares_starter_features(saved.trained) and not saved.refiner
        if record := _unchanged(run, path, inputs, streams=streams):
            return result_of(record, run.output)
        spelling = saved.phone_set if model else None
        whole = partial(read_corpus, path, settings.corpus, phone_set=spelling, fallback_lexicon=saved.lexicon)
        found = _open(run, inputs, path, spelling, saved.lexicon) if streams else run.read(whole)
        if isinstance(found, Sharded):
            return _stream(run, inputs, found, saved)
        _, segmentations, skipped = segment_in(run, found, saved)
        if saved.refiner:
            from orchestrator.workflows.refining import refine_aligned

            segmentations = refine_aligned(saved.refiner, found, segmentations, run.journal, run.threads())
        return run.finish(found, segmentations, skipped, _earlier_models(run), method=settings.recipe)


def _unchanged(run: Run, path: Path, inputs: tuple[object, ...], *, streams: bool) -> dict[str, Any] | None:
    """A first run that `streams` gets the corpus's digest as it reads, and so reads each file once less."""
    if streams and not run.repeated:
        return None
    run.depends_on(digest_folder(path, run.settings.corpus), *inputs)
    return run.unchanged()


def _open(
    run: Run,
    inputs: tuple[object, ...],
    path: Path,
    spelling: PhoneSet | None = None,
    lexicon: LexiconText | None = None,
) -> Corpus | Sharded:
    found = run.read(partial(open_corpus, path, run.settings.corpus, spelling, lexicon))
    if isinstance(found, Sharded):
        return found
    run.depends_on(found[1], *inputs)
    return found[0]


def _stream(run: Run, inputs: tuple[object, ...], sharded: Sharded, saved: SavedModel | None) -> Result:
    from orchestrator.workflows.streamed import stream_corpus

    model, digest, corpus, segmentations, skipped, output = stream_corpus(run, sharded, saved)
    run.depends_on(digest, *inputs)
    files = _earlier_models(run) if saved else _in_model_folder(model_files(model))
    return run.finish(corpus, segmentations, skipped, files, method=run.settings.recipe, output=output)


def _earlier_models(run: Run) -> dict[str, bytes]:
    """Models that an earlier run trained into this folder are not this run's to remove."""
    return _in_model_folder({file.name: file.read_bytes() for file in existing_files(run.output / "model")})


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
    count = len(corpus.utterances)
    length = f"{minutes:.1f} minutes" if minutes >= 1 else f"{60 * minutes:.1f} seconds"
    log.info("recipe: %s; %d utterance%s, %s", run.settings.recipe, count, "s" * (count > 1), length)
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
