"""Sentences joined into long recordings, and long recordings cut into sentences by their references."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from orchestrator.core.arrays import Ticks
from orchestrator.core.segmentation import Segment, Tier
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, ms_to_ticks
from orchestrator.corpus.audio import read_recording, read_samples
from orchestrator.corpus.records import Utterance
from orchestrator.evaluation.pairing import pair_labels
from orchestrator.language.phones import SILENCE_LABELS, PhoneSet

_LONGEST_SENTENCE = ms_to_ticks(20_000)
# A transcript in phones has no punctuation, so a pause of this length ends a sentence.
_SENTENCE_PAUSE = ms_to_ticks(300)


class Paragraph(NamedTuple):
    whole: Utterance
    sentences: Sequence[Utterance]
    """As stretches of the new recording."""

    def join_tiers(self, tiers: Iterable[Tier]) -> Tier:
        """One tier from those of the sentences, whose times count from their own starts."""
        segments = (
            Segment(u.start + s.start, min(u.start + s.end, u.end), s.label)
            for u, tier in zip(self.sentences, tiers, strict=True)
            for s in tier
            if s.label not in SILENCE_LABELS and s.start < u.duration
        )
        return Tier.filled(segments, self.whole.duration)


def token_gaps(utterance: Utterance, reference: Tier, phone_set: PhoneSet) -> Ticks:
    """(N - 1, 2) for N words or given phones: where the reference ends each, and where it begins the next.

    The labels are paired by edit distance. A token that has no partner lies in the gap between its neighbours.
    """
    tokens = [w.pronunciations[0].phones if w.pronunciations else () for w in utterance.words]
    tokens = tokens or [(phone,) for phone in utterance.phones]
    spelt = [(k, phone) for k, token in enumerate(tokens) for phone in token if phone not in SILENCE_LABELS]
    heard = [s._replace(label=phone_set.describe(s.label).base) for s in reference if s.label not in SILENCE_LABELS]
    starts, ends = np.full(len(tokens), utterance.duration), np.zeros(len(tokens), np.int64)
    for i, j in pair_labels(heard, [Segment(0, 0, phone_set.describe(phone).base) for _, phone in spelt]).items():
        token = spelt[j][0]
        starts[token], ends[token] = min(starts[token], heard[i].start), heard[i].end
    return np.column_stack([np.maximum.accumulate(ends)[:-1], np.minimum.accumulate(starts[::-1])[::-1][1:]])


def split_sentences(utterance: Utterance, reference: Tier, phone_set: PhoneSet) -> list[tuple[Utterance, Tier]]:
    """A long utterance in pieces that cover it, each with its part of the reference. They meet in its pauses."""
    if utterance.duration <= _LONGEST_SENTENCE:
        return [(utterance, reference)]
    words, cuts = utterance.words, {0: 0}
    pauses = [s for s in reference[1:-1] if s.label in SILENCE_LABELS]
    for k, (end, start) in enumerate(token_gaps(utterance, reference, phone_set).tolist()):
        pause = max(
            (s for s in pauses if end <= s.start and s.end <= start), key=lambda s: s.end - s.start, default=None
        )
        if pause and (set(words[k].punctuation) & set(".!?") if words else pause.end - pause.start >= _SENTENCE_PAUSE):
            cuts.setdefault((pause.start + pause.end) // 2 // TICKS_PER_SAMPLE * TICKS_PER_SAMPLE, k + 1)
    cuts[utterance.duration] = len(words or utterance.phones)
    return [
        (
            replace(
                utterance,
                name=f"{utterance.name}#{number:05d}",
                start=utterance.start + start,
                end=utterance.start + end,
                words=words[first:stop],
                phones=utterance.phones[first:stop],
            ),
            Tier(
                Segment(max(s.start, start) - start, min(s.end, end) - start, s.label)
                for s in reference
                if s.start < end and s.end > start
            ),
        )
        for number, ((start, first), (end, stop)) in enumerate(pairwise(sorted(cuts.items())))
    ]


def group_sentences(utterances: Iterable[Utterance], *, longest: int) -> list[list[Utterance]]:
    """Each speaker's utterances, in runs of up to `longest` ticks."""

    def kind(utterance: Utterance) -> tuple[str, bool]:
        return utterance.speaker, bool(utterance.words)

    groups: list[list[Utterance]] = []
    for _, own in groupby(sorted(utterances, key=kind), kind):
        room = 0
        for utterance in own:
            if utterance.duration > room:
                groups.append([])
                room = longest
            groups[-1].append(utterance)
            room -= utterance.duration
    return groups


def join_sentences(utterances: Sequence[Utterance], name: str, file: Path) -> Paragraph:
    """Write their audio to `file`, with nothing put between them."""
    file.parent.mkdir(parents=True, exist_ok=True)
    lengths = []
    with soundfile.SoundFile(file, "w", SAMPLE_RATE, 1, "PCM_16", format="WAV") as sound:
        for utterance in utterances:
            sound.write(samples := read_samples(utterance.recording, utterance.start, utterance.end))
            lengths.append(len(samples) * TICKS_PER_SAMPLE)
    recording, _ = read_recording(file, name)
    sentences = [
        replace(utterance, name=f"{name}#{k:05d}", recording=recording, start=start, end=end)
        for k, (utterance, (start, end)) in enumerate(zip(utterances, pairwise([0, *accumulate(lengths)]), strict=True))
    ]
    phones: list[str] = []
    for utterance in utterances:
        # Where phones are given, a pause is only where they have one.
        while phones and phones[-1] in SILENCE_LABELS:
            phones.pop()
        phones += ["sil"] * bool(phones and utterance.phones[0] not in SILENCE_LABELS) + list(utterance.phones)
    words = tuple(word for utterance in utterances for word in utterance.words)
    whole = replace(sentences[0], name=name, end=recording.duration, words=words, phones=tuple(phones))
    return Paragraph(whole, sentences)
