"""A recording's result as the formats take it, and each speaker's part of it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import soxr

from orchestrator.core.arrays import Frames
from orchestrator.core.errors import InputError
from orchestrator.core.faults import Fault
from orchestrator.core.segmentation import LEVELS, PHONES, PHRASES, Segment, Segmentation, Tier
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SECOND, ticks_to_samples
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.exports.sentences import Sentence, find_sentences, sentence_at
from orchestrator.exports.styles import order_speakers, phone_set_of, restyle, split_voices
from orchestrator.exports.written import written_words
from orchestrator.formats.written import WrittenWord
from orchestrator.language.phones import PhoneSet
from orchestrator.settings.output import OutputSettings

_NOT_IN_FILE_NAME = re.compile(r'[\x00-\x1f/\\:*?"<>|]')
_BLOCK = 30 * TICKS_PER_SECOND


class Soundtrack(NamedTuple):
    """The audio to which a result's times refer."""

    recording: Recording
    offset: int = 0
    gain: float = 1.0

    def read(self, start: int, end: int, rate: int = SAMPLE_RATE) -> Frames:
        """Samples with full scale at 1, and zeros outside the recording."""
        first, last = (self.offset + time for time in (start, end))
        own = SAMPLE_RATE if self.recording.samples is not None else rate
        try:
            samples = read_samples(self.recording, max(first, 0), last, rate=own) * np.float32(self.gain / 32768)
        except InputError as error:
            raise InputError(f"{self.recording.path}: {error}") from None
        samples = np.pad(samples, (ticks_to_samples(max(-first, 0), rate=own), 0))
        return samples if own == rate else soxr.resample(samples, own, rate)


@dataclass
class Exported:
    """One recording's result, with what the corpus knows of it."""

    name: str
    speaker: str | None
    segmentation: Segmentation
    settings: OutputSettings
    utterances: Sequence[Utterance] = ()
    annotation: Annotation = field(default_factory=Annotation)
    faults: Sequence[Fault] = ()
    known_phones: PhoneSet | None = None
    unstyled: Segmentation | None = None
    """With the closures and syllables that `mfa` takes out."""

    @property
    def recording(self) -> Recording | None:
        return self.utterances[0].recording if self.utterances else None

    @cached_property
    def phone_set(self) -> PhoneSet:
        return self.known_phones or phone_set_of(s for t in self.segmentation.tiers_at(PHONES).values() for s in t)

    @cached_property
    def words(self) -> dict[str | None, list[WrittenWord]]:
        return written_words(self.segmentation, self.utterances, self.annotation)

    @cached_property
    def sentences(self) -> dict[str | None, list[Sentence]]:
        whole, least = self.unstyled or self.segmentation, self.settings.min_confidence
        return {lane: find_sentences(whole, lane, self.of(lane), self.faults, least) for lane in self.lanes}

    @cached_property
    def sounds(self) -> dict[str | None, Soundtrack]:
        """Each speaker may have a channel of their own."""
        return {lane: Soundtrack(own[0].recording) for lane in self.lanes if (own := self.of(lane))}

    @property
    def lanes(self) -> list[str | None]:
        return list({lane: None for level in (*LEVELS, PHRASES) for lane in self.segmentation.tiers_at(level)})

    def of(self, lane: str | None) -> Sequence[Utterance]:
        return [u for u in self.utterances if u.speaker == lane] or self.utterances


def prepare_result(
    name: str,
    segmentation: Segmentation,
    settings: OutputSettings,
    *,
    speaker: str | None = None,
    utterances: Sequence[Utterance] = (),
    corpus: Corpus | None = None,
    faults: Sequence[Fault] = (),
) -> Exported:
    """Apply the output settings, and give the voices of joined subtitles their own tiers."""
    annotation, phone_set = (
        (corpus.annotations.get(name, Annotation()), corpus.phone_set) if corpus else (Annotation(), None)
    )
    if settings.mfa:
        annotation = annotation._replace(tiers=(), eaf="")
    result = Exported(name, speaker, segmentation, settings, utterances, annotation, faults, phone_set)
    if annotation.voices and None in result.words:
        segmentation, result.words = split_voices(segmentation, result.words[None], annotation.speakers)
    result.unstyled = restyle(segmentation, settings.model_copy(update={"mfa": False})) if settings.mfa else None
    result.segmentation = order_speakers(restyle(segmentation, settings, phone_set), annotation.speakers)
    return result


class Track(NamedTuple):
    """One speaker's tier in one recording."""

    key: str
    """Unique in its level: the recording's name, followed by the speaker's where the tier names one."""
    result: Exported
    lane: str | None
    tier: Tier

    @property
    def speaker(self) -> str:
        return self.result.speaker or "" if self.lane is None else self.lane

    @property
    def words(self) -> list[WrittenWord]:
        return self.result.words.get(self.lane, [])

    @property
    def sentences(self) -> list[Sentence]:
        return self.result.sentences.get(self.lane, [])

    @property
    def fault_kinds(self) -> list[str]:
        return list(dict.fromkeys(kind for sentence in self.sentences for kind in sentence.kinds))

    @property
    def sound(self) -> Soundtrack | None:
        return self.result.sounds.get(self.lane)

    def level(self, level: str) -> Tier:
        """The same speaker's tier of any level, with all closures."""
        return (self.result.unstyled or self.result.segmentation).tier(level, self.lane)

    def rows(self) -> Iterator[tuple[Segment, Sentence]]:
        """Each segment with its sentence. With `clean`, only those of sound sentences."""
        sentences, clean = self.sentences, self.result.settings.clean
        pairs = ((segment, sentence_at(sentences, segment.start, segment.end)) for segment in self.tier)
        return (pair for pair in pairs if not (clean and pair[1].faults))


def tracks_of(results: Sequence[Exported], others: Collection[str], level: str) -> list[Track]:
    """No track takes a name of the `others`."""
    tracks, taken = [], {*others, *(result.name for result in results)}
    for result in results:
        for lane, tier in result.segmentation.tiers_at(level).items():
            key = result.name
            if lane is not None:
                key = f"{result.name}.{_NOT_IN_FILE_NAME.sub('_', lane)}"
                while key in taken:
                    key += "_"
                taken.add(key)
            tracks.append(Track(key, result, lane, tier))
    return tracks


def in_blocks_of_time(segments: Sequence[Segment]) -> Iterator[slice]:
    """Runs of neighbouring segments of about half a minute, so that a long recording's audio is never all in memory."""
    first = 0
    for stop in range(1, len(segments) + 1):
        if stop == len(segments) or segments[stop].end - segments[first].start > _BLOCK:
            yield slice(first, stop)
            first = stop
