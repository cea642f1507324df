"""The kernels of `precise`, each run once on next to nothing, so that they are loaded before the workers are forked.

The first time, that compiles them, in two halves that take about equally long.
"""

import numpy as np

from orchestrator.boundaries.transitions import halfway, running_sums, steepest
from orchestrator.checks.phone_checks import segment_scores
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.features.acoustics import estimate_acoustics
from orchestrator.features.hcopy import compute_features
from orchestrator.frontend.cepstra import BANK, pool
from orchestrator.frontend.parameters import DIMENSIONS
from orchestrator.hmm.duration_search import best_timed_path
from orchestrator.hmm.forward_backward import accumulate
from orchestrator.hmm.gaussians import pack
from orchestrator.hmm.models import NO_BEAM, Hmm, Models
from orchestrator.hmm.networks import Network
from orchestrator.hmm.posteriors import best_scores, boundary_posteriors
from orchestrator.hmm.viterbi import best_path
from orchestrator.search.noises import best_labels

_FRAMES, _ONE_MODEL = np.zeros((20, DIMENSIONS), np.float32), np.zeros(1, np.int32)
_MODELS = Models("USER", {"": Hmm.flat(3, np.zeros(DIMENSIONS), np.ones(DIMENSIONS))}, np.ones(DIMENSIONS))


def _search() -> None:
    packed, (_, arcs, weights) = pack(_MODELS), Network.chain([""])
    best_path(packed, _FRAMES, _ONE_MODEL, arcs, weights)
    best_timed_path(packed, _FRAMES, _ONE_MODEL, arcs, weights, np.array([[0, 1e9, 0, 0]]))
    best_scores(packed, _FRAMES)
    segment_scores(packed, _FRAMES[None])
    best_labels(np.zeros((1, 1)), np.zeros(1))
    compute_features(np.ones(SAMPLE_RATE // 10, np.int16), BANK)


def _placement() -> None:
    estimate_acoustics(pool(np.ones((40, BANK.dimensions), np.float32), levelled=True).power)
    packed, edges = pack(_MODELS), np.array([0, len(_FRAMES)], np.int32)
    sums, places = running_sums(_FRAMES, 1), edges.astype(float)
    steepest(sums, halfway(sums, places, 1.0), places, 1, 1.0)
    accumulate(packed, _FRAMES, edges, _ONE_MODEL, np.arange(2, dtype=np.int32), NO_BEAM, False)
    boundary_posteriors(packed, _FRAMES, _ONE_MODEL, edges, 1, np.ones(len(_FRAMES), np.float32))


WARM_UPS = (_search, _placement)
