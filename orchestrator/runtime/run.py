"""One run of a command. It owns the lock, the check that nothing has changed, the cache, the workers and publishing."""

import importlib
import json
import logging
import operator
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self, TypeVar

from orchestrator.core.container import require_mounted
from orchestrator.core.errors import UNREADABLE, UsageError
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.journal import Journal, WatchedWorkers
from orchestrator.core.parallel import Workers
from orchestrator.core.segmentation import Segmentation
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.corpus.guessed import GUESSED_LEXICON, guessed_lexicon
from orchestrator.corpus.records import Corpus
from orchestrator.corpus.sources import name_some
from orchestrator.corrections.folder import CorrectionFolder
from orchestrator.engines.choice import EngineChoice, choose_engine, write_replay
from orchestrator.engines.store import FolderStore
from orchestrator.exports.measurements import require_parselmouth
from orchestrator.exports.sentences import describe_cleaning
from orchestrator.language.extras import g2p_versions
from orchestrator.report.correction_list import doubtful_places, praat_files, praat_rows
from orchestrator.report.findings import Findings
from orchestrator.runtime.cache import StepCache
from orchestrator.runtime.folder import OutputFolder
from orchestrator.runtime.forks import can_fork
from orchestrator.runtime.inputs import digest
from orchestrator.runtime.manifest import RECORD, holds_more_than
from orchestrator.runtime.output import Output
from orchestrator.runtime.record import Result, format_record, library_versions, make_record, result_of
from orchestrator.runtime.tables import join_tables
from orchestrator.runtime.workers import available_cores, in_background, local_pool, local_workers
from orchestrator.settings.corpus import PATH_SETTINGS
from orchestrator.settings.root import Settings

if TYPE_CHECKING:
    from orchestrator.engines.context import Context

log = logging.getLogger(__name__)
_Read = TypeVar("_Read")
# Each process loads the kernels anew, which less speech than this does not repay.
_WORTH_PROCESSES = 5 * 60 * TICKS_PER_SECOND
# The results do not depend on these, or do so only through what is hashed beside them.
_UNDECIDING: dict[str, Any] = {
    "jobs": True,
    "scheduler": True,
    "engine": True,
    "strict": True,
    "keep_model": True,
    "retrain": True,
    "compare": True,
    "corpus": {"lexicon", "rules", "corrections"},
}
_OPENERS, _COMPILERS = 4, 4
_WITHOUT_RECORD, _SCRATCH = ("syllables", "clips"), "scratch"


