"""Sethy and Narayanan: an HMM with a state for each short frame around a boundary, or a GMM for each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Frames, Positions, Samples, Ticks
from orchestrator.core.jit import kernel
from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.features.cepstra import deltas
from orchestrator.refinement.analysis import centred_mfccs, voicing
from orchestrator.refinement.examples import nearest
from orchestrator.refinement.questions import Answers
from orchestrator.refinement.tree import TiedGaussians, fit_leaves, tie_gaussians
from orchestrator.settings.refine import HmmSettings

# Frames of 3 ms, searched in steps of 2 ms, may start at any millisecond.
_STEP = ms_to_ticks(1)
# A frame of 3 ms has too few spectral lines for more.
_CHANNELS = 14
_PASSES = 2
_BATCH = 256
_MOVES = 3
# A stay and a skip undo a shift of the region. They must cost more than their probabilities say, or the peak is flat.
_TRANSITION_WEIGHT = np.float32(8)


def analyse(samples: Samples, settings: HmmSettings) -> Frames:
    """(T, 28) every millisecond: 12 MFCCs, energy and voicing, with their deltas (section 3)."""
    framing = Framing(_STEP, ms_to_ticks(settings.frame_ms))
    static = np.hstack([centred_mfccs(samples, framing, channels=_CHANNELS), voicing(samples, framing)])
    return np.hstack([static, deltas(static, spacing=settings.frame_ms)])


@dataclass(frozen=True, slots=True)
class BoundaryHmm:
    states: tuple[TiedGaussians, ...]
    log_moves: Frames
    """(S, 3) from each state: stay, go on, skip one. With no way to stay or skip, this is a GMM per frame."""

    def score(self, frames: Frames, times: Ticks, answers: Answers, settings: HmmSettings) -> Frames:
        """(B, C) log scores of the best path through the region centred on each of the rising `times`."""
        densities, places = self.densities(frames, times, answers, settings)
        if settings.paper_score:
            return viterbi(densities, places, self.log_moves)[0]
        # Each candidate covers other frames, and plain likelihoods favour the side on which any state fits well.
        densities -= densities.max(axis=-1, keepdims=True)
        densities -= np.log(np.exp(np.maximum(densities, -30)).sum(axis=-1, keepdims=True))
        return viterbi(densities, places, self.log_moves * _TRANSITION_WEIGHT)[0]

    def decode(self, frames: Frames, times: Ticks, answers: Answers, settings: HmmSettings) -> NDArray[np.int16]:
        """(B, S) the state of each frame about the (B,) `times`."""
        return viterbi(*self.densities(frames, times[:, None], answers, settings), self.log_moves)[1]

    def densities(
        self, frames: Frames, times: Ticks, answers: Answers, settings: HmmSettings
    ) -> tuple[Frames, Positions]:
        """(B, frames, S) for the stretch that a boundary's candidates cover, and (B, C, S) their frames in it."""
        places = region_frames(times, settings)
        if not places.shape[-1] == len(self.states) == len(self.log_moves):
            raise ValueError("the states do not match the frames")
        origins = places[:, :1, :1]
        within = places - origins
        stretch = frames.take(origins[:, 0] + np.arange(within.max() + 1), axis=0, mode="clip")
        return np.stack([state.log_likelihoods(stretch, answers) for state in self.states], axis=-1), within


def train(frames: Frames, times: Ticks, answers: Answers, settings: HmmSettings, *, skips: bool) -> BoundaryHmm:
    """From boundaries at `times`. Each state has its own tree (section 4). Without `skips`, the first variant."""
    regions = frames.take(region_frames(times, settings), axis=0, mode="clip")
    count = regions.shape[1]
    states = tuple(
        tie_gaussians(regions[:, s], answers, min_leaf=settings.min_leaf, mixtures=settings.mixtures)
        for s in range(count)
    )
    if not skips:
        return BoundaryHmm(states, np.tile(np.array([-1e9, 0, -1e9], np.float32), (count, 1)))
    model = BoundaryHmm(states, np.tile(np.log([0.1, 0.8, 0.1], dtype=np.float32), (count, 1)))
    for _ in range(_PASSES):
        batches = (slice(start, start + _BATCH) for start in range(0, len(times), _BATCH))
        paths = np.concatenate([model.decode(frames, times[b], answers[b], settings) for b in batches])
        moves = np.ones((count, _MOVES))
        np.add.at(moves, (paths[:, :-1], np.diff(paths)), 1)
        refitted = []
        for s, state in enumerate(model.states):
            # The frame that the state started from stays among its examples, so a skipped state still has some.
            rows, columns = np.nonzero((paths == s) | (np.arange(count) == s))
            refitted.append(fit_leaves(state.nodes, regions[rows, columns], answers[rows], mixtures=settings.mixtures))
        model = BoundaryHmm(tuple(refitted), np.log(moves / moves.sum(axis=1, keepdims=True)).astype(np.float32))
    return model


def region_frames(times: Ticks, settings: HmmSettings) -> Positions:
    """(..., S) the frames around each time: one on it, and equally many on either side."""
    side = (settings.region_ms // settings.frame_ms - 1) // 2
    return nearest(times, _STEP)[..., None] + np.arange(-side, side + 1) * settings.frame_ms


@kernel
def viterbi(densities: Frames, places: Positions, log_moves: Frames) -> tuple[Frames, NDArray[np.int16]]:
    """(B, C) scores of paths from the first state to the last, and (B, S) the path of the last candidate."""
    boundaries, candidates, count = places.shape
    scores, paths = np.empty((boundaries, candidates), np.float32), np.empty((boundaries, count), np.int16)
    # Two columns of padding let every state look back without a test.
    best = np.full((count, count + 2), -np.inf, np.float32)
    into = np.full((_MOVES, count), -np.inf, np.float32)
    for move in range(_MOVES):
        into[move, move:] = log_moves[: count - move, move]
    for b in range(boundaries):
        for c in range(candidates):
            best[0, 2] = densities[b, places[b, c, 0], 0]
            for t in range(1, count):
                last, now, density = best[t - 1], best[t], densities[b, places[b, c, t]]
                for s in range(count):
                    now[s + 2] = density[s] + max(
                        last[s + 2] + into[0, s], last[s + 1] + into[1, s], last[s] + into[2, s]
                    )
            scores[b, c] = best[-1, -1]
        s = count - 1
        for t in range(count - 1, 0, -1):
            paths[b, t] = s
            s -= int(np.argmax(best[t - 1, s : s + _MOVES][::-1] + into[:, s]))
        paths[b, 0] = 0
    return scores, paths
