"""From aligned units to the tiers that users see."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.core.segmentation import (
    FLAGGED_BELOW,
    LEVELS,
    NOISES,
    PHONES,
    SILENCE,
    SYLLABLES,
    UNTRANSCRIBED,
    WORDS,
    Segment,
    Segmentation,
    Tier,
    segments_of,
    tier_name,
)
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.language.phones import STOPS, PhoneClass
from orchestrator.search.units import NOT_TRANSCRIBED, NOWHERE, Alignment, Alignments, Unit
from orchestrator.timing import parameters as tuned

_BETWEEN = {NOWHERE: SILENCE, NOT_TRANSCRIBED: UNTRANSCRIBED}
_CLOSURE, _SILENCE = PhoneClass.CLOSURE, PhoneClass.SILENCE
_Starts = dict[int, str]
"""The label of each segment, by the position of its first unit."""


def build_segmentations(
    corpus: Corpus, alignments: Alignments, *, closures: bool, noises: bool = False, dropped: Sequence[Utterance] = ()
) -> dict[str, Segmentation]:
    """Make the tiers of each recording that has an aligned utterance.

    Without `closures`, added ones join their plosives. The words of `dropped` and unaligned utterances are left out.
    """
    recordings: dict[str, list[Utterance]] = {}
    left_out: dict[str, list[Segment]] = {}
    for utterance in corpus.utterances:
        if utterance.name in alignments:
            recordings.setdefault(utterance.recording.name, []).append(utterance)
    for utterance, alignment in [
        *((u, alignments.get(u.name)) for u in corpus.utterances),
        *((u, None) for u in dropped),
    ]:
        left_out.setdefault(utterance.recording.name, []).extend(_left_out(utterance, alignment))
    return {
        name: _segmentation(own, alignments, closures, noises, left_out[name])
        for name, own in sorted(recordings.items())
    }


def _segmentation(
    utterances: Sequence[Utterance], alignments: Alignments, closures: bool, noises: bool, left_out: list[Segment]
) -> Segmentation:
    duration = utterances[0].recording.duration
    lanes = _lanes(utterances)
    tiers = {}
    for lane, members in lanes.items():
        levels = [_levels(utterance, alignments[utterance.name], closures) for utterance in members]
        for level in (*LEVELS, NOISES) if noises else LEVELS:
            if level != WORDS or any(utterance.words for utterance in members):
                segments = chain.from_iterable([found[level] for found in levels])
                tiers[tier_name(lane, level) if len(lanes) > 1 else level] = Tier.filled(segments, duration)
    own = [alignments[utterance.name] for utterance in utterances]
    # A mean, since the worst of a chapter's phrases would always stand out against single sentences.
    scores = [(a.score, int(a.edges[-1])) for a in own if a.score is not None]
    score = (
        round(sum(value * length for value, length in scores) / sum(length for _, length in scores), 2)
        if scores
        else None
    )
    left_out.sort(key=lambda word: word.start)
    return Segmentation(duration, tiers, score, any(a.flagged for a in own), tuple(left_out))


def _lanes(utterances: Sequence[Utterance]) -> Mapping[str, list[Utterance]]:
    """Utterances by speaker. One that overlaps the same speaker's last goes to a further set of tiers."""
    lanes: dict[str, list[Utterance]] = {}
    for utterance in sorted(utterances, key=lambda u: (u.speaker, u.start, u.end)):
        lane, number = utterance.speaker, 1
        while lane in lanes and lanes[lane][-1].end > utterance.start:
            number += 1
            lane = f"{utterance.speaker} ({number})"
        lanes.setdefault(lane, []).append(utterance)
    return lanes


