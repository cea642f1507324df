"""What every stage works with."""

import shutil
import tempfile
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.journal import Journal, WatchedWorkers
from orchestrator.core.parallel import IN_ORDER, Outcome, Workers, shard
from orchestrator.corpus.records import Corpus
from orchestrator.engines.cached import CachedEngine
from orchestrator.engines.choice import NATIVE, EngineChoice
from orchestrator.engines.steps import Arrays, Steps, cut, join
from orchestrator.engines.store import FolderStore, MemoryStore
from orchestrator.settings.root import Settings

Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class Context:
    corpus: Corpus
    settings: Settings
    engine: CachedEngine
    workers: WatchedWorkers
    site: "Site | None" = None
    """Only for a corpus that is too large to keep all its features."""
    memo: dict[object, Any] = field(default_factory=dict, init=False)
    """What stages derive from this corpus alone."""

    @classmethod
    def open(cls, corpus: Corpus, settings: Settings, engine: EngineChoice, steps: Steps, workers: Workers) -> Self:
        watched = WatchedWorkers(workers, steps.journal)
        return cls(corpus, settings, CachedEngine(engine, steps, watched), watched)

    @classmethod
    def in_memory(cls, corpus: Corpus, settings: Settings) -> Self:
        """On the native engine and the calling thread. Nothing is written, and no process is started."""
        return cls.open(corpus, settings, NATIVE, Steps(MemoryStore(), Journal()), IN_ORDER)

    @property
    def steps(self) -> Steps:
        return self.engine.steps

    @property
    def journal(self) -> Journal:
        return self.engine.steps.journal

    def on(self, corpus: Corpus) -> Self:
        """For a part of the corpus, whose phone inventory stays that of the whole."""
        return replace(self, corpus=replace(corpus, inventory=self.corpus.inventory))

    def with_training(self, **changes: object) -> Self:
        training = self.settings.training.model_copy(update=changes)
        return replace(self, settings=self.settings.model_copy(update={"training": training}))

    def only(self, names: Container[str]) -> Self:
        """For the named utterances, with what has been derived from all of them."""
        part = replace(self, corpus=self.corpus.only(names))
        if len(part.corpus.utterances) == len(self.corpus.utterances):
            return self
        part.memo.update(self.memo)
        return part

    def meanwhile(self, chore: Callable[[], object]) -> None:
        """Fill `memo` ahead of need, while the workers are next busy. It may never happen."""
        self.workers.chores.append(chore)

    def map_cached(
        self, title: str, function: "partial[NDArray[Any]]", items: Sequence[Item], frames: Callable[[Item], int]
    ) -> list[NDArray[Any]]:
        """`function(feature store, item)` for each item, on the workers, as one cached step.

        `function` binds keywords only. They and the items are the step's inputs, so they must not hold paths.
        """

        def compute(_: str) -> Arrays:
            task = partial(_each, partial(function, self.steps.store))
            results = [result for part in self.workers.map(task, shard(items, frames)) for result in part]
            return {"sizes": np.array([len(result) for result in results], int), "values": join(results)}

        inputs = (function.func.__module__, function.func.__name__, function.keywords, items)
        stored = self.steps.run(title.split()[0], title, inputs, compute)
        return cut(stored["values"], stored["sizes"].tolist())

    def map_parts(
        self, function: Callable[["Context", Item], Outcome], parts: Sequence[Item], *, share: bool = False
    ) -> Iterator[Outcome]:
        """`function(context, part)` for each part of the corpus, in order.

        The workers share each step of a small corpus. Of a large one, each takes whole parts; but with `share`, not if
        they outnumber the parts.
        """
        if not self.site:
            return (function(self, part) for part in parts)
        empty = Corpus(self.corpus.root, (), self.corpus.phone_set, inventory=self.corpus.inventory)
        run = partial(self.site.run, function, empty, self.settings)
        if share and len(parts) < self.site.jobs:
            return (run(part, self.workers) for part in parts)
        return self.workers.map(run, parts)


class Site(NamedTuple):
    """What a worker needs to open a context of its own."""

    engine: EngineChoice
    kept: FolderStore
    """OUT/steps, which has the features of the training sample."""
    scratch: Path
    jobs: int

    def run(
        self,
        function: Callable[[Context, Item], Outcome],
        corpus: Corpus,
        settings: Settings,
        part: Item,
        workers: Workers | None = None,
    ) -> Outcome:
        """Call `function` with features that last as long as it does. HTK and other `workers` need them as files."""
        folder = None if self.engine.in_process and not workers else Path(tempfile.mkdtemp(dir=self.scratch))
        steps = Steps(FolderStore(folder, self.kept) if folder else MemoryStore(self.kept), Journal())
        context = Context.open(corpus, settings, self.engine, steps, workers or IN_ORDER)
        outcome = function(replace(context, site=self), part)
        # After a failure it stays, since the error names HTK's log.
        if folder:
            shutil.rmtree(folder)
        return outcome


def _each(function: Callable[[Item], NDArray[Any]], items: Sequence[Item]) -> list[NDArray[Any]]:
    return [function(item) for item in items]
