"""How far synthetic speech is from a text, and from a recording."""

import math
import re

import numpy as np
from scipy.spatial.distance import cdist

from orchestrator.core.arrays import Floats
from orchestrator.core.jit import full, kernel
from orchestrator.language.words import spelling_key

_DECIBELS = 10 / math.log(10) * math.sqrt(2)
# In c0, which is a natural log of amplitude: 40 dB below the loudest frame.
_SILENT = 4.6


def word_errors(text: str, heard: str) -> tuple[int, int]:
    """The edit distance in words, whatever their case and punctuation, and the number of words in the text."""
    right, found = (re.findall(r"\w+", spelling_key(own).replace("'", "")) for own in (text, heard))
    row = list(range(len(found) + 1))
    for word in right:
        above, row = row, [row[0] + 1]
        for k, other in enumerate(found):
            row.append(min(above[k] + (word != other), above[k + 1] + 1, row[k] + 1))
    return row[-1], len(right)


def distortion(natural: Floats, synthetic: Floats) -> tuple[float, int]:
    """Mel-cepstral distortion in dB without c0, summed along the best warping of the sounding frames; and its steps."""
    first, second = (own[own[:, 0] > own[:, 0].max() - _SILENT, 1:] for own in (natural, synthetic))
    total, steps = _warp(cdist(first, second))
    return _DECIBELS * total, steps


@kernel
def _warp(costs: Floats) -> tuple[float, int]:
    totals, steps = (
        full((costs.shape[0] + 1, costs.shape[1] + 1), np.inf, np.float64),
        full((costs.shape[0] + 1, costs.shape[1] + 1), 0, np.int64),
    )
    totals[0, 0] = 0
    for i in range(costs.shape[0]):
        for j in range(costs.shape[1]):
            a, b = i, j
            if totals[i, j + 1] < totals[a, b]:
                a, b = i, j + 1
            if totals[i + 1, j] < totals[a, b]:
                a, b = i + 1, j
            totals[i + 1, j + 1], steps[i + 1, j + 1] = totals[a, b] + costs[i, j], steps[a, b] + 1
    return totals[-1, -1], steps[-1, -1]
