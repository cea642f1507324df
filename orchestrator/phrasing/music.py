"""Finding music with no speech over it, as at the start of a broadcast."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from orchestrator.features.loudness import Contour, relative
from orchestrator.search.noises import best_labels

# Speech has a mean tonality of 0.1 to 0.2, or up to 0.55 in a hall.
_TONAL, _CHANGE_COST = 0.6, 12.0
# In frames. Anything briefer may be a held vowel.
_SHORTEST, _LEAST_SPEECH = 300, 200
# A sound's first and last frames are compared with what lies beside it.
_BLUR = 10
_QUIET, _SPOKEN = 0.15, 0.45


def find_music(tonality: Contour, loudness: Contour) -> list[tuple[int, int]]:
    """The stretches that are far more tonal than speech. With no ordinary speech beside them they may be song."""
    scores = np.column_stack([np.zeros(len(tonality)), tonality - _TONAL])
    edges = np.flatnonzero(np.diff(best_labels(scores, np.array([0, _CHANGE_COST])), prepend=0, append=0))
    found = [
        (max(start - _BLUR, 0), min(stop + _BLUR, len(tonality)))
        for start, stop in edges.reshape(-1, 2).tolist()
        if stop - start >= _SHORTEST
    ]
    rest = outside(found, len(tonality))
    spoken = tonality[rest][relative(loudness[rest]) > _QUIET]
    return found if len(spoken) >= _LEAST_SPEECH and spoken.mean() < _SPOKEN else []


def outside(stretches: Sequence[tuple[int, int]], frames: int) -> NDArray[np.bool_]:
    """(T,) whether each frame lies in none of the stretches."""
    rest = np.ones(frames, bool)
    for start, stop in stretches:
        rest[start:stop] = False
    return rest