def _levels(utterance: Utterance, alignment: Alignment, closures: bool) -> dict[str, list[Segment]]:
    units, edges = alignment.units, (alignment.edges + utterance.start).tolist()
    deviations: list[int | None] = (
        [None] * len(edges) if alignment.uncertainty is None else alignment.uncertainty.tolist()
    )
    deviations[0] = None

    def segments(starts: Mapping[int, str], confidences: Iterable[object], flags: Iterable[bool]) -> list[Segment]:
        times = [edges[k] for k in (*starts, len(units))]
        return list(segments_of(times, times[1:], starts.values(), [deviations[k] for k in starts], confidences, flags))

    (words, syllables, phones), odds = _starts(utterance, units, closures), alignment.log_odds
    confidences, flags = _word_confidences(alignment, words)
    return {
        WORDS: segments(words, confidences, flags),
        SYLLABLES: segments(syllables, repeat(None), repeat(False)),
        PHONES: segments(phones, repeat(None) if odds is None else _phone_confidences(odds, [*phones]), repeat(False)),
        NOISES: [Segment(utterance.start + s.start, utterance.start + s.end, s.label) for s in alignment.noises],
    }


def _starts(utterance: Utterance, units: Sequence[Unit], closures: bool) -> tuple[_Starts, _Starts, _Starts]:
    """Those of the words, the syllables and the phones."""
    words, syllables, phones = _Starts(), _Starts(), _Starts()
    last_word = last_syllable = None
    first, joins = 0, False
    for k, (_, label, kind, word, syllable, continues, added, _) in enumerate(units):
        if joins and kind in STOPS:
            phones[k - 1] = label
        elif not continues:
            phones[k] = label
        if word != last_word:
            words[k] = utterance.words[word].text if word >= 0 else _BETWEEN[word]
        if word != last_word or syllable != last_syllable:
            syllables[first := k] = SILENCE
        # A syllable is named for the transcript's own phones, so that it has one name however it was spoken.
        unnamed = continues or added or kind is _CLOSURE or (kind is _SILENCE and word == NOWHERE)
        if word == NOT_TRANSCRIBED or not unnamed:
            syllables[first] = f"{syllables[first]} {label}".strip() if syllables[first] else label
        last_word, last_syllable, joins = word, syllable, not closures and added and kind is _CLOSURE
    return words, syllables, phones


def _word_confidences(alignment: Alignment, words: _Starts) -> tuple[list[float | None], list[bool]]:
    """And whether each is flagged. A pause has neither."""
    known, positions = alignment.confidence, [alignment.units[k].word for k in words]
    labelled = zip(positions, words.values(), strict=True)
    values = [known.get(word, 0.0) if label and known is not None else None for word, label in labelled]
    pairs = zip(positions, values, strict=True)
    return values, [
        value is not None and (value < FLAGGED_BELOW or word in alignment.doubtful) for word, value in pairs
    ]


def _phone_confidences(log_odds: Floats, firsts: Sequence[int]) -> list[float | None]:
    """From the mean log odds of each phone's units, as a probability that the transcript is right."""
    edges = np.array([*firsts, len(log_odds)])
    means = np.add.reduceat(log_odds, edges[:-1]) / (edges[1:] - edges[:-1])
    values = (np.rint(500 + 500 * np.tanh((means + tuned.TRANSCRIPT_ODDS) / tuned.ODDS_SOFTNESS)) / 1000).tolist()
    return [None if math.isnan(value) else value for value in values]


def _left_out(utterance: Utterance, alignment: Alignment | None) -> Iterator[Segment]:
    """Each at the end of the word before it."""
    ends, time = {}, 0
    if alignment and len(alignment.confidence or ()) == len(utterance.words):
        return
    if alignment:
        ends = {unit.word: end for unit, end in zip(alignment.units, alignment.edges[1:].tolist(), strict=True)}
        time = int(alignment.edges[int(alignment.units[0].word == NOWHERE)])
    for position, word in enumerate(utterance.words):
        time = ends.get(position, time)
        if position not in ends:
            yield Segment(utterance.start + time, utterance.start + time, word.text, None, 0.0, True)


def round_boundaries(corpus: Corpus, alignments: Alignments) -> Alignments:
    """Round inner boundaries to a grid, so that other processors write the same files. The ends may be the user's."""
    rounded = dict(alignments)
    for utterance in corpus.utterances:
        if alignment := alignments.get(utterance.name):
            edges = (alignment.edges + (utterance.start + tuned.GRID // 2)) // tuned.GRID * tuned.GRID - utterance.start
            edges[0], edges[-1] = alignment.edges[0], alignment.edges[-1]
            if (edges[1:] > edges[:-1]).all():
                rounded[utterance.name] = alignment._replace(edges=edges)
    return rounded
