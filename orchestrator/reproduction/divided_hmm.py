"""Sethy and Narayanan's boundary HMM as their section 4 has it: the central state divides it into two halves.

The left half stands for the left phone and the right half for the right one. Stays and skips stretch each half, but
the central state keeps the central frame. Otherwise they would undo any shift of the region.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.core.arrays import Floats, Frames, Ticks
from orchestrator.engines.boundaries import PASSES, Regions, TiedState, first_moves, parts
from orchestrator.engines.choice import EngineChoice, train_with_tools
from orchestrator.refinement.boundary_hmm import BoundaryHmm, viterbi
from orchestrator.refinement.questions import Answers
from orchestrator.refinement.tree import TiedGaussians, tie_gaussians
from orchestrator.settings.refine import HmmSettings

_NEVER = 1e-30


@dataclass(frozen=True, slots=True)
class DividedHmm(BoundaryHmm):
    def score(self, frames: Frames, times: Ticks, answers: Answers, settings: HmmSettings) -> Frames:
        """(B, C) plain log likelihoods of the best paths."""
        densities, places = self.densities(frames, times, answers, settings)
        return np.sum(
            [
                viterbi(densities[..., part].copy(), places[..., part].copy(), self.log_moves[part])[0]
                for part in parts(len(self.states))
            ],
            axis=0,
        )


def _assemble(states: Sequence[TiedGaussians], halves: Sequence[Floats] = ()) -> DividedHmm:
    """With the moves of the two `halves`. Without them every state keeps its frame, which is a GMM per frame."""
    moves = np.tile([0.0, 1.0, 0.0], (len(states), 1))
    for part, own in zip(parts(len(states))[::2], halves, strict=False):
        moves[part] = own
    return DividedHmm(tuple(states), np.log(moves + _NEVER).astype(np.float32))


def train(regions: Regions, engine: EngineChoice, *, min_leaf: int) -> tuple[DividedHmm, DividedHmm]:
    """The GMM per frame, and the HMM that Baum-Welch passes make of it."""
    if found := train_with_tools(engine, regions, min_leaf=min_leaf):
        return _assemble(_tied(found.per_frame)), _assemble(_tied(found.states), found.moves)
    frames, answers, _ = regions
    left, right = regions.asked("left"), regions.asked("right")
    sides = parts(frames.shape[1])
    states = [
        tie_gaussians(frames[:, state], answers & asked, min_leaf=min_leaf)
        for part, asked in zip(sides, (left, left | right, right), strict=True)
        for state in range(part.start, part.stop)
    ]
    per_frame, halves = _assemble(states), []
    for part in sides[::2]:
        moves = first_moves(part.stop - part.start)
        for _ in range(PASSES):
            states[part], moves = _baum_welch(states[part], moves, frames[:, part], answers, regions.variance_floor)
        halves.append(moves)
    return per_frame, _assemble(states, halves)


def _tied(states: Sequence[TiedState]) -> list[TiedGaussians]:
    return [TiedGaussians(nodes, np.zeros((len(means), 1), "f"), means, spread) for nodes, means, spread in states]


def _baum_welch(
    states: Sequence[TiedGaussians], moves: Floats, frames: Frames, answers: Answers, floor: Floats
) -> tuple[list[TiedGaussians], Floats]:
    """One pass over (B, T, D) frames, each run of which leads from the first state to the last."""
    densities = np.stack([state.log_likelihoods(frames, answers) for state in states], axis=-1).astype(float)
    occupancy, counts = _forward_backward(densities, moves)
    trained = []
    for number, state in enumerate(states):
        members, shares = np.eye(len(state.means))[state.leaves(answers)].T, occupancy[:, None, :, number]
        total = members @ shares.sum(axis=-1) + _NEVER
        means, squares = (members @ (shares @ values)[:, 0] / total for values in (frames, frames**2))
        variances = np.maximum(squares - means**2, floor)
        trained.append(replace(state, means=means[:, None].astype("f"), variances=variances[:, None].astype("f")))
    return trained, (counts + _NEVER) / (counts + _NEVER).sum(axis=1, keepdims=True)


def _forward_backward(densities: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """(B, T, S) the probability of each state, and (S, 3) how often each move is made."""
    count, length, size = densities.shape
    # Two columns of padding on either side let every state look back and ahead.
    forward, backward = np.full((2, count, length, size + 4), -np.inf)
    with np.errstate(divide="ignore"):
        log_moves = np.pad(np.log(moves), ((2, 2), (0, 0)), constant_values=-np.inf)
    emitted, own = np.pad(densities, ((0, 0), (0, 0), (2, 2))), slice(2, size + 2)
    forward[:, 0, 2], backward[:, -1, size + 1] = densities[:, 0, 0], 0
    for t in range(1, length):
        ways = [(forward[:, t - 1] + log_moves[:, move])[:, 2 - move : size + 2 - move] for move in range(3)]
        forward[:, t, own] = np.logaddexp.reduce(ways) + densities[:, t]
    forward -= forward[:, -1:, size + 1 : size + 2]
    counts = np.zeros((size, 3))
    counts[-1, 1] = count
    for t in range(length - 2, -1, -1):
        ahead = backward[:, t + 1] + emitted[:, t + 1]
        ways = [log_moves[own, move] + ahead[:, 2 + move : size + 2 + move] for move in range(3)]
        backward[:, t, own] = np.logaddexp.reduce(ways)
        counts += np.exp(forward[:, t, own] + ways).sum(axis=1).T
    return np.exp(forward + backward)[..., own], counts
