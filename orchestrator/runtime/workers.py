"""Running independent tasks on all cores."""

import operator
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from threadpoolctl import ThreadpoolController

from orchestrator.core.parallel import Outcome, Task, Workers
from orchestrator.runtime.forks import can_fork, forked

_LIMITING, _holders = threading.Lock(), 0
_limiter: Any = None
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_LIMITING.acquire, after_in_parent=_LIMITING.release, after_in_child=_LIMITING.release)


@dataclass(frozen=True, slots=True)
class _Pool:
    threads: Executor
    call: Callable[[Callable[[Any], Any], Any], Any]

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        return self.threads.map(partial(self.call, function), tasks)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limit_threads() -> Iterator[None]:
    """Hold BLAS to one thread, until the last caller leaves.

    More would fight the workers, make sums depend on the number of cores, and hang if another thread forks.
    """
    global _holders, _limiter
    with _LIMITING:
        _limiter = _limiter if _holders else _libraries().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _LIMITING:
            _holders -= 1
            if not _holders:
                _limiter.restore_original_limits()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  The kernels use scipy's BLAS, which can only be limited once it is loaded.

    return ThreadpoolController()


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
