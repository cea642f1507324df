"""Which recordings a user should correct first, so that `refine` learns the most for the least work."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.corpus.records import Corpus
from orchestrator.language.phones import PhoneClass, PhoneSet

SUGGESTIONS = 10
# Opening and saving a file costs the user about as much as checking this many boundaries.
_COST_OF_A_FILE = 20
# Uncertainty counts up to this many times the median, so that one wild boundary does not choose the file.
_MOST_WEIGHT = 3


class Suggestion(NamedTuple):
    name: str
    speaker: str
    boundaries: int
    covered: float
    """The per cent of the corpus's boundaries whose class pair occurs in this file or in one before it."""


def uncorrected(corpus: Corpus, segmentations: Mapping[str, Segmentation]) -> dict[str, Segmentation]:
    done = {utterance.recording.name for utterance in corpus.utterances if utterance.name in corpus.references}
    return {name: segmentation for name, segmentation in segmentations.items() if name not in done}


def suggest_corrections(
    segmentations: Mapping[str, Segmentation], phone_set: PhoneSet, *, speakers: Mapping[str, str], most: int
) -> list[Suggestion]:
    """Greedily, the unflagged recordings that add most in class pairs, speakers and uncertain boundaries."""
    names = sorted(name for name, segmentation in segmentations.items() if not segmentation.flagged)
    counts, weights = _class_pairs([segmentations[name] for name in names], phone_set)
    voices = np.unique([speakers.get(name, "") for name in names], return_inverse=True)[1]
    sizes, frequency = counts.sum(axis=1), counts.sum(axis=0)
    have, heard, untaken = np.zeros(len(frequency)), np.zeros(len(names)), sizes > 0
    suggestions = []
    for _ in range(min(most, int(untaken.sum()))):
        # A further example of a pair or of a speaker is worth less than the first, and common pairs matter more.
        gain = (np.log1p(weights / (1 + have)) * np.sqrt(frequency)).sum(axis=1) / (1 + heard[voices])
        best = int(np.argmax(np.where(untaken, (gain / (sizes + _COST_OF_A_FILE)).round(9), -1)))
        have += counts[best]
        heard[voices[best]] += 1
        untaken[best] = False
        covered = float(100 * frequency[have > 0].sum() / frequency.sum())
        suggestions.append(Suggestion(names[best], speakers.get(names[best], ""), int(sizes[best]), covered))
    return suggestions


def _class_pairs(
    segmentations: Sequence[Segmentation], phone_set: PhoneSet
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Boundaries counted, and weighted by their uncertainty. Both have the shape (recordings, pairs that occur)."""
    tiers = [(row, tier) for row, s in enumerate(segmentations) for tier in s.tiers_at(PHONES).values() if tier]
    classes = list(PhoneClass)
    labels = {segment.label for _, tier in tiers for segment in tier}
    codes = {label: classes.index(phone_set.describe(label).kind) for label in labels}
    left = np.array([codes[segment.label] for _, tier in tiers for segment in tier[:-1]], np.int64)
    right = np.array([codes[segment.label] for _, tier in tiers for segment in tier[1:]], np.int64)
    doubt = np.array([segment.uncertainty or 0 for _, tier in tiers for segment in tier[1:]], np.float64)
    rows = np.array([row for row, _ in tiers], np.int64).repeat([len(tier) - 1 for _, tier in tiers])
    known = doubt > 0
    weights = np.ones(len(doubt))
    if known.any():
        weights[known] = np.minimum(doubt[known] / np.median(doubt[known]), _MOST_WEIGHT)
    pairs, columns = np.unique(left * len(classes) + right, return_inverse=True)
    cells, shape = rows * len(pairs) + columns, (len(segmentations), len(pairs))
    size = shape[0] * shape[1]
    counts, weighted = np.bincount(cells, minlength=size), np.bincount(cells, weights, size).astype(np.float64)
    return counts.reshape(shape), weighted.reshape(shape)
