"""Phrases, breaths and clicks from syllabic units (Vereecken et al., section 2.3). Positions are frame edges."""

from collections.abc import Sequence
from typing import NamedTuple

from orchestrator.boundaries.syllabic_units import FRAME_MS, SyllabicUnit

PAUSE_FRAMES = 150 // FRAME_MS
_NEAR_FRAMES = 80 // FRAME_MS
_BREATH_FRAMES = 100 // FRAME_MS


class SignalPhrase(NamedTuple):
    start: int
    stop: int
    syllables: int


class Noise(NamedTuple):
    start: int
    stop: int

    @property
    def is_breath(self) -> bool:
        """Otherwise it is a click."""
        return self.stop - self.start >= _BREATH_FRAMES


def remove_unvoiced(units: Sequence[SyllabicUnit]) -> tuple[list[SyllabicUnit], list[Noise]]:
    """The voiced syllables, grown by the unvoiced ones near them, which are mostly stops; and the remaining noises."""
    joined: list[SyllabicUnit] = []
    for unit in units:
        # A breath that wavers about the level of silence is still one breath.
        if joined and not (unit.voiced or joined[-1].voiced) and unit.start - joined[-1].stop <= _NEAR_FRAMES // 2:
            joined[-1] = joined[-1]._replace(stop=unit.stop)
        else:
            joined.append(unit)
    syllables, noises = [], []
    for k, unit in enumerate(joined):
        before = unit.start - joined[k - 1].stop if k and joined[k - 1].voiced else _NEAR_FRAMES + 1
        after = joined[k + 1].start - unit.stop if k + 1 < len(joined) and joined[k + 1].voiced else _NEAR_FRAMES + 1
        if unit.voiced:
            syllables.append(unit)
        elif min(before, after) > _NEAR_FRAMES:
            noises.append(Noise(unit.start, unit.stop))
        elif before <= after:
            syllables[-1] = syllables[-1]._replace(stop=unit.stop)
        else:
            joined[k + 1] = joined[k + 1]._replace(start=unit.start)
    return syllables, noises


def split_at_pauses(syllables: Sequence[SyllabicUnit]) -> list[SignalPhrase]:
    """The runs of syllables between silences of more than 150 ms."""
    runs: list[SignalPhrase] = []
    for syllable in syllables:
        if runs and syllable.start - runs[-1].stop <= PAUSE_FRAMES:
            runs[-1] = SignalPhrase(runs[-1].start, syllable.stop, runs[-1].syllables + 1)
        else:
            runs.append(SignalPhrase(syllable.start, syllable.stop, 1))
    return runs


def merge_lone_syllables(runs: Sequence[SignalPhrase]) -> list[SignalPhrase]:
    """The phrases: a run of one syllable joins the one before it, or the next if it comes first."""
    phrases: list[SignalPhrase] = []
    for run in runs:
        if phrases and 1 in (run.syllables, phrases[-1].syllables):
            phrases[-1] = SignalPhrase(phrases[-1].start, run.stop, phrases[-1].syllables + run.syllables)
        else:
            phrases.append(run)
    return phrases
