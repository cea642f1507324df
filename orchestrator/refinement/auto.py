"""`auto`: all the evidence, weighted by how well it places corrected boundaries that it was not trained on."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize

from orchestrator.core.arrays import Flags, Floats, Positions, Ticks
from orchestrator.core.parallel import Workers
from orchestrator.core.timing import ms_to_ticks
from orchestrator.refinement.crf import FORBIDDEN, decide, posterior
from orchestrator.refinement.evidence import NAMES, ComponentModels, View, batches, train_components, view_of
from orchestrator.refinement.examples import BoundaryExamples
from orchestrator.refinement.gain import Gain, expected_gain
from orchestrator.refinement.prototypes import Prototypes
from orchestrator.refinement.questions import Answers, class_pair
from orchestrator.refinement.scorer import Scorer, train_scorer
from orchestrator.settings.refine import RefineSettings

_FOLDS = 4
_SCORERS = 2
_EPOCHS = 28
# The folds only set the weights and the gain to expect, for which a shorter training serves.
_FOLD_EPOCHS = 10
# Where the search for the weights starts, and each one's unit in it. Likelihoods of many frames are overconfident.
_USUAL_WEIGHTS = np.array([[0.9, 0.2, 0.005, 0.02, 0.3, 0.1], [0.6, 0.3, 0.01, 0.01, 0.3, 0.4]])
# Holds the weights near those where few boundaries speak for others.
_PENALTY = 1.0


@dataclass(frozen=True, slots=True)
class AutoModel:
    prototypes: Prototypes
    scorers: tuple[Scorer, ...]
    """They vote, which evens out the chance in their training."""
    components: ComponentModels
    weights: Floats
    """(2, K) for abrupt boundaries and for gradual ones, of each of `NAMES`."""
    gain: Gain

    def place(self, examples: BoundaryExamples, answers: Answers, settings: RefineSettings) -> Ticks:
        if not self.gain.worthwhile:
            return examples.first
        view, _ = view_of(examples, answers, settings, self.prototypes)
        places, lengths = _score(view, np.arange(len(examples)), self.scorers, self.components, settings)
        alone = np.isin([class_pair(pair) for pair in examples.pairs], self.gain.left_alone)
        return np.where(alone, examples.first, _place(view, places, lengths, self.weights, settings))


def train(examples: BoundaryExamples, answers: Answers, settings: RefineSettings, workers: Workers) -> AutoModel:
    view, prototypes = view_of(examples, answers, settings)
    # Neighbouring boundaries share a file and a speaker, so folds are unbroken runs of them.
    known = np.flatnonzero(examples.known)
    folds = np.split(np.arange(len(examples)), known[np.arange(1, _FOLDS) * len(known) // _FOLDS])
    held_places, held_lengths = zip(*workers.map(partial(_hold_out, view, settings), folds), strict=True)
    places, lengths = np.concatenate(held_places), np.concatenate(held_lengths)
    weights = _fit_weights(view, places, lengths, settings)
    errors = _place(view, places, lengths, weights, settings) - examples.truth
    gain = expected_gain(examples.error[known], errors[known], [class_pair(examples.pairs[i]) for i in known])
    everything = np.arange(len(examples))
    scorers = tuple(workers.map(partial(_train_scorer, view, everything, _EPOCHS), range(_SCORERS)))
    return AutoModel(prototypes, scorers, train_components(view, everything, settings), weights, gain)


def _train_scorer(view: View, rows: Positions, epochs: int, seed: int) -> Scorer:
    return train_scorer(view.cues, view.answers, view.targets, rows[view.reachable[rows]], epochs=epochs, seed=seed)


def _hold_out(view: View, settings: RefineSettings, fold: Positions) -> tuple[Floats, Floats]:
    others = np.setdiff1d(np.arange(len(view.examples)), fold)
    scorer = _train_scorer(view, others, _FOLD_EPOCHS, seed=0)
    return _score(view, fold, (scorer,), train_components(view, others, settings), settings)


def _score(
    view: View, rows: Positions, scorers: tuple[Scorer, ...], components: ComponentModels, settings: RefineSettings
) -> tuple[Floats, Floats]:
    """(B, C, K) evidence for places, and (B, 2C - 1) for lengths."""
    places: list[Floats] = []
    for batch in batches(rows):
        cues, answers = view.cues[batch], view.answers[batch]
        votes = np.mean([scorer.score(cues, answers) for scorer in scorers], axis=0)
        places.append(np.dstack([votes, components.score_places(view, batch, settings)]))
    return np.concatenate(places), components.score_lengths(view, rows)


def _place(view: View, places: Floats, lengths: Floats, weights: Floats, settings: RefineSettings) -> Ticks:
    own, between = _weigh(places, lengths, _kinds(view), weights)
    return decide(posterior(own, between + _too_short(view, settings), view.examples.linked).places, view.times)


def _kinds(view: View) -> Flags:
    """(B, K) which evidence takes the weights for gradual boundaries. A length does if either of its ends is one."""
    gradual = view.gradual
    return np.column_stack([gradual] * (len(NAMES) - 1) + [gradual | np.roll(gradual, 1)])


def _weigh(places: Floats, lengths: Floats, kinds: Flags, weights: Floats) -> tuple[Floats, Floats]:
    own = np.where(kinds, weights[1], weights[0])
    return (places @ own[:, :-1, None])[..., 0], lengths * own[:, -1:]


def _too_short(view: View, settings: RefineSettings) -> Floats:
    return np.where(view.lengths < ms_to_ticks(settings.min_length_ms), FORBIDDEN, 0.0)


def _fit_weights(view: View, places: Floats, lengths: Floats, settings: RefineSettings) -> Floats:
    """Maximise the probability of the labeller's boundaries among all sequences of candidates."""
    reachable, linked, too_short, kinds = view.reachable, view.examples.linked, _too_short(view, settings), _kinds(view)
    labelled = np.log(view.targets + 1e-12) * reachable[:, None]

    def cost(relative: Floats) -> tuple[float, Floats]:
        own, between = _weigh(places, lengths, kinds, relative.reshape(2, -1) * _USUAL_WEIGHTS)
        free, held = (posterior(scores, between + too_short, linked) for scores in (own, own + labelled))
        each = np.column_stack(
            [((free.places - held.places)[:, None] @ places)[:, 0], ((free.lengths - held.lengths) * lengths).sum(1)]
        )
        slopes = np.array([(each * chosen).sum(axis=0) for chosen in (~kinds, kinds)]) * _USUAL_WEIGHTS
        total = free.log_total - held.log_total + _PENALTY * np.sum((relative - 1) ** 2) / 2
        return total / reachable.sum(), (slopes.ravel() + _PENALTY * (relative - 1)) / reachable.sum()

    start = np.ones(_USUAL_WEIGHTS.size)
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=[(0, 20)] * len(start), options={"ftol": 1e-6})
    return found.x.reshape(2, -1) * _USUAL_WEIGHTS
