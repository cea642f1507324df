"""What a run did: progress for the user now, and times and causes for run.json."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from tqdm import tqdm

from orchestrator.core.parallel import Outcome, Task, Workers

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

    @contextmanager
    def step(self, name: str) -> Iterator[StepRecord]:
        record, start = StepRecord(name), time.perf_counter()
        self.steps.append(record)
        yield record
        record.seconds = round(time.perf_counter() - start, 3)
        if not _shows_bars():
            log.info("%s: %s", name, "cached" if record.cached else f"{record.seconds:.1f} s")

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


@dataclass(frozen=True, slots=True)
class WatchedWorkers:
    """Workers whose progress shows on a terminal, under the name of the current step."""

    workers: Workers
    journal: Journal
    chores: list[Callable[[], object]] = field(default_factory=list)
    """For the calling thread to do while the workers are next busy."""

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        outcomes = self.workers.map(function, tasks)
        while self.chores:
            self.chores.pop()()
        if not (_shows_bars() and self.journal.steps):
            return outcomes
        title = f"step {len(self.journal.steps)}: {self.journal.steps[-1].name}"
        return iter(tqdm(outcomes, title, len(tasks), leave=False, unit="part"))


def _shows_bars() -> bool:
    return sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
