"""Steps: pieces of work whose results are arrays, which a run may keep."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.journal import Journal
from orchestrator.engines.store import FeatureStore

Arrays = Mapping[str, NDArray[Any]]
FEATURES, SHARDS, RECORDS = "features", "shards", "records"


@dataclass(slots=True)
class Steps:
    """Computes each step when asked, and keeps only features. A run's `StepCache` keeps the results too."""

    store: FeatureStore
    journal: Journal
    used_files: set[str] = field(default_factory=set)
    """Features and results of shards that are still of use."""
    whole: set[str] = field(default_factory=set)
    """Features whose checksums have been verified."""
    memo: dict[object, Any] = field(default_factory=dict)
    """What has been derived from the features, by their names."""
    numbers: Iterator[int] = field(default_factory=count)

    def run(self, kind: str, title: str, inputs: Iterable[object], compute: Callable[[str], Arrays]) -> Arrays:
        """The result of `compute`, which depends on `inputs` alone and is given the name of the step's folder."""
        return compute(f"{kind}-{next(self.numbers)}")

    def make_features(self, title: str, files: Collection[str], write: Callable[[str, set[str]], None]) -> None:
        """Have `write`, given a folder's name, make those `files` that are not there whole."""
        if missing := self.missing(files):
            write(f"extract-{next(self.numbers)}", missing)

    def missing(self, files: Collection[str]) -> set[str]:
        self.whole.update([file for file in files if file not in self.whole and self.store.has(file)])
        return set(files) - self.whole


def join(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Arrays end to end, for storing."""
    return np.concatenate(parts) if parts else np.empty(0)


def cut(joined: NDArray[Any], sizes: Iterable[int]) -> list[NDArray[Any]]:
    """Undo `join`."""
    parts, start = [], 0
    for size in sizes:
        parts.append(joined[start : start + size])
        start += size
    return parts
