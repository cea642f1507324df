"""From aligned units to the tiers that users see."""

import math
from collections.abc import Iterator, Mapping, Sequence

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
    tier_name,
)
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.language.phones import STOPS, PhoneClass
from orchestrator.search.units import NOT_TRANSCRIBED, NOWHERE, Alignment, Alignments
from orchestrator.timing import parameters as tuned

_BETWEEN = {NOWHERE: SILENCE, NOT_TRANSCRIBED: UNTRANSCRIBED}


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
                segments = (segment for found in levels for segment in found[level])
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
    deviations = [None] * len(edges) if alignment.uncertainty is None else alignment.uncertainty.tolist()
    starts: dict[str, list[tuple[int, str]]] = {WORDS: [], SYLLABLES: [], PHONES: []}
    word = syllable = None
    for k, unit in enumerate(units):
        silent = unit.kind is PhoneClass.SILENCE and unit.word == NOWHERE
        joins = not closures and k > 0 and units[k - 1].added and units[k - 1].kind is PhoneClass.CLOSURE
        if joins and unit.kind in STOPS:
            starts[PHONES][-1] = (k - 1, unit.label)
        elif not unit.continues:
            starts[PHONES].append((k, unit.label))
        if unit.word != word:
            starts[WORDS].append((k, utterance.words[unit.word].text if unit.word >= 0 else _BETWEEN[unit.word]))
        if (unit.word, unit.syllable) != syllable:
            starts[SYLLABLES].append((k, SILENCE))
        # A syllable is named for the transcript's own phones, so that it has one name however it was spoken.
        if unit.word == NOT_TRANSCRIBED or not (
            silent or unit.continues or unit.added or unit.kind is PhoneClass.CLOSURE
        ):
            first, label = starts[SYLLABLES][-1]
            starts[SYLLABLES][-1] = (first, f"{label} {unit.label}".strip())
        word, syllable = unit.word, (unit.word, unit.syllable)

    def segments(found: list[tuple[int, str]]) -> Iterator[Segment]:
        for (k, label), (stop, _) in zip(found, [*found[1:], (len(units), "")], strict=True):
            yield Segment(edges[k], edges[stop], label, deviations[k] if k else None)

    levels = {level: list(segments(found)) for level, found in starts.items()}
    if alignment.confidence is not None:
        for i, (k, label) in enumerate(starts[WORDS]):
            if label:
                value = alignment.confidence.get(units[k].word, 0.0)
                flagged = value < FLAGGED_BELOW or units[k].word in alignment.doubtful
                levels[WORDS][i] = levels[WORDS][i]._replace(confidence=value, flagged=flagged)
    if alignment.log_odds is not None:
        values = _phone_confidences(alignment.log_odds, [k for k, _ in starts[PHONES]])
        levels[PHONES] = [Segment(*s[:4], value) for s, value in zip(levels[PHONES], values, strict=True)]
    levels[NOISES] = [Segment(utterance.start + s.start, utterance.start + s.end, s.label) for s in alignment.noises]
    return levels


def _phone_confidences(log_odds: Floats, firsts: Sequence[int]) -> list[float | None]:
    """From the mean log odds of each phone's units, as a probability that the transcript is right."""
    means = np.add.reduceat(log_odds, firsts) / np.diff(firsts, append=len(log_odds))
    values = np.round(0.5 + 0.5 * np.tanh((means + tuned.TRANSCRIPT_ODDS) / tuned.ODDS_SOFTNESS), 3).tolist()
    return [None if math.isnan(value) else value for value in values]


def _left_out(utterance: Utterance, alignment: Alignment | None) -> Iterator[Segment]:
    """Each at the end of the word before it."""
    ends, time = {}, 0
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
            edges = (alignment.edges + utterance.start + tuned.GRID // 2) // tuned.GRID * tuned.GRID - utterance.start
            edges[[0, -1]] = alignment.edges[[0, -1]]
            if (edges[1:] > edges[:-1]).all():
                rounded[utterance.name] = alignment._replace(edges=edges)
    return rounded
