"""The kernels of `precise`, each run once on next to nothing, so that they are loaded before the workers are forked.

The first time, that compiles them on all cores, the slowest first.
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
_EDGES = np.array([0, len(_FRAMES)], np.int32)
_MODELS = Models("USER", {"": Hmm.flat(3, np.zeros(DIMENSIONS), np.ones(DIMENSIONS))}, np.ones(DIMENSIONS))


def _search() -> None:
    best_path(pack(_MODELS), _FRAMES, _ONE_MODEL, *Network.chain([""])[1:])


def _front_end() -> None:
    estimate_acoustics(pool(compute_features(np.ones(SAMPLE_RATE // 10, np.int16), BANK), levelled=True).power)


def _posteriors() -> None:
    accumulate(pack(_MODELS), _FRAMES, _EDGES, _ONE_MODEL, np.arange(2, dtype=np.int32), NO_BEAM, False)
    boundary_posteriors(pack(_MODELS), _FRAMES, _ONE_MODEL, _EDGES, 1, np.ones(len(_FRAMES), np.float32))


def _durations() -> None:
    best_timed_path(pack(_MODELS), _FRAMES, _ONE_MODEL, *Network.chain([""])[1:], np.array([[0, 1e9, 0, 0]]))


def _transitions() -> None:
    sums, places = running_sums(_FRAMES, 1), _EDGES.astype(float)
    steepest(sums, 1, halfway(sums, places, 1.0), places, 1, 1.0)


def _phones() -> None:
    segment_scores(pack(_MODELS), _FRAMES[None])


def _fit() -> None:
    best_scores(pack(_MODELS), _FRAMES)


def _noises() -> None:
    best_labels(np.zeros((1, 1)), np.zeros(1))


WARM_UPS = (_search, _front_end, _posteriors, _durations, _transitions, _phones, _fit, _noises)
