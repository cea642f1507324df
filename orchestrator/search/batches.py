"""Many alignments in flat arrays with offsets, so that a stage handles them all at once."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, pairwise
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Flags, Indices, Positions, Ticks
from orchestrator.core.parallel import shard
from orchestrator.engines.store import Excerpt
from orchestrator.frontend.features import Features
from orchestrator.language.phones import PhoneClass
from orchestrator.search.units import Alignment, Alignments

_KINDS = {kind: number for number, kind in enumerate(PhoneClass)}


class Batch(NamedTuple):
    """The K units of U alignments, end to end."""

    first: Positions
    """(U + 1,) where each alignment's units begin."""
    edges: Ticks
    """(K + U,) each alignment has one more than it has units."""
    kinds: Indices
    words: Indices
    models: Indices
    """(K,) positions in `names`."""
    names: tuple[str, ...]
    excerpts: tuple[Excerpt, ...]
    """(U,) their features, for a stage that needs them."""

    @classmethod
    def of(cls, alignments: Sequence[Alignment], excerpts: Sequence[Excerpt] = ()) -> Self:
        units = list(chain.from_iterable([alignment.units for alignment in alignments]))
        models, kinds, words = (list(map(attrgetter(field), units)) for field in ("model", "kind", "word"))
        numbers = {name: number for number, name in enumerate(dict.fromkeys(models))}
        return cls(
            np.cumsum([0, *[len(a.units) for a in alignments]]),
            np.concatenate([a.edges for a in alignments]),
            np.fromiter(map(_KINDS.__getitem__, kinds), np.int32),
            np.fromiter(words, np.int32),
            np.fromiter(map(numbers.__getitem__, models), np.int32),
            tuple(numbers),
            tuple(excerpts),
        )

    @property
    def owner(self) -> Positions:
        """(K,) the number of each unit's alignment."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def starts(self) -> Positions:
        """(K,) the position among the `edges` of each unit's start. The next is its end."""
        return np.arange(len(self.kinds)) + self.owner

    @property
    def first_edge(self) -> Positions:
        """(U + 1,) where each alignment's `edges` begin."""
        return self.first + np.arange(len(self.first))

    @property
    def frames(self) -> Positions:
        """(U,) the length of each excerpt."""
        return np.array([excerpt.frames for excerpt in self.excerpts])

    def of_kinds(self, kinds: Collection[PhoneClass]) -> Flags:
        return np.array([kind in kinds for kind in _KINDS])[self.kinds]

    def by_model(self, value_of: Callable[[str], object], dtype: type[np.generic]) -> NDArray[Any]:
        """(K,) what `value_of` gives for each unit's model."""
        return np.array(list(map(value_of, self.names)), dtype)[self.models]

    def between(self, left: Flags, right: Flags) -> Flags:
        """(K + U,) the edges that have a unit of `left` before them and one of `right` after."""
        (ends, begins), starts = np.zeros((2, len(self.edges)), bool), self.starts
        ends[starts + 1], begins[starts] = left, right
        return ends & begins


def in_batches(alignments: Alignments, features: Features) -> list[Batch]:
    """In their order, each with about a minute of speech."""
    groups = shard(list(alignments), lambda name: features.excerpts[name].frames)
    return [Batch.of([alignments[n] for n in names], [features.excerpts[n] for n in names]) for names in groups]


def frames_in(batch: Batch) -> int:
    return sum(excerpt.frames for excerpt in batch.excerpts)


def spans(first: Positions) -> Iterator[slice]:
    """The parts that begin at these offsets."""
    return (slice(start, stop) for start, stop in pairwise(first.tolist()))
