"""`segment` and `align`. The kernels' libraries are imported only once a corpus has to be read."""

import importlib
import logging
import operator
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from orchestrator.corpus.reader import export_lexicon, read_corpus
from orchestrator.corpus.records import Corpus, Skip
from orchestrator.corpus.references import add_references
from orchestrator.errors import InputError
from orchestrator.fingerprints import fingerprint
from orchestrator.forks import can_fork
from orchestrator.journal import Journal
from orchestrator.models import Trained
from orchestrator.output.folder import OutputFolder
from orchestrator.pipeline.engine_choice import EngineChoice, choose_engine, open_context
from orchestrator.pipeline.record import (
    RECORD,
    Result,
    earlier_result,
    format_record,
    library_versions,
    make_record,
    result_of,
)
from orchestrator.pipeline.saved_model import existing_files, load_model, model_files
from orchestrator.pipeline.stand_ins import borrow_models
from orchestrator.pipeline.unchanged import outline, unchanged_result
from orchestrator.settings.root import Settings
from orchestrator.timing import ticks_to_seconds
from orchestrator.workers import available_cores, local_pool

log = logging.getLogger(__name__)
_Files = Iterable[tuple[str, bytes]]
_SKIPS_SHOWN = 10
_UNCHANGED = "nothing has changed since the last run"
# The results do not depend on these, or do so only through what is hashed beside them.
_UNDECIDING: dict[str, Any] = {"jobs": True, "scheduler": True, "engine": True, "corpus": {"lexicon"}}


def segment_corpus(path: Path, output: Path | None, settings: Settings) -> Result:
    engine, journal = _begin(settings)
    key, files = outline(path, settings.corpus, _decisions(settings, engine))
    if result := unchanged_result(path, output or _default_output(path), key, files):
        log.info(_UNCHANGED)
        return result
    with journal.step("reading the corpus"):
        corpus = _read(partial(read_corpus, path, settings.corpus), settings)
        if settings.corpus.reference and corpus.utterances:
            corpus = add_references(corpus, settings.corpus.reference, settings)

    def saved(trained: Trained) -> _Files:
        return model_files(trained, corpus.phone_set, settings, export_lexicon(path, settings.corpus))

    with _output_folder(path, output, corpus) as folder:
        return _run(corpus, settings, engine, journal, folder, saved, outline=key)


def align_corpus(path: Path, model: Path, output: Path | None, settings: Settings) -> Result:
    engine, journal = _begin(settings)
    saved = load_model(model)
    spelling = saved.settings.corpus if not (settings.corpus.language or settings.corpus.letters) else settings.corpus
    reading = settings.corpus.model_copy(update={"language": spelling.language, "letters": spelling.letters})
    settings = settings.model_copy(
        update={"recipe": saved.settings.recipe, "training": saved.settings.training, "corpus": reading}
    )
    with journal.step("reading the corpus"):
        reader = partial(read_corpus, path, reading, phone_set=saved.phone_set, fallback_lexicon=saved.lexicon)
        corpus, stand_ins = borrow_models(_read(reader, settings), saved.trained.models)

    with _output_folder(path, output, corpus) as folder:
        # Models that an earlier run trained into this folder are not this run's to remove.
        kept = [(f"model/{file.name}", file.read_bytes()) for file in existing_files(folder.path / "model")]
        return _run(corpus, settings, engine, journal, folder, lambda _: kept, saved.trained, stand_ins)


def _begin(settings: Settings) -> tuple[EngineChoice, Journal]:
    engine = choose_engine(settings)
    log.info("%s", engine)
    return engine, Journal()


def _read(reader: Callable[..., Corpus], settings: Settings) -> Corpus:
    """With a core to spare, the kernels' libraries are loaded meanwhile, which takes as long as an hour of speech."""
    jobs = settings.jobs or available_cores()
    if jobs == 1 or not can_fork():
        return reader(jobs=jobs)
    with local_pool(2, processes=True) as pool:
        outcomes = pool.map(operator.call, [partial(reader, jobs=jobs - 1)])
        importlib.import_module("orchestrator.pipeline.segmenting")
        importlib.import_module("orchestrator.jit").start_runtime()
        return next(outcomes)


def _output_folder(path: Path, output: Path | None, corpus: Corpus) -> OutputFolder:
    _require_results(corpus, corpus.utterances, corpus.skipped)
    return OutputFolder(output or _default_output(path), corpus=path)


def _default_output(path: Path) -> Path:
    place = path.resolve() if path.name in ("", "..") else path
    # Beside a single file would be inside its corpus.
    return place.with_name(f"{place.name}-segmented") if path.is_dir() else Path(f"{path.stem}-segmented")


def _decisions(settings: Settings, engine: EngineChoice) -> tuple[dict[str, str], dict[str, Any]]:
    """The versions and the settings that the results depend on."""
    versions = library_versions() | ({"htk": engine.version} if engine.version else {})
    return versions, settings.model_dump(mode="json", exclude=_UNDECIDING)


def _require_results(corpus: Corpus, results: object, skipped: Iterable[Skip]) -> None:
    if not results:
        causes = [f"\n  {skip}" for skip in skipped]
        more = f"\n  and {len(causes) - _SKIPS_SHOWN} more; `validate` lists them" * (len(causes) > _SKIPS_SHOWN)
        raise InputError(f"{corpus.root}: no recording can be segmented{''.join(causes[:_SKIPS_SHOWN])}{more}")


def _run(
    corpus: Corpus,
    settings: Settings,
    engine: EngineChoice,
    journal: Journal,
    folder: OutputFolder,
    saved: Callable[[Trained], _Files],
    trained: Trained | None = None,
    stand_ins: Mapping[str, str] | None = None,
    outline: str = "",
) -> Result:
    versions, deciding = _decisions(settings, engine)
    inputs = (sorted(corpus.hashes.items()), [str(skip) for skip in corpus.skipped], corpus.warnings)
    key = fingerprint(versions, deciding, inputs, corpus.phone_set, trained)
    if folder.intact() and (result := earlier_result(folder.path, key)):
        log.info(_UNCHANGED)
        return result
    minutes = ticks_to_seconds(sum(utterance.duration for utterance in corpus.utterances)) / 60
    log.info("recipe: %s; %d utterances, %.1f minutes", settings.recipe, len(corpus.utterances), minutes)
    header: dict[str, Any] = {"command": "align" if trained else "segment", "engine": engine.name}
    header |= {"versions": versions, "fingerprint": key, "outline": outline}

    from orchestrator.output.render import render_outputs
    from orchestrator.pipeline.segmenting import segment_utterances
    from orchestrator.report.page import RunSummary, render_report

    with open_context(corpus, settings, folder.path / "steps", journal, stand_ins=stand_ins) as context:
        trained, segmentations, failed = segment_utterances(context, trained)
    skipped = sorted({*corpus.skipped, *failed})
    _require_results(corpus, segmentations, skipped)
    with journal.step("writing"):
        speakers = {utterance.recording.name: utterance.speaker for utterance in corpus.utterances}
        summary = RunSummary(engine.name, settings.recipe, journal.training, skipped, journal.warnings)
        files = dict(render_outputs(segmentations, settings.output, speakers=speakers))
        files |= {"report.html": render_report(corpus, segmentations, summary), **dict(saved(trained))}
    flagged = [name for name, segmentation in segmentations.items() if segmentation.flagged]
    record = make_record(
        corpus, settings, journal, header=header, segmented=list(segmentations), flagged=flagged, skipped=skipped
    )
    return result_of(record, folder.path, folder.publish([*files.items(), (RECORD, format_record(record))]))
