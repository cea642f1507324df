"""Training each model on its own segments, so that it keeps their boundaries (Hoffmann and Pfister, section 2)."""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from orchestrator.checks.confidence import log_probabilities
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import FLAGGED_BELOW
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.phones import PhoneClass
from orchestrator.search.units import GARBAGE_MODEL, SILENCE_MODEL, Alignments, Unit
from orchestrator.training import parameters as tuned
from orchestrator.training.sizing import default_mixtures


class Examples:
    """The segments of the utterances that are not flagged, or of all if all are, numbered in order.

    A flagged word gives no examples, nor does a unit that is not among the `models`.
    """

    def __init__(self, features: Features, alignments: Alignments, models: Container[str]) -> None:
        self.trusted = trusted = {name: a for name, a in alignments.items() if not a.flagged} or alignments
        self._files = [features.excerpts[name].file for name in trusted]
        self._owner = np.repeat(np.arange(len(trusted)), [len(a.units) for a in trusted.values()])
        self._limit = limit = np.array([features.excerpts[name].frames for name in trusted])[self._owner]
        self._starts, self._stops = (
            np.minimum(features.framing.ticks_to_edges(np.concatenate(edges), frames=int(limit.max())), limit)
            for edges in ([a.edges[:-1] for a in trusted.values()], [a.edges[1:] for a in trusted.values()])
        )
        self.units: list[Unit] = []
        self.of_model: dict[str, list[int]] = {}
        for alignment in trusted.values():
            doubted = {word for word, value in (alignment.confidence or {}).items() if value < FLAGGED_BELOW}
            for number, unit in enumerate(alignment.units, len(self.units)):
                if unit.model in models and unit.word not in doubted:
                    self.of_model.setdefault(unit.model, []).append(number)
            self.units += alignment.units
        self.of_model.pop(GARBAGE_MODEL, None)

    def of_kinds(self, *wanted: PhoneClass) -> list[int]:
        return sorted(n for numbers in self.of_model.values() if self.units[numbers[0]].kind in wanted for n in numbers)

    def excerpts(self, numbers: Sequence[int], states: int) -> list[Excerpt]:
        """The frames of the numbered segments. One with fewer than `states` is widened about its centre."""
        picked = np.array(numbers, int)
        picked = picked[self._limit[picked] >= states]
        starts, stops = self._starts[picked], self._stops[picked]
        length = np.clip(stops - starts, states, tuned.LONGEST_EXAMPLE)
        first = np.clip((starts + stops - length) // 2, 0, self._limit[picked] - length)
        places = zip(self._owner[picked].tolist(), first.tolist(), length.tolist(), strict=True)
        return [Excerpt(self._files[i], start, start + frames) for i, start, frames in places]


def train_isolated(context: Context, models: Models, features: Features, alignments: Alignments) -> Models:
    """Train each model afresh on its own segments. A rare phone borrows some of its class; one with none is kept."""
    examples = Examples(features, alignments, models.hmms)
    chosen = {GARBAGE_MODEL: examples.of_kinds(*(kind for kind in PhoneClass if kind is not PhoneClass.SILENCE))}
    for model, numbers in examples.of_model.items():
        lacking = tuned.FEWEST_EXAMPLES - len(numbers)
        peers = examples.of_kinds(examples.units[numbers[0]].kind) if lacking > 0 else []
        chosen[model] = numbers + spread([n for n in peers if examples.units[n].model != model], lacking)
    return train_on(context, models, examples, chosen)


def train_on(context: Context, models: Models, examples: Examples, chosen: Mapping[str, Sequence[int]]) -> Models:
    """Train the `chosen` models afresh, each on the examples with its numbers."""
    if fit := log_probabilities(examples.trusted):
        context.journal.training.append(("second stage", fit["all"]))
    mixtures, excerpts, gaussians = default_mixtures(context), {}, {}
    for model in sorted(chosen):
        states = models.hmms[model].states
        own = examples.excerpts(spread(chosen[model], tuned.EXAMPLES_PER_GAUSSIAN * mixtures), states)
        if len(own) >= 3 or (own and model == SILENCE_MODEL):
            frames, excerpts[model] = sum(excerpt.frames for excerpt in own), own
            gaussians[model] = int(np.clip(frames // (states * tuned.FRAMES_PER_GAUSSIAN), 1, mixtures))
    return context.engine.train_isolated(models, excerpts, gaussians) if excerpts else models


def shorten(models: Models, alignments: Alignments, kinds: Container[PhoneClass], *, states: int) -> Models:
    """Keep only so many states, evenly spaced, of the models of these classes, so that they can be briefer."""
    hmms = {}
    for name in {unit.model for alignment in alignments.values() for unit in alignment.units if unit.kind in kinds}:
        hmm = models.hmms[name]
        kept = np.linspace(0, hmm.states - 1, states).round().astype(int)
        hmms[name] = Hmm(hmm.self_loop[kept], hmm.weights[kept], hmm.means[kept], hmm.variances[kept])
    return models.updated(hmms)
