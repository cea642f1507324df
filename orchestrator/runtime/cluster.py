"""Running tasks on a Dask cluster whose workers share our file system."""

import logging
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orchestrator.core.errors import EngineError, UsageError
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.install import install_command
from orchestrator.core.parallel import Outcome, Task, Workers, shard
from orchestrator.runtime.record import library_versions
from orchestrator.runtime.workers import limit_threads

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)
# Outcomes wait on the workers until we take them, so only this many calls are out at once.
_IN_FLIGHT = 2048
# Each call costs us milliseconds, so many tasks go in bundles, but in enough of them to even out the load.
_BUNDLES_PER_THREAD, _LARGEST_BUNDLE = 16, 8
_CONNECT_SECONDS = 15


@contextmanager
def cluster_workers(address: str, *, shared: Sequence[Path]) -> Iterator[Workers]:
    """The workers must see the `shared` paths as we do."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(f"--scheduler needs the extra `cluster`; run `{install_command('distributed')}`") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EngineError(f"{address}: no Dask scheduler answers there ({error}); check the address") from None
    with client, limit_threads():
        if not client.nthreads():
            log.info("waiting for a worker to join %s", address)
        yield _Cluster(client, address, tuple(shared))


@dataclass(frozen=True, slots=True)
class _Cluster:
    client: "Client"
    address: str
    shared: tuple[Path, ...]

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm.core import CommClosedError

        waiting: deque[Any] = deque()
        try:
            for bundle in self._bundles(tasks):
                # Bound in advance, or Dask would look for its own keys among our tuples and strings.
                call = partial(_run, _installation(), self.shared, _Bound(function, bundle))
                waiting.append(self.client.submit(call, key=f"autoseg-{uuid.uuid4().hex}"))
                if len(waiting) >= _IN_FLIGHT:
                    yield from waiting.popleft().result()
            while waiting:
                yield from waiting.popleft().result()
        except KilledWorker:
            raise EngineError(f"{self.address}: one task ended several workers; give them more memory") from None
        except (CancelledError, ClosedClientError, CommClosedError):
            raise EngineError(f"{self.address}: the scheduler was lost; run the same command to resume") from None

    def _bundles(self, tasks: Sequence[Task]) -> list[list[Task]]:
        threads = sum(self.client.nthreads().values()) if len(tasks) >= 2 * _BUNDLES_PER_THREAD else 0
        size = len(tasks) // (threads * _BUNDLES_PER_THREAD) if threads else 1
        return shard(tasks, lambda _: 1, size=min(max(size, 1), _LARGEST_BUNDLE))


@dataclass(frozen=True, slots=True, repr=False)
class _Bound:
    function: Callable[[Any], Any]
    tasks: Sequence[Any]


@cache
def _installation() -> str:
    return fingerprint(library_versions() | {"python": ""})


def _run(installation: str, shared: Sequence[Path], bound: _Bound) -> list[Any]:
    _prepare()
    if installation != _installation():
        raise EngineError("a worker has other versions of autoseg-htk or its libraries; install the same everywhere")
    for path in shared:
        if not path.exists():
            raise EngineError(f"{path}: a worker cannot see this; put the corpus and OUT on a shared file system")
    return [bound.function(task) for task in bound.tasks]


@cache
def _prepare() -> None:
    """The limit stays for the life of the worker."""
    limit_threads()
