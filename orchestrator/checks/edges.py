"""Word edges in doubt: those beside a long stretch that the sound does not give to one word or the other."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.core.arrays import Floats
from orchestrator.corpus.records import Utterance
from orchestrator.hmm.gaussians import pack, positions
from orchestrator.hmm.models import Models
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass
from orchestrator.search.durations import excess_lengths, mean_frames
from orchestrator.search.units import GARBAGE_MODEL, Alignment, Alignments, Unit

_VOWEL_LIKE = VOWELS | {PhoneClass.LIQUID, PhoneClass.GLIDE}
_SIBILANTS = set("szʃʒ")
_HELD = (PhoneClass.FRICATIVE, PhoneClass.NASAL)


def edge_doubts(models: Models, step: int, alignments: Alignments) -> dict[str, dict[int, float]]:
    """For each word, by its position, the strongest sign that an edge is far off, as a multiple of its limit."""
    position, means = positions(models), mean_frames(pack(models)) * step
    return {
        name: _doubts(alignment, means[[position[unit.model] for unit in alignment.units]])
        for name, alignment in alignments.items()
        if any(unit.word >= 0 for unit in alignment.units)
    }


def _doubts(alignment: Alignment, means: Floats) -> dict[int, float]:
    units, lengths = alignment.units, np.diff(alignment.edges)
    excess, ticks = excess_lengths(lengths, means, units).tolist(), lengths.tolist()
    doubts: dict[int, float] = {}
    for unit, own in zip(units, excess, strict=True):
        doubts[unit.word] = max(doubts.get(unit.word, 0.0), own / tuned.OVERLONG_PHONE)
    for k, (before, after) in enumerate(pairwise(units), 1):
        if before.word == after.word:
            continue
        doubt = excess[k] / tuned.OVERLONG_ONSET
        if GARBAGE_MODEL in (before.model, after.model):
            doubt = tuned.UNKNOWN_WORD_DOUBT
        elif after.kind is PhoneClass.GLOTTAL:
            doubt = ticks[k] / tuned.LONG_CREAK
        elif before.kind is after.kind and after.kind in _HELD:
            doubt = max(doubt, (ticks[k - 1] + ticks[k]) / tuned.LONG_GEMINATE * _alike(before, after))
        elif before.kind in _VOWEL_LIKE and after.kind in _VOWEL_LIKE:
            doubt = max(doubt, (excess[k - 1] + excess[k]) / tuned.OVERLONG_VOWELS)
        elif (
            before.kind is PhoneClass.SILENCE and after.kind in STOPS and k > 1 and ticks[k - 1] < tuned.LONGEST_CLOSURE
        ):
            doubt = max(doubt, ticks[k - 1] / tuned.CLOSURE_OR_PAUSE)
        if k > 1 and before.kind in STOPS and units[k - 2].kind is PhoneClass.CLOSURE:
            doubt = max(doubt, ticks[k - 2] / tuned.CLOSURE_OR_PAUSE)
        doubts |= {unit.word: max(doubts[unit.word], doubt) for unit in (before, after)}
    return {word: doubt for word, doubt in doubts.items() if word >= 0}


def _alike(before: Unit, after: Unit) -> bool:
    """Whether two nasals or fricatives run into one sound, as in "this ship"."""
    return (
        before.kind is PhoneClass.NASAL
        or before.model == after.model
        or {before.model[0].lower(), after.model[0].lower()} <= _SIBILANTS
    )


def learn_edge_limit(
    utterances: Iterable[Utterance], alignments: Alignments, doubts: Mapping[str, Mapping[int, float]], suspect: float
) -> float:
    """The doubt above which to flag words, so that a useful share is flagged. The share `suspect` is flagged anyway.

    Spontaneous speech has several times the gross errors of read speech, and is known by its unpunctuated pauses.
    """
    gaps, paused = 0, 0
    for u in (u for u in utterances if u.name in doubts):
        unmarked = {k for k, word in enumerate(u.words) if not word.punctuation}
        # A phrase of a long recording ends at a pause.
        unmarked -= {len(u.words) - 1} if u.end == u.recording.duration else set()
        gaps += len(unmarked)
        paused += sum(a.word in unmarked and b.word < 0 for a, b in pairwise(alignments[u.name].units))
    values = [doubt for own in doubts.values() for doubt in own.values()]
    if len(values) < tuned.WORDS_FOR_EDGE_LIMIT:
        return tuned.EDGE_LIMIT
    share, least = (
        np.interp(paused / max(gaps, 1), tuned.UNMARKED_PAUSES, pair)
        for pair in (tuned.FLAGGED_SHARES, tuned.LEAST_LIMITS)
    )
    return round(float(np.clip(np.quantile(values, 1 - max(share - suspect, 0)), least, tuned.HIGHEST_LIMIT)), 3)


def check_edges(models: Models, step: int, alignments: Alignments, limit: float) -> Alignments:
    """Mark the words whose doubt is above the limit."""
    doubts = edge_doubts(models, step, alignments)
    return {
        name: a._replace(doubtful=frozenset(word for word, doubt in doubts.get(name, {}).items() if doubt > limit))
        for name, a in alignments.items()
    }
