"""Cutting work into shards, and what runs them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
# A minute of speech at 4 ms: long enough to hide a task's overhead, short enough to spread small corpora.
_SHARD_FRAMES = 15_000


class Workers(Protocol):
    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Outcomes in the order of the tasks. Both can be pickled, and a task may be run twice."""


class InOrder:
    """No workers but the calling thread."""

    def map(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        return map(function, tasks)


IN_ORDER = InOrder()


def shard(items: Sequence[Task], frames: Callable[[Task], int], *, size: int = _SHARD_FRAMES) -> list[list[Task]]:
    """Consecutive groups of similar size. They depend on the data alone, so sums do not depend on --jobs."""
    shards: list[list[Task]] = []
    filled = size
    for item in items:
        if filled >= size:
            shards.append([])
            filled = 0
        shards[-1].append(item)
        filled += frames(item)
    return shards


def in_order(numbered: Iterable[tuple[int, Outcome]]) -> Iterator[Outcome]:
    """Outcomes that are numbered from 0, each as soon as all before it have come."""
    waiting, due = dict[int, Outcome](), 0
    for number, outcome in numbered:
        waiting[number] = outcome
        while due in waiting:
            yield waiting.pop(due)
            due += 1
