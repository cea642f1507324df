"""`reproduce`: running experiments, each into a folder of its own."""

import importlib
import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.fingerprints import fingerprint
from orchestrator.journal import Journal
from orchestrator.output.folder import OutputFolder
from orchestrator.pipeline.engine_choice import choose_engine, open_context
from orchestrator.pipeline.record import library_versions
from orchestrator.reproduction import Experiment
from orchestrator.reproduction.bench import Bench
from orchestrator.reproduction.material import Material
from orchestrator.reproduction.records import UnfitCorpusError
from orchestrator.reproduction.rendering import JSON, MARKDOWN, render_table
from orchestrator.settings.root import Settings

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    name: str
    markdown: str = ""
    record: dict[str, Any] | None = None
    """None if the experiment could not run on this corpus."""
    cause: str = ""


def reproduce(
    material: Material, experiments: Sequence[Experiment], output: Path, settings: Settings
) -> Iterator[Outcome]:
    """Each outcome as soon as it is stored. A table that is in `output` for the same inputs is not computed again."""
    corpus, engine = material.corpus, choose_engine(settings)
    versions = library_versions() | ({"htk": engine.version} if engine.version else {})
    deciding = settings.model_dump(mode="json", exclude={"jobs": True, "engine": True, "corpus": {"lexicon"}})
    key = fingerprint(versions, deciding, material.name, sorted(corpus.hashes.items()), corpus.phone_set)
    journal = Journal()
    with OutputFolder(output, corpus=corpus.root), ExitStack() as stack:

        @cache
        def bench() -> Bench:
            return Bench(material, stack.enter_context(open_context(corpus, settings, output / "steps", journal)))

        for experiment in experiments:
            place = output / experiment.name
            if stored := _stored(experiment.name, OutputFolder(place, corpus=corpus.root), key):
                log.info("%s: nothing has changed since the last run", experiment.name)
                yield stored
                continue
            log.info("%s", experiment.name)
            paper = importlib.import_module(f"{__package__}.{experiment.paper.replace('-', '_')}")
            journal.warnings.clear()
            try:
                table = getattr(paper, experiment.part.replace("-", "_"))(bench())
            except UnfitCorpusError as error:
                yield Outcome(experiment.name, cause=str(error))
                continue
            for warning in journal.warnings:
                log.warning("warning: %s: %s", experiment.name, warning)
            header = {"name": experiment.name, "source": paper.SOURCE, "engine": engine.name}
            files = dict(render_table(table, header | {"versions": versions, "fingerprint": key}))
            with OutputFolder(place, corpus=corpus.root) as folder:
                for warning in folder.publish(files.items()):
                    log.warning("warning: %s/%s", experiment.name, warning)
            yield Outcome(experiment.name, files[MARKDOWN].decode(), json.loads(files[JSON]))


def _stored(name: str, folder: OutputFolder, key: str) -> Outcome | None:
    try:
        record = json.loads((folder.path / JSON).read_bytes())
        if folder.intact() and record["fingerprint"] == key:
            return Outcome(name, (folder.path / MARKDOWN).read_text("utf-8"), record)
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None
