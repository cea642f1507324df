"""How far, and which way, the labeller moves each kind of boundary."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from orchestrator.core.arrays import Floats
from orchestrator.refinement.questions import Answers

# Errors have heavy tails, so they are modelled by Student's t with few degrees of freedom.
_FREEDOM = 2.0
# Penalties on what a question adds to the centre and to the log of the width.
_PENALTIES = np.array([12.0, 25.0])
# Where a labeller leaves many boundaries as they are, the width would otherwise shrink to nothing.
_BLUR = 0.2


@dataclass(frozen=True, slots=True)
class Spread:
    """A distribution whose centre and log width are sums over the questions that a boundary answers with yes."""

    weights: Floats
    """(Q + 1, 2). The last row holds for all boundaries."""

    def parameters(self, answers: Answers) -> tuple[Floats, Floats]:
        """(B, 1) centres and widths."""
        sums = answers @ self.weights[:-1] + self.weights[-1]
        return sums[:, :1], np.exp(sums[:, 1:])

    def score(self, values: Floats, answers: Answers) -> Floats:
        """(B, C) log densities of (B, C) values, up to a constant for each boundary."""
        centres, widths = self.parameters(answers)
        return -(_FREEDOM + 1) / 2 * np.log1p(((values - centres) / widths) ** 2 / _FREEDOM)


def fit_spread(values: Floats, answers: Answers) -> Spread:
    """The values should have a width of about 1."""
    design = np.column_stack([answers, np.ones(len(answers))])
    penalties = np.vstack([np.tile(_PENALTIES, (answers.shape[1], 1)), [1e-3, 1e-3]])

    def cost(flat: Floats) -> tuple[float, Floats]:
        weights = flat.reshape(-1, 2)
        centres, log_widths = (design @ weights).T
        precisions = np.exp(-2 * np.clip(log_widths, -20, 20)) / _FREEDOM
        distances = ((values - centres) ** 2 + _BLUR**2) * precisions
        pull = (_FREEDOM + 1) / (1 + distances)
        total = log_widths.sum() + (_FREEDOM + 1) / 2 * np.log1p(distances).sum() + (penalties * weights**2).sum() / 2
        slopes = np.column_stack([pull * (centres - values) * precisions, 1 - pull * distances])
        return total, (design.T @ slopes + penalties * weights).ravel()

    start = np.zeros(penalties.shape)
    start[-1, 0] = np.median(values) if len(values) else 0
    found = minimize(cost, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 60})
    return Spread(found.x.reshape(-1, 2))
