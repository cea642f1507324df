"""The baseline of the log-likelihood ratio: what is usual for utterances that match their transcripts."""

from typing import NamedTuple

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.core.arrays import Floats


class MismatchStats(NamedTuple):
    """Robust statistics of the log-likelihood ratios of utterances that match their transcripts."""

    median: float
    deviation: float
    faults: float = 0.0
    """The share of their words that were not said."""
    edge_limit: float = tuned.EDGE_LIMIT
    """The doubt of its edges above which a word is flagged."""


NOTHING_FITS = MismatchStats(1.0, 1.0)
"""For want of such utterances. Every other stands out against it."""


def mismatch_stats(ratios: Floats) -> MismatchStats:
    """The median, and a deviation from the lower half alone, which wrong transcripts do not reach."""
    low, median = np.percentile(ratios, [16, 50]).tolist()
    least = tuned.LEAST_DEVIATION if len(ratios) >= tuned.BASELINE_UTTERANCES else tuned.ASSUMED_DEVIATION
    return MismatchStats(median, max(median - low, least * abs(median), 1e-6))


def scores_of(ratios: Floats, baseline: MismatchStats) -> Floats:
    """Standardise log-likelihood ratios against the baseline, as robust z-scores."""
    return np.round((ratios - baseline.median) / max(baseline.deviation, 1e-6), 2)
