"""Running independent tasks on all cores."""

import operator
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from orchestrator.core.container import most_workers
from orchestrator.core.parallel import Outcome, Task, Workers
from orchestrator.runtime.forks import can_fork, forked


@dataclass(frozen=True, slots=True)
class _Pool:
    threads: Executor
    call: Callable[[Callable[[Any], Any], Any], Any]

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        return self.threads.map(partial(self.call, function), tasks)


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(cores, most_workers()))


def limit_threads() -> AbstractContextManager[object]:
    """BLAS threads would fight the workers, and make sums depend on the number of cores.

    It holds for the libraries that are loaded by now, so code that uses scipy's own BLAS is imported first.
    """
    return threadpool_limits(1)


@contextmanager
def local_workers(jobs: int, *, processes: bool = False) -> Iterator[Workers]:
    """A pool for work with kernels."""
    with limit_threads(), local_pool(jobs, processes=processes) as workers:
        yield workers


@contextmanager
def local_pool(jobs: int, *, processes: bool) -> Iterator[Workers]:
    """Threads start at once and share the loaded kernels, but wait on each other for the GIL between kernels."""
    threads = ThreadPoolExecutor(jobs)
    try:
        with forked(jobs) if processes and jobs > 1 and can_fork() else nullcontext(operator.call) as call:
            yield _Pool(threads, call)
    finally:
        threads.shutdown(cancel_futures=True)


@contextmanager
def in_background(function: Callable[[Task], Outcome], task: Task) -> Iterator[Callable[[], Outcome]]:
    """Start `function(task)` in a forked process, and give a way to wait for its outcome."""
    with ThreadPoolExecutor(1) as thread, forked(1) as call:
        yield thread.submit(call, function, task).result
