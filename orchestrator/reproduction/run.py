"""`reproduce`: running experiments, each into a folder of its own."""

import importlib
import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.reproduction import WITH_VOICES, Experiment
from orchestrator.reproduction.context import ExperimentContext, Listening
from orchestrator.reproduction.material import Material
from orchestrator.reproduction.records import UnfitCorpusError
from orchestrator.reproduction.rendering import JSON, MARKDOWN, render_table
from orchestrator.runtime.inputs import digest
from orchestrator.runtime.run import Run
from orchestrator.settings.root import Settings

log = logging.getLogger(__name__)


class TableOutcome(NamedTuple):
    name: str
    markdown: str = ""
    record: dict[str, Any] | None = None
    """None if the experiment could not run on this corpus."""
    cause: str = ""


def reproduce(
    material: Material,
    experiments: Sequence[Experiment],
    output: Path,
    settings: Settings,
    sentences: Sequence[str] = (),
    answers: Sequence[Path] = (),
) -> Iterator[TableOutcome]:
    """Each outcome as soon as it is stored. A table that is in `output` for the same inputs is not computed again."""
    corpus = material.corpus
    with Run("reproduce", output, corpus=corpus.root, settings=settings) as run, ExitStack() as stack:
        run.choose_engine()
        run.depends_on(material.name, sorted(corpus.hashes.items()), corpus.phone_set)
        run.lock()

        listening = Listening((output / "voices").absolute(), sentences, answers)
        long = sum(u.duration for u in corpus.utterances) * any(e.name in WITH_VOICES for e in experiments)

        @cache
        def context() -> ExperimentContext:
            return ExperimentContext(material, stack.enter_context(run.context(corpus, long)), listening)

        for experiment in experiments:
            with run.part(experiment.name) as part:
                if experiment.name in WITH_VOICES:
                    given = [digest(file) for file in answers if experiment.name == WITH_VOICES[1]]
                    part.depends_on(run.header["fingerprint"], sentences, given)
                if record := part.unchanged(JSON):
                    yield TableOutcome(experiment.name, (part.output / MARKDOWN).read_text("utf-8", "replace"), record)
                    continue
                log.info("%s", experiment.name)
                paper = importlib.import_module(f"{__package__}.{experiment.paper.replace('-', '_')}")
                run.journal.warnings.clear()
                try:
                    table = getattr(paper, experiment.part.replace("-", "_"))(context())
                except UnfitCorpusError as error:
                    yield TableOutcome(experiment.name, cause=str(error))
                    continue
                files = dict(render_table(table, {"name": experiment.name, "source": paper.SOURCE, **run.header}))
                for warning in (*run.journal.warnings, *part.folder.publish(files.items())):
                    log.warning("warning: %s: %s", experiment.name, warning)
                yield TableOutcome(experiment.name, files[MARKDOWN].decode(), json.loads(files[JSON]))
