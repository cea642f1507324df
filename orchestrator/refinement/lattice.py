"""The evidence for every candidate of some boundaries, and the weights that make one decision of it."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from orchestrator.core.arrays import Flags, Floats, Positions, Ticks
from orchestrator.core.timing import ms_to_ticks
from orchestrator.refinement.crf import FORBIDDEN, decide, posterior
from orchestrator.refinement.evidence import KINDS, NAMES, View
from orchestrator.settings.refine import RefineSettings

# Where the search for the weights starts, and each one's unit in it. Likelihoods of many frames are overconfident.
_USUAL_WEIGHTS = np.array(
    [[0.9, 0.2, 0.005, 0.02, 0.3, 0, 0.1], [0.6, 0.3, 0.01, 0.01, 0.3, 0, 0.4], [0.6, 0.3, 0.005, 0.01, 0.2, 0.5, 0.1]]
)
# Holds the weights near those where few boundaries speak for others.
_PENALTY = 1.0


class Lattice(NamedTuple):
    times: Ticks
    """(B, C)"""
    places: Floats
    """(B, C, K - 1) for each of `NAMES` but the last."""
    lengths: Floats
    """(B, 2C - 1)"""
    searched: Flags
    too_short: Flags
    linked: Flags
    kinds: Positions
    """(B, K) whose weights each evidence takes. A length is gradual if either of its ends is, and else abrupt."""
    labelled: Floats
    """(B, C) log weights that hold a boundary where the labeller put it, if that is known and within reach."""

    def select(self, rows: Positions) -> "Lattice":
        chosen = Lattice._make(part[rows] for part in self)
        return chosen._replace(linked=chosen.linked & np.r_[False, np.diff(rows) == 1])

    def place(self, weights: Floats) -> Ticks:
        return decide(posterior(*self._weigh(weights), self.linked).places, self.times)

    def fit_weights(self) -> Floats:
        """Maximise the probability of the labeller's boundaries among all sequences of candidates."""
        count = max(int(self.labelled.any(axis=1).sum()), 1)

        def cost(relative: Floats) -> tuple[float, Floats]:
            own, between = self._weigh(relative.reshape(len(KINDS), -1) * _USUAL_WEIGHTS)
            free, held = (posterior(scores, between, self.linked) for scores in (own, own + self.labelled))
            of_places = ((free.places - held.places)[:, None] @ self.places)[:, 0]
            each = np.column_stack([of_places, ((free.lengths - held.lengths) * self.lengths).sum(axis=1)])
            slopes = np.array([(each * (self.kinds == kind)).sum(axis=0) for kind in range(len(KINDS))])
            slopes *= _USUAL_WEIGHTS
            total = free.log_total - held.log_total + _PENALTY * np.sum((relative - 1) ** 2) / 2
            return total / count, (slopes.ravel() + _PENALTY * (relative - 1)) / count

        start, options = np.ones(_USUAL_WEIGHTS.size), {"ftol": 1e-5}
        found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=[(0, 20)] * len(start), options=options)
        return found.x.reshape(len(KINDS), -1) * _USUAL_WEIGHTS

    def _weigh(self, weights: Floats) -> tuple[Floats, Floats]:
        own = weights[self.kinds, np.arange(len(NAMES))]
        places = np.where(self.searched, (self.places @ own[:, :-1, None])[..., 0], -np.inf)
        return places, self.lengths * own[:, -1:] + FORBIDDEN * self.too_short


def lattice_of(view: View, places: Floats, lengths: Floats, settings: RefineSettings) -> Lattice:
    kinds = view.kinds
    gradual = kinds == KINDS.index("gradual")
    return Lattice(
        view.times,
        places,
        lengths,
        view.searched,
        view.lengths < ms_to_ticks(settings.min_length_ms),
        view.examples.linked,
        np.column_stack([kinds] * (len(NAMES) - 1) + [gradual | np.roll(gradual, 1)]),
        np.log(view.targets + 1e-12) * view.reachable[:, None],
    )
