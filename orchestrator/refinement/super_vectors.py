"""Wang, Zhao, Chu, Zhou and Cao: a GMM of super vectors for each leaf of a CART."""

from dataclasses import dataclass

import numpy as np

from orchestrator.core.arrays import Frames, Samples, Ticks
from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.features.cepstra import deltas
from orchestrator.refinement.analysis import centred_mfccs
from orchestrator.refinement.examples import GRID, nearest
from orchestrator.refinement.questions import Answers
from orchestrator.refinement.tree import TiedGaussians, tie_gaussians
from orchestrator.settings.refine import GmmSettings

_DELTA_STEP = ms_to_ticks(10)


def analyse(samples: Samples, settings: GmmSettings) -> Frames:
    """(T, 39) on the grid: 12 MFCCs and energy, with first and second derivatives (section 3.4)."""
    static = centred_mfccs(samples, Framing(GRID, ms_to_ticks(settings.frame_ms)))
    first = deltas(static, spacing=_DELTA_STEP // GRID)
    return np.hstack([static, first, deltas(first, spacing=_DELTA_STEP // GRID)])


@dataclass(frozen=True, slots=True)
class SuperVectorModel:
    gaussians: TiedGaussians

    def score(self, frames: Frames, times: Ticks, answers: Answers, settings: GmmSettings) -> Frames:
        """(B, C) log likelihoods of the candidate `times` (section 2.3)."""
        return self.gaussians.log_likelihoods(_super_vectors(frames, times, settings), answers)


def train(frames: Frames, times: Ticks, answers: Answers, settings: GmmSettings) -> SuperVectorModel:
    """From boundaries at `times` (section 2.2)."""
    vectors = _super_vectors(frames, times, settings)
    return SuperVectorModel(tie_gaussians(vectors, answers, min_leaf=settings.min_leaf, mixtures=settings.mixtures))


def _super_vectors(frames: Frames, times: Ticks, settings: GmmSettings) -> Frames:
    """2N + 1 evenly spaced frames about each time, as one vector (section 2.1)."""
    offsets = np.arange(-settings.side_frames, settings.side_frames + 1) * ms_to_ticks(settings.step_ms)
    return frames.take(nearest(times[..., None] + offsets, GRID), axis=0, mode="clip").reshape(*times.shape, -1)
