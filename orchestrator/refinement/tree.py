"""Gaussian mixtures that boundaries share, by a decision tree over their phones (as HTK ties triphones)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from orchestrator.core.arrays import Floats, Frames, Positions
from orchestrator.hmm.gaussians import coefficients, log_densities
from orchestrator.refinement.questions import Answers

Nodes = NDArray[np.int32]
"""(N, 2): a question and the node for no, which the node for yes follows; or -1 and the leaf's number."""

_LEAF = -1
ONE_LEAF: Nodes = np.array([[_LEAF, 0]], np.int32)
# A leaf's variance is drawn towards the variance within all leaves, which weighs as much as this many examples.
_PRIOR_EXAMPLES = 10
_SMALLEST_VARIANCE = 1e-6
_EM_PASSES = 6


@dataclass(frozen=True, slots=True)
class TiedGaussians:
    nodes: Nodes
    log_weights: Frames
    """(L, M)"""
    means: Frames
    variances: Frames
    """(L, M, D)"""

    def __post_init__(self) -> None:
        check_tree(self.nodes)

    def leaves(self, answers: Answers) -> Positions:
        """Any pair of phones reaches a leaf, whether or not it was seen."""
        return descend(self.nodes, answers)

    def log_likelihoods(self, vectors: Frames, answers: Answers) -> Frames:
        """(B, C) for (B, C, D) vectors."""
        leaves = self.leaves(answers)
        each = log_densities(
            vectors, coefficients(self.means[leaves], self.variances[leaves], self.log_weights[leaves])
        )
        return each[..., 0] if each.shape[-1] == 1 else logsumexp(each, axis=-1)


def tie_gaussians(vectors: Frames, answers: Answers, *, min_leaf: int, mixtures: int = 1) -> TiedGaussians:
    """Split while a question leaves `min_leaf` of the (B, D) vectors on both sides, then fit each leaf."""
    return fit_leaves(_cluster(vectors, answers, min_leaf), vectors, answers, mixtures=mixtures)


def fit_leaves(nodes: Nodes, vectors: Frames, answers: Answers, *, mixtures: int = 1) -> TiedGaussians:
    """The tree must have grown on these boundaries, so that no leaf is empty."""
    leaves = descend(nodes, answers)
    groups = np.split(vectors[np.argsort(leaves, kind="stable")], np.cumsum(np.bincount(leaves))[:-1])
    within = sum(len(group) * group.var(axis=0) for group in groups) / len(vectors) + _SMALLEST_VARIANCE
    fitted = [_fit_mixture(group, mixtures, np.asarray(within)) for group in groups]
    return TiedGaussians(nodes, *(np.array(part, np.float32) for part in zip(*fitted, strict=True)))


def check_tree(nodes: Nodes) -> None:
    inner = np.flatnonzero(nodes[:, 0] != _LEAF)
    if np.any(nodes[inner, 1] <= inner):
        raise ValueError("a tree has a cycle")


def descend(nodes: Nodes, answers: Answers) -> Positions:
    """(B,) each boundary's leaf."""
    at = np.zeros(len(answers), np.intp)
    while len(rows := np.flatnonzero(nodes[at, 0] != _LEAF)):
        question, no = nodes[at[rows]].T
        at[rows] = no + answers[rows, question]
    return nodes[at, 1].astype(np.intp)


def grow(answers: Answers, choose: Callable[[Positions, Positions], int | None], *, min_leaf: int) -> Nodes:
    """`choose` gets a node's boundaries and the questions that leave `min_leaf` on both sides. It may take one."""
    nodes, leaves, waiting = [], 0, [np.arange(len(answers))]
    for members in waiting:
        yeses = answers[members].sum(axis=0)
        allowed = np.flatnonzero((yeses >= min_leaf) & (yeses <= len(members) - min_leaf))
        question = choose(members, allowed) if len(allowed) else None
        if question is None:
            nodes.append((_LEAF, leaves))
            leaves += 1
        else:
            nodes.append((question, len(waiting)))
            waiting += [members[~answers[members, question]], members[answers[members, question]]]
    return np.array(nodes, np.int32)


def _cluster(vectors: Frames, answers: Answers, min_leaf: int) -> Nodes:
    scaled = (vectors - vectors.mean(axis=0)) / np.sqrt(vectors.var(axis=0) + _SMALLEST_VARIANCE)
    statistics = np.column_stack([np.ones(len(scaled), np.float32), scaled, scaled**2])

    def likeliest(members: Positions, allowed: Positions) -> int:
        yes = answers[members][:, allowed].T.astype(np.float32) @ statistics[members]
        return int(allowed[np.argmax(_fit(yes) + _fit(statistics[members].sum(axis=0) - yes))])

    return grow(answers, likeliest, min_leaf=min_leaf)


def _fit(statistics: Frames) -> Frames:
    """Twice the log likelihood of each row's vectors under one Gaussian, up to a constant."""
    counts = statistics[:, :1]
    sums, squares = np.split(statistics[:, 1:], 2, axis=1)
    return -counts[:, 0] * np.log(np.maximum(squares / counts - (sums / counts) ** 2, 0.05)).sum(axis=1)


def _fit_mixture(vectors: Frames, mixtures: int, prior: Floats) -> tuple[Floats, Floats, Floats]:
    def estimate(shares: Floats) -> tuple[Floats, Floats, Floats]:
        counts = shares.sum(axis=0)[:, None] + 1e-9
        means = shares.T @ vectors / counts
        scatter = np.maximum(shares.T @ vectors**2 - counts * means**2, 0)
        return (
            np.log(counts[:, 0] / len(vectors)),
            means,
            (scatter + _PRIOR_EXAMPLES * prior) / (counts + _PRIOR_EXAMPLES),
        )

    if mixtures == 1:
        return estimate(np.ones((len(vectors), 1)))
    # The components start as equal slices along the leaf's main axis.
    along = np.linalg.svd((vectors - vectors.mean(axis=0)) / np.sqrt(prior), full_matrices=False)[0][:, 0]
    weights, means, variances = estimate(np.eye(mixtures)[np.argsort(np.argsort(along)) * mixtures // len(vectors)])
    for _ in range(_EM_PASSES):
        each = log_densities(vectors, coefficients(means, variances))
        weights, means, variances = estimate(softmax(each + weights, axis=1))
    return weights, means, variances
