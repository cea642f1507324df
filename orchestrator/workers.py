"""Running independent tasks on all cores."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

from orchestrator.errors import EngineError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
# A minute of speech at 4 ms: long enough to hide a task's overhead, short enough to spread small corpora.
_SHARD_FRAMES = 15_000
_PR_SET_PDEATHSIG = 1


class Workers(Protocol):
    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Outcomes in the order of the tasks. Both can be pickled, and a task may be run twice."""


class _Pool:
    def __init__(self, pool: Executor) -> None:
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
def local_workers(jobs: int, *, processes: bool = False) -> Iterator[Workers]:
    """A pool for work with kernels."""
    with limit_threads(), local_pool(jobs, processes=processes) as workers:
        yield workers


@contextmanager
def local_pool(jobs: int, *, processes: bool) -> Iterator[Workers]:
    """Threads start at once and share the loaded kernels, but wait on each other for the GIL between kernels."""
    forked = _forked_pool(jobs) if processes and jobs > 1 and can_fork() else None
    pool, others = forked or ThreadPoolExecutor(jobs), set(multiprocessing.active_children())
    try:
        yield _Pool(pool)
    except BaseException as error:
        for child in set(multiprocessing.active_children()) - others if forked else ():
            child.kill()
        if isinstance(error, BrokenProcessPool):
            raise EngineError("a worker was killed, perhaps for lack of memory; try fewer --jobs") from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def can_fork() -> bool:
    """Whether it is safe. A new interpreter instead would take too long to import, and run the caller's script."""
    return sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.current_process().daemon


def _forked_pool(jobs: int) -> Executor | None:
    try:
        return ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _follow_parent, (os.getpid(),))
    except (OSError, NotImplementedError):  # no shared memory for its locks
        return None


def _follow_parent(parent: int) -> None:
    """The parent handles Ctrl-C, and if it is killed outright, so is this process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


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
