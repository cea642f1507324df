"""Refining boundaries with models that have not seen them. Wang's and Sethy and Narayanan's experiments share this."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.core.arrays import Floats, Samples, Ticks
from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.refinement.examples import BoundaryExamples, join_examples
from orchestrator.refinement.learning import with_audio
from orchestrator.refinement.refiner import FEWEST_BOUNDARIES, Refiner, gather_examples, learn
from orchestrator.reproduction.context import ExperimentContext, run_recipe
from orchestrator.reproduction.records import UnfitCorpusError
from orchestrator.reproduction.verdicts import Bootstrap
from orchestrator.settings.refine import RefineSettings

_FOLDS = 5
_ENOUGH_TO_SCORE = 10_000

Examples = Mapping[str, Sequence[BoundaryExamples]]
"""By recording: an aligner's boundaries, each with its error."""
Errors = Mapping[str, Ticks]
"""By recording."""


@dataclass(frozen=True, slots=True)
class Folds:
    """Every fifth recording is held out in turn. Its speaker is then among those trained on, as in both papers."""

    examples: Examples
    held_out: Sequence[Sequence[str]]

    @property
    def training_size(self) -> int:
        """The boundaries that every fold has to train on."""
        return min(_count(self._others(names)) for names in self.held_out)

    def describe(self) -> str:
        scored = sum(_count(_passages(self.examples, names)) for names in self.held_out)
        return f"{scored:,} phone boundaries are scored, each with models trained on four fifths of the recordings"

    def train(self, experiment: ExperimentContext, settings: RefineSettings, size: int | None = None) -> list[Refiner]:
        """For each fold, on `size` boundaries or on all."""
        workers = experiment.base.workers
        return list(workers.map(lambda n: learn(self._others(n), settings, workers, boundaries=size), self.held_out))

    def training_sets(self) -> Iterator[BoundaryExamples]:
        return (join_examples(self._others(names)) for names in self.held_out)

    def errors(self, experiment: ExperimentContext, examples: Examples, refiners: Sequence[Refiner] = ()) -> Errors:
        """Of the held-out `examples`, as the aligner placed them or after each fold's refiner."""

        def measure(fold: int) -> Errors:
            def own(passage: BoundaryExamples) -> Ticks:
                return ((refiners[fold].place(passage) if refiners else passage.first) - passage.truth)[passage.known]

            return {
                name: np.concatenate([np.zeros(0, np.int64), *map(own, _passages(examples, [name]))])
                for name in self.held_out[fold]
            }

        folds = experiment.base.workers.map(measure, range(len(self.held_out)))
        return {name: errors for fold in folds for name, errors in fold.items()}

    def _others(self, names: Iterable[str]) -> list[BoundaryExamples]:
        return _passages(self.examples, sorted(self.examples.keys() - set(names)))


def first_boundaries(experiment: ExperimentContext, recipe: str) -> Examples:
    """The recipe's boundaries, from the references' own labels."""
    if (key := (first_boundaries, recipe)) not in experiment.memo:
        corpus, references = experiment.manual(), experiment.references
        found = run_recipe(experiment.context(corpus), recipe)

        def gather(name: str, samples: Samples) -> list[BoundaryExamples]:
            return gather_examples(found[name], references[name], samples, corpus.phone_set)

        experiment.memo[key], failed = with_audio(gather, {n: n for n in found}, corpus, experiment.base.workers)
        if failed:
            raise InputError(str(failed[0]))
    return experiment.memo[key]


def make_folds(examples: Examples) -> Folds:
    """A large corpus needs only its first folds."""
    names = sorted(name for name, passages in examples.items() if passages)
    held_out: list[list[str]] = []
    for fold in range(_FOLDS):
        if sum(_count(_passages(examples, done)) for done in held_out) < _ENOUGH_TO_SCORE:
            held_out.append(names[fold::_FOLDS])
    folds = Folds(examples, held_out)
    if len(names) < _FOLDS or folds.training_size < FEWEST_BOUNDARIES:
        raise UnfitCorpusError(
            f"it needs references for {_FOLDS} recordings or more, with {FEWEST_BOUNDARIES} boundaries to train on "
            "once a fifth of them is held out"
        )
    return folds


def within(errors: Errors, tolerances_ms: Iterable[int]) -> Floats:
    """Per cent of the errors: for each tolerance, a figure of a `Bootstrap` over the recordings."""
    bootstrap, sizes = Bootstrap(errors), {name: np.abs(own) / TICKS_PER_MS for name, own in errors.items()}
    return np.array(
        [bootstrap.ratio({n: ((own <= ms).sum(), len(own)) for n, own in sizes.items()}) for ms in tolerances_ms]
    )


def _passages(examples: Examples, names: Iterable[str]) -> list[BoundaryExamples]:
    return [passage for name in names for passage in examples.get(name, ())]


def _count(passages: Iterable[BoundaryExamples]) -> int:
    return sum(int(passage.known.sum()) for passage in passages)
