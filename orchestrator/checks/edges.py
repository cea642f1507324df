"""Word edges in doubt: those beside a long stretch that the sound does not give to one word or the other."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from orchestrator.checks import parameters as tuned
from orchestrator.core.arrays import Flags, Floats, Positions, Ticks
from orchestrator.corpus.records import Utterance
from orchestrator.hmm.gaussians import pack, positions
from orchestrator.hmm.models import Models
from orchestrator.language.phones import STOPS, VOWELS, PhoneClass
from orchestrator.search.batches import Batch
from orchestrator.search.durations import excess_lengths, mean_frames
from orchestrator.search.units import GARBAGE_MODEL, NOWHERE, Alignments

_VOWEL_LIKE = VOWELS | {PhoneClass.LIQUID, PhoneClass.GLIDE}
_SIBILANTS = set("szʃʒ")
_HELD = (PhoneClass.FRICATIVE, PhoneClass.NASAL)


def edge_doubts(models: Models, step: int, alignments: Alignments) -> dict[str, dict[int, float]]:
    """For each word, by its position, the strongest sign that an edge is far off, as a multiple of its limit."""
    doubts: dict[str, dict[int, float]] = {}
    if not alignments:
        return doubts
    batch, names = Batch.of(list(alignments.values())), list(alignments)
    means = (mean_frames(pack(models)) * step)[batch.by_model(positions(models).__getitem__, np.int32)]
    owner, lengths = batch.owner, np.diff(batch.edges)[batch.starts]
    excess = excess_lengths(lengths, means, [unit for a in alignments.values() for unit in a.units], owner)
    firsts = np.flatnonzero(np.diff(batch.words, prepend=NOWHERE - 2) | np.diff(owner, prepend=-1))
    at_starts = np.where(firsts > batch.first[owner[firsts]], _doubts(batch, firsts, lengths, excess), 0)
    inside = np.maximum.reduceat(excess, firsts) / tuned.OVERLONG_PHONE
    strongest = np.max([inside, at_starts, np.append(at_starts[1:], 0)], axis=0, initial=0).tolist()
    for number, word, doubt in zip(owner[firsts].tolist(), batch.words[firsts].tolist(), strongest, strict=True):
        if word >= 0:
            doubts.setdefault(names[number], {})[word] = doubt
    return doubts


def _doubts(batch: Batch, after: Positions, ticks: Ticks, excess: Floats) -> Floats:
    """Those of the edges before the units `after`."""
    before, earlier, inner = after - 1, np.maximum(after - 2, 0), after - batch.first[batch.owner[after]] > 1

    def among(units: Positions, *kinds: PhoneClass) -> Flags:
        return batch.of_kinds(kinds)[units]

    # Two nasals or fricatives may run into one sound, as in "this ship".
    sibilant = batch.by_model(lambda name: name[0].lower() in _SIBILANTS, np.bool_)
    alike = among(before, PhoneClass.NASAL) | (batch.models[before] == batch.models[after])
    alike |= sibilant[before] & sibilant[after]
    unknown, onset = batch.by_model(GARBAGE_MODEL.__eq__, np.bool_), excess[after] / tuned.OVERLONG_ONSET
    brief_pause = among(before, PhoneClass.SILENCE) & inner & (ticks[before] < tuned.LONGEST_CLOSURE)
    cases = (
        (unknown[before] | unknown[after], tuned.UNKNOWN_WORD_DOUBT),
        (among(after, PhoneClass.GLOTTAL), ticks[after] / tuned.LONG_CREAK),
        (
            (batch.kinds[before] == batch.kinds[after]) & among(after, *_HELD),
            np.maximum(onset, (ticks[before] + ticks[after]) / tuned.LONG_GEMINATE * alike),
        ),
        (
            among(before, *_VOWEL_LIKE) & among(after, *_VOWEL_LIKE),
            np.maximum(onset, (excess[before] + excess[after]) / tuned.OVERLONG_VOWELS),
        ),
        (brief_pause & among(after, *STOPS), np.maximum(onset, ticks[before] / tuned.CLOSURE_OR_PAUSE)),
    )
    doubts = np.select([case for case, _ in cases], [doubt for _, doubt in cases], onset)
    closed = inner & among(before, *STOPS) & among(earlier, PhoneClass.CLOSURE)
    return np.where(closed, np.maximum(doubts, ticks[earlier] / tuned.CLOSURE_OR_PAUSE), doubts)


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
