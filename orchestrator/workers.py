"""Running independent tasks on all cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
# A minute of speech at 4 ms: long enough to hide a task's overhead, short enough to spread small corpora.
_SHARD_FRAMES = 15_000


class Workers(Protocol):
    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Outcomes in the order of the tasks. Both can be pickled, and a task may be run twice."""


class Threads:
    """Threads suffice: the kernels release the GIL, and HTK runs in processes of its own."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        return self._pool.map(function, tasks)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def limit_threads() -> AbstractContextManager[object]:
    """BLAS threads would fight the workers, and make sums depend on the number of cores."""
    import scipy.linalg  # noqa: F401  The kernels use scipy's BLAS, which can only be limited once it is loaded.

    return threadpool_limits(1)


@contextmanager
def local_workers(jobs: int) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(jobs)
    try:
        with limit_threads():
            yield Threads(pool)
    finally:
        pool.shutdown(cancel_futures=True)


def shard(items: Sequence[Task], frames: Callable[[Task], int]) -> list[list[Task]]:
    """Consecutive groups of similar size. They depend on the data alone, so sums do not depend on --jobs."""
    shards: list[list[Task]] = []
    filled = _SHARD_FRAMES
    for item in items:
        if filled >= _SHARD_FRAMES:
            shards.append([])
            filled = 0
        shards[-1].append(item)
        filled += frames(item)
    return shards