class Run:
    """Use it in a `with` block. OUT is created and locked when it is first needed, so bad input leaves no folder."""

    def __init__(self, command: str, output: Path, *, corpus: Path, settings: Settings | None = None) -> None:
        self.command, self.output, self.settings = command, output, settings or Settings()
        self.journal = Journal()
        self.engine: EngineChoice | None = None
        self.model: Path | None = None
        """The folder of the saved models that it uses."""
        self._corpus, self._key, self._stack = corpus, "", ExitStack()

    def __enter__(self) -> Self:
        require_mounted(self.output, self._corpus)
        lexicon = self.settings.corpus.lexicon
        if lexicon and os.path.realpath(lexicon) == os.path.realpath(self.output / GUESSED_LEXICON):
            raise UsageError(f"{lexicon}: each run writes this file anew; pass a copy of it, or another folder with -o")
        if "measurements" in self.settings.output.formats:
            require_parselmouth()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, at: TracebackType | None) -> None:
        self._stack.__exit__(kind, error, at)

    @cached_property
    def folder(self) -> OutputFolder:
        """OUT, which is locked from the first use of this until the run ends."""
        return self._stack.enter_context(OutputFolder(self.output, corpus=self._corpus))

    @cached_property
    def corrections(self) -> CorrectionFolder:
        return CorrectionFolder.of(self.settings.corpus.corrections, self.output, self._corpus)

    def lock(self) -> None:
        """Claim OUT now, before work that would be in vain if it cannot be had."""
        _ = self.folder

    @property
    def jobs(self) -> int:
        return self.settings.jobs or available_cores()

    @property
    def steps(self) -> Path:
        return (self.output / "steps").absolute()

    @cached_property
    def scratch(self) -> Path:
        """A folder for pickles, which can run code, so it has a new name each time. A stopped run's is removed."""
        self.lock()
        shutil.rmtree(self.steps / _SCRATCH, ignore_errors=True)
        return self.steps / _SCRATCH / uuid.uuid4().hex

    @property
    def header(self) -> dict[str, Any]:
        """How a record of this run begins."""
        versions = library_versions() | g2p_versions(self.settings.corpus.language)
        versions |= self.engine.versions if self.engine else {}
        engine = {"engine": self.engine.name} if self.engine else {}
        return {**engine, "versions": versions, "fingerprint": self._key}

    def choose_engine(self) -> EngineChoice:
        if not self.engine:
            self.engine = choose_engine(self.settings.engine)
            log.info("%s", self.engine)
        return self.engine

    def depends_on(self, *inputs: object) -> None:
        """Name the digests that decide the results, besides the command, the settings and the versions."""
        settings = self.settings.model_dump(mode="json", exclude=_UNDECIDING)
        # Results link to the audio, ELAN's and lhotse's by its whole path. A folder's name can be a speaker's.
        corpus, output = self._corpus.resolve(), self.output.resolve()
        whole = corpus.drive != output.drive or not {"eaf", "lhotse"}.isdisjoint(self.settings.output.formats)
        named = self._corpus.absolute()
        link = (named, output) if whole else os.path.relpath(corpus, output)
        places = link, (named.parent if named.is_file() else named).name
        self._key = fingerprint(
            self.command, self.header["versions"], settings, places, inputs, self.corrections.digest()
        )

    def part(self, name: str) -> "Run":
        """A run with the same inputs, in a folder inside this one's."""
        part = Run(self.command, self.output / name, corpus=self._corpus, settings=self.settings)
        part.engine, part._key = self.engine, self._key
        return part

    def unchanged(self, name: str = RECORD) -> dict[str, Any] | None:
        """The last run's record, if it had the same inputs and its files are all there."""
        if not os.path.isfile(self.output / name) or not self.folder.intact(name):  # noqa: PTH113  It never raises.
            return None
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            record = json.loads((self.output / name).read_bytes())
            elsewhere = record.get("elsewhere", {}).items()
            if record["fingerprint"] == self._key and all(digest(Path(file)) == old for file, old in elsewhere):
                log.info("%s: nothing has changed since the last run", self.output)
                return record
        return None

    def read(self, reader: Callable[..., _Read]) -> _Read:
        """`reader(workers=...)`. With a core to spare, the kernels are loaded meanwhile."""
        with self.journal.step("reading the corpus"):
            # Or each process would hash our code anew.
            fingerprint()
            if self.jobs == 1 or not can_fork():
                found = _with_workers(reader, self.jobs)
                uncompiled = self._load_kernels()
            else:
                with in_background(partial(_with_workers, reader), self.jobs) as outcome:
                    uncompiled, found = self._load_kernels(), outcome()
        if uncompiled is not None:
            log.info("compiling the inner loops, which takes a moment and is done only once")
            with local_pool(min(self.jobs, _COMPILERS), processes=True) as pool:
                list(pool.map(operator.call, uncompiled))
        return found

    def threads(self) -> Workers:
        """Workers for tasks that share memory. They last as long as the run."""
        return WatchedWorkers(self._stack.enter_context(local_workers(self.jobs)), self.journal)

    @contextmanager
    def context(self, corpus: Corpus, duration: int, *, large: bool = False) -> Iterator["Context"]:
        """The context for so much speech. If all goes well, OUT/steps ends up with this run's steps and no others."""
        from orchestrator.engines.context import Context, Site

        self.lock()
        engine, steps = self.choose_engine(), StepCache(self.steps, self.journal)
        site = Site(engine, FolderStore(self.steps), self.scratch, self.jobs)
        if large:
            site.scratch.mkdir(parents=True, exist_ok=True)
        processes = large or (duration > _WORTH_PROCESSES and engine.in_process)
        with self._workers([steps.root, corpus.root], processes=processes) as workers:
            yield replace(Context.open(corpus, self.settings, engine, steps, workers), site=site if large else None)
        steps.prune()
        write_replay(steps.root, steps.used)

    def finish(
        self,
        corpus: Corpus,
        segmentations: Mapping[str, Segmentation],
        findings: Findings,
        output: Output,
        *,
        method: str,
        keep: str = "",
    ) -> Result:
        """Publish the `output` with its report and its record. Earlier results in the folder `keep` stay.

        `corpus` and `segmentations` need hold only the recordings that the report shows.
        """
        from orchestrator.report.page import RunSummary, render_report

        journal, engine, overview = self.journal, self.header.get("engine", ""), output.overview
        with journal.step("writing"):
            journal.warn(*findings.warnings(), *(name_some(*note, message) for message, note in output.notes.items()))
            if self.settings.output.clean:
                journal.measures["clean"] = describe_cleaning(output.cleaning)
            acoustics = journal.measures.get("acoustics", {})
            summary = RunSummary(
                engine,
                method,
                journal.training,
                journal.warnings,
                findings,
                acoustics,
                overview,
                corpus.root.name,
                method == "precise",
            )
            places = doubtful_places(corpus, segmentations, findings.faults)
            guesses = guessed_lexicon(output.guesses, [word for word, *_ in overview.mispronounced()])
            results = {**output.files, **dict(join_tables(output.tables)), **guesses}
            results |= praat_files([*praat_rows(corpus, places, self.output, self.settings.output), *output.places])
            results["report.html"] = render_report(corpus, segmentations, summary)
        if any(UNREADABLE in skip.cause for skip in findings.skipped):
            self._key = ""
        header = {"command": self.command, **self.header, "paths": self._paths()}
        record = make_record(corpus, self.settings, journal, header=header, overview=overview, findings=findings)
        if corpus.elsewhere:
            record["elsewhere"] = {str(file): digest(file) for file in corpus.elsewhere}
        results[RECORD] = partial(format_record, record)
        kept = self.folder.publish(results.items(), output.placed.ours or None, keep)
        shutil.rmtree(self.steps / _SCRATCH, ignore_errors=True)
        return result_of(record, self.output, [*output.placed.warnings, *kept])

    def refuse_part(self) -> None:
        """Publishing would remove the results of the rest of the corpus, and replace the models and tables of all."""
        if holds_more_than(self.output, self._corpus):
            raise UsageError(
                f"{self.output}: this holds results of other recordings than {self._corpus}, which would be removed; "
                "run the whole corpus again, or choose another folder with -o"
            )

    def refuse_other_results(self) -> None:
        """Publishing replaces the last run's results, which must not be another command's."""
        if self.command in _WITHOUT_RECORD and os.path.lexists(self.output / RECORD):
            raise UsageError(f"{self.output}: this holds the results of an alignment; choose another folder with -o")
        with suppress(OSError, ValueError, KeyError, TypeError):
            if (command := json.loads((self.output / RECORD).read_bytes())["command"]) != self.command:
                raise UsageError(f"{self.output}: this holds the results of `{command}`; choose another folder with -o")

    def _paths(self) -> dict[str, str]:
        """Where the inputs lie, seen from OUT, for the commands that build on it."""
        own = {name: getattr(self.settings.corpus, name) for name in PATH_SETTINGS}
        output, places = self.output.resolve(), {"corpus": self._corpus, "model": self.model, **own}
        whole = {name: place.resolve() for name, place in places.items() if place}
        return {
            n: Path(os.path.relpath(p, output) if p.drive == output.drive else p).as_posix() for n, p in whole.items()
        }

    def _workers(self, shared: Sequence[Path], *, processes: bool) -> AbstractContextManager[Workers]:
        if self.settings.scheduler:
            from orchestrator.runtime.cluster import cluster_workers

            return cluster_workers(self.settings.scheduler, shared=shared)
        return local_workers(self.jobs, processes=processes)

    def _load_kernels(self) -> Sequence[Callable[[], None]] | None:
        """If they have never been compiled, the tasks that would do so."""
        from orchestrator.core.jit import start_runtime
        from orchestrator.recipes.warm_up import WARM_UPS

        importlib.import_module("orchestrator.recipes.precise")
        importlib.import_module("orchestrator.pipeline.publishing")
        warm_ups = WARM_UPS if self.settings.recipe == "precise" and not self.settings.scheduler else ()
        if start_runtime():
            return warm_ups
        for warm_up in warm_ups:
            warm_up()
        return None


def _with_workers(reader: Callable[..., _Read], jobs: int) -> _Read:
    """They open the audio while the reader pronounces the words."""
    with local_pool(min(jobs, _OPENERS), processes=True) as workers:
        return reader(workers=workers)
