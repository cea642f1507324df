"""`auto`: all the evidence, weighted by how well it places corrected boundaries that it was not trained on."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from orchestrator.core.arrays import Floats, Positions, Ticks
from orchestrator.core.parallel import Workers
from orchestrator.refinement.evidence import NAMES, ComponentModels, View, train_components, view_of
from orchestrator.refinement.examples import BoundaryExamples, join_examples
from orchestrator.refinement.gain import Gain, expected_gain
from orchestrator.refinement.lattice import lattice_of
from orchestrator.refinement.prototypes import Prototypes
from orchestrator.refinement.questions import Answers, class_pair
from orchestrator.refinement.reach import Reach
from orchestrator.refinement.scorer import Scorer, train_scorer
from orchestrator.settings.refine import RefineSettings

# The scorer's cues take 63 kB for each boundary that is searched for within 50 ms.
MOST_BOUNDARIES = 12_000
_SPEEDS = (0.9, 1.1)
_FOLDS = 4
_SCORERS = 2
_EPOCHS = 28
# The folds only set the weights and the gain to expect, for which a shorter training serves.
_FOLD_EPOCHS = 10


@dataclass(frozen=True, slots=True)
class AutoModel:
    prototypes: Prototypes
    scorers: tuple[Scorer, ...]
    """They vote, which evens out the chance in their training."""
    components: ComponentModels
    weights: Floats
    """For each of `KINDS`, of each of `NAMES`."""
    gain: Gain
    reach: Reach

    def place(self, examples: BoundaryExamples, answers: Answers, settings: RefineSettings) -> Ticks:
        if not self.gain.worthwhile:
            return examples.first
        view, _ = view_of(examples, answers, settings, self.reach, self.prototypes)
        rows = np.arange(len(examples))
        lattice = lattice_of(view, *_score(view, rows, self.scorers, self.components, settings), settings)
        alone = np.isin([class_pair(pair) for pair in examples.pairs], self.gain.left_alone)
        return np.where(alone, examples.first, lattice.place(self.weights))


def train(
    examples: BoundaryExamples, answers: Answers, reach: Reach, settings: RefineSettings, workers: Workers
) -> AutoModel:
    weights, gain = _cross_validate(examples, answers, reach, settings, workers)
    # Slower and faster copies give the scorer more to learn from. The other models would count them as evidence.
    copies = [examples, *map(examples.stretched, _SPEEDS if 3 * len(examples) <= MOST_BOUNDARIES else ())]
    view, prototypes = view_of(join_examples(copies), np.tile(answers, (len(copies), 1)), settings, reach)
    rows, epochs = np.arange(len(view.examples)), _EPOCHS if len(copies) == 1 else _EPOCHS // 2
    seeds = range(settings.seed * _SCORERS, (settings.seed + 1) * _SCORERS)
    scorers = tuple(workers.map(partial(_train_scorer, view, rows, epochs), seeds))
    components = train_components(view, rows[: len(examples)], settings)
    return AutoModel(prototypes, scorers, components, weights, gain, reach)


def _cross_validate(
    examples: BoundaryExamples, answers: Answers, reach: Reach, settings: RefineSettings, workers: Workers
) -> tuple[Floats, Gain]:
    view, _ = view_of(examples, answers, settings, reach)
    # Folds are unbroken runs of boundaries, so the order of the passages decides what is held out together.
    known, everything = np.flatnonzero(examples.known), np.arange(len(examples))
    folds = np.split(everything, known[np.arange(1, _FOLDS) * len(known) // _FOLDS])
    places, lengths = zip(*workers.map(partial(_hold_out, view, settings), folds), strict=True)
    lattice = lattice_of(view, np.concatenate(places), np.concatenate(lengths), settings)
    *fitted, weights = workers.map(
        lambda fold: lattice.select(np.setdiff1d(everything, fold)).fit_weights(), [*folds, everything[:0]]
    )
    placed = np.concatenate([lattice.select(fold).place(own) for fold, own in zip(folds, fitted, strict=True)])
    gain = expected_gain(
        (examples.first - examples.truth)[known],
        (placed - examples.truth)[known],
        [class_pair(examples.pairs[i]) for i in known],
        np.repeat(np.arange(_FOLDS), [len(fold) for fold in folds])[known],
    )
    return weights, gain


def _train_scorer(view: View, rows: Positions, epochs: int, seed: int) -> Scorer:
    targets = [shares[view.own(row)] for row, shares in enumerate(view.targets)]
    return train_scorer(view.cues, view.answers, targets, rows[view.reachable[rows]], epochs=epochs, seed=seed)


def _hold_out(view: View, settings: RefineSettings, fold: Positions) -> tuple[Floats, Floats]:
    others = np.setdiff1d(np.arange(len(view.examples)), fold)
    scorer = _train_scorer(view, others, _FOLD_EPOCHS, settings.seed)
    return _score(view, fold, (scorer,), train_components(view, others, settings), settings)


def _score(
    view: View, rows: Positions, scorers: tuple[Scorer, ...], components: ComponentModels, settings: RefineSettings
) -> tuple[Floats, Floats]:
    """(B, C, K) evidence for places, and (B, 2C - 1) for lengths, of rows that follow each other."""
    places = np.zeros((len(rows), view.times.shape[1], len(NAMES) - 1))
    for batch in view.batches(rows):
        cues, answers = np.stack([view.cues[row] for row in batch]), view.answers[batch]
        votes = np.mean([scorer.score(cues, answers) for scorer in scorers], axis=0)
        places[batch - rows[0], view.own(batch[0])] = np.dstack([votes, components.score_places(view, batch, settings)])
    return places, components.score_lengths(view, rows)
