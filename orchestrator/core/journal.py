"""What a run did: progress for the user now, and times and causes for run.json."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from orchestrator.core.parallel import Outcome, Task, Workers
from orchestrator.core.progress import REFINING_STAGES, STAGES, Progress

log = logging.getLogger(__name__)


@dataclass(slots=True)
class StepRecord:
    name: str
    seconds: float = 0.0
    cached: bool = False


@dataclass(slots=True)
class Journal:
    steps: list[StepRecord] = field(default_factory=list)
    training: list[tuple[str, float]] = field(default_factory=list)
    """For each pass, its stage and the log likelihood per frame."""
    causes: dict[str, str] = field(default_factory=dict)
    """Why an utterance last failed, by its name. It is skipped only if it has no result in the end."""
    warnings: list[str] = field(default_factory=list)
    measures: dict[str, Any] = field(default_factory=dict)
    """Figures for run.json."""
    progress: Progress = field(default_factory=Progress, compare=False)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """One of the few parts of a run that users are told of. `core.progress` lists them."""
        first, start = len(self.steps), time.perf_counter()
        with self.progress.stage(name, shown=_shows_bars()):
            yield
        if steps := self.steps[first:]:
            log.info("%s: %s", name, _took(time.perf_counter() - start, all(step.cached for step in steps)))

    @contextmanager
    def step(self, name: str) -> Iterator[StepRecord]:
        """A step with the name of a stage is that whole stage."""
        whole = name in STAGES or name in REFINING_STAGES
        with self.stage(name) if whole else nullcontext():
            record, start = StepRecord(name), time.perf_counter()
            self.progress.begin_step(name, first=all(step.name != name for step in self.steps))
            self.steps.append(record)
            yield record
            record.seconds = round(time.perf_counter() - start, 3)
        if not whole:
            log.debug("  %s: %s", name, _took(record.seconds, record.cached))

    def warn(self, *messages: str) -> None:
        self.warnings = list(dict.fromkeys((*self.warnings, *messages)))


@dataclass(frozen=True, slots=True)
class WatchedWorkers:
    """Workers whose tasks count towards the progress of the current step."""

    workers: Workers
    journal: Journal
    chores: list[Callable[[], object]] = field(default_factory=list)
    """For the calling thread to do while the workers are next busy."""

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        outcomes = self.workers.map(function, tasks)
        while self.chores:
            self.chores.pop()()
        return self._counted(outcomes, len(tasks))

    def _counted(self, outcomes: Iterator[Outcome], count: int) -> Iterator[Outcome]:
        for done, outcome in enumerate(outcomes, 1):
            self.journal.progress.advance(done / count)
            yield outcome


def _took(seconds: float, cached: bool) -> str:
    return "cached" if cached else f"{seconds:.1f} s"


def _shows_bars() -> bool:
    return log.isEnabledFor(logging.INFO) and sys.stderr is not None and sys.stderr.isatty()
