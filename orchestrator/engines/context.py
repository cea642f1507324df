"""What every stage works with."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.journal import Journal, WatchedWorkers
from orchestrator.core.parallel import InOrder, Workers, shard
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
    memo: dict[object, Any] = field(default_factory=dict, init=False)
    """What stages derive from this corpus alone."""

    @classmethod
    def open(cls, corpus: Corpus, settings: Settings, engine: EngineChoice, steps: Steps, workers: Workers) -> Self:
        watched = WatchedWorkers(workers, steps.journal)
        return cls(corpus, settings, CachedEngine(engine, steps, watched), watched)

    @classmethod
    def in_memory(cls, corpus: Corpus, settings: Settings, earlier: FolderStore | None = None) -> Self:
        """On the native engine and the calling thread. Nothing is written, and no process is started."""
        return cls.open(corpus, settings, NATIVE, Steps(MemoryStore(earlier), Journal()), InOrder())

    @property
    def steps(self) -> Steps:
        return self.engine.steps

    @property
    def journal(self) -> Journal:
        return self.engine.steps.journal

    def only(self, names: Container[str]) -> Self:
        """For the named utterances, with what has been derived from all of them."""
        kept = tuple(utterance for utterance in self.corpus.utterances if utterance.name in names)
        if len(kept) == len(self.corpus.utterances):
            return self
        part = replace(self, corpus=replace(self.corpus, utterances=kept))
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


def _each(function: Callable[[Item], NDArray[Any]], items: Sequence[Item]) -> list[NDArray[Any]]:
    return [function(item) for item in items]
