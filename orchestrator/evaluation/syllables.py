"""Scoring a syllabification by the vowels in its syllables (Vereecken et al., section 2.4.1)."""

from bisect import bisect_left

from orchestrator.core.segmentation import Tier
from orchestrator.evaluation.records import SyllableCounts
from orchestrator.language.phones import SILENCE_LABELS, PhoneSet


def count_syllables(syllables: Tier, reference_phones: Tier, phone_set: PhoneSet) -> SyllableCounts:
    """A syllable with one vowel is correct, one with none is inserted, and one with k vowels makes k - 1 deletions.

    A vowel is where its centre is. Syllabic consonants count as vowels, and a vowel in no syllable is a deletion.
    """
    centres = [(s.start + s.end) // 2 for s in reference_phones if phone_set.describe(s.label.strip()).syllabic]
    held = [
        bisect_left(centres, s.end) - bisect_left(centres, s.start)
        for s in syllables
        if s.label.strip() not in SILENCE_LABELS
    ]
    inserted = held.count(0)
    return SyllableCounts(held.count(1), inserted, len(centres) - (len(held) - inserted))
