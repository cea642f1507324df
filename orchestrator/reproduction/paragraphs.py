"""Sentences joined into long recordings, whose true sentence boundaries are thus known."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import soundfile

from orchestrator.core.segmentation import Segment, Tier
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE
from orchestrator.corpus.audio import read_recording, read_samples
from orchestrator.corpus.records import Utterance
from orchestrator.language.phones import SILENCE_LABELS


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
