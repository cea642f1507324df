"""What a corpus is once it has been read."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import InputError
from orchestrator.core.faults import Fault, FaultKind, Span, describe_span
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.annotations import Annotation
from orchestrator.language.phones import PhoneSet
from orchestrator.language.words import Word

_SKIPS_SHOWN = 10


def _by_fields(record: Any) -> tuple[Any, ...]:
    """For pickling. A frozen dataclass's own way takes several times as long."""
    return type(record), attrgetter(*record.__slots__)(record)


@dataclass(frozen=True, slots=True)
class Recording:
    name: str
    """POSIX path inside the corpus without the audio suffix. Unique; it names the output files."""
    path: Path
    sha256: str
    duration: int
    samples: Samples | None = field(default=None, compare=False, repr=False)
    """The audio at 16 kHz, if it came as an array. `path` then only names it in messages."""
    rate: int = SAMPLE_RATE
    channels: int = 1
    channel: int | None = None
    """The one that is listened to, from 0. None for their mix."""
    container: str = ""
    """FFmpeg's name for the file's format, if it takes FFmpeg to read it."""
    index: tuple[tuple[int, int], ...] = field(default=(), compare=False, repr=False)
    """Places in a container or a chained Ogg at which decoding can start, each with its time."""
    in_praat: tuple[int, int] | None = None
    """How much later Praat shows the same sound, and the duration that it shows, where it differs from us."""
    stamp: tuple[int, int] | None = field(default=None, repr=False)
    """The file's size and time of change when it was hashed."""
    track: int = 0
    """The sound track of a container, from 0."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_fields(self)

    @property
    def file_hash(self) -> str:
        """`sha256` without the track and the channel."""
        return self.sha256.partition(":")[0].partition("#")[0]


class LexiconText(NamedTuple):
    file: str
    text: str


@dataclass(frozen=True, slots=True)
class Utterance:
    """One speaker's stretch of a recording, usually all of it, with either `words` or `phones`."""

    name: str
    """Unique. The recording's name when the utterance is all of the recording."""
    recording: Recording
    speaker: str
    start: int
    end: int
    transcript: str
    """The file that the transcript came from, relative to the corpus, for messages."""
    words: tuple[Word, ...] = ()
    phones: tuple[str, ...] = ()
    text: str = ""
    """The transcript as it is written, with its punctuation but without transcribers' marks."""
    marked: str = ""
    """With those, if it has any."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_fields(self)

    @property
    def duration(self) -> int:
        return self.end - self.start

    @property
    def span(self) -> Span | None:
        """None if it is the whole recording."""
        return None if self.duration == self.recording.duration else (self.start, self.end)

    def fault(self, kind: FaultKind, span: Span | None, detail: str, text: str = "") -> Fault:
        return Fault(kind, self.recording.name, span, text, detail, self.transcript)

    @property
    def symbols(self) -> list[str]:
        """The given phones, and those of every pronunciation of every word."""
        return [*self.phones, *chain.from_iterable([p.phones for word in self.words for p in word.pronunciations])]


def symbols_of(utterances: Sequence[Utterance]) -> list[str]:
    """Every phone symbol that the transcripts can give."""
    spellings = {p.phones for u in utterances for word in u.words for p in word.pronunciations}
    return sorted(set().union(*spellings, *(u.phones for u in utterances)))


@dataclass(frozen=True, slots=True, order=True)
class Skip:
    """A file, or one utterance in it, that is left out."""

    file: str
    """Relative to the corpus."""
    cause: str
    """What is wrong and the way out."""
    span: Span | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.file}: {self.cause}"

    def as_json(self) -> dict[str, str]:
        return {"file": self.file, "cause": self.cause}

    def as_fault(self) -> Fault:
        return Fault(FaultKind.SKIPPED, self.file.rpartition(".")[0] or self.file, self.span, "", self.cause, self.file)


@dataclass(frozen=True, slots=True)
class Corpus:
    root: Path
    utterances: tuple[Utterance, ...]
    """Sorted by name."""
    phone_set: PhoneSet
    skipped: tuple[Skip, ...] = ()
    warnings: tuple[str, ...] = ()
    """Worth telling the user, though nothing is left out."""
    unknown_words: Mapping[str, int] = field(default_factory=dict)
    hashes: Mapping[str, str] = field(default_factory=dict)
    """SHA-256 of every file that was read, by its path in the corpus (by its name if it lies outside)."""
    references: Mapping[str, Tier] = field(default_factory=dict)
    """The corrected phones of some utterances, by their names, with times from their starts."""
    lexicon: LexiconText | None = None
    rules: LexiconText | None = None
    elsewhere: tuple[Path, ...] = ()
    """Paths outside the folder on which it depends."""
    annotations: Mapping[str, Annotation] = field(default_factory=dict)
    """By the recording's name, where the transcript has tiers or times."""
    inventory: tuple[str, ...] = ()
    """If this is a part of a corpus, the phone symbols of all of it."""
    texts: Mapping[str, str] = field(default_factory=dict)
    """Each recording's `AudioFile.text_digest`."""

    def only(self, names: Container[str]) -> "Corpus":
        return replace(self, utterances=tuple(utterance for utterance in self.utterances if utterance.name in names))

    def of_recordings(self, names: Container[str]) -> "Corpus":
        return replace(self, utterances=tuple(u for u in self.utterances if u.recording.name in names))

    def skip(self, utterance: Utterance, cause: str) -> Fault:
        """The fault of an utterance that gets no result."""
        name, span = utterance.recording.name, utterance.span
        detail = f"{describe_span(name, span)}: {cause}" if span else cause
        return Fault(FaultKind.SKIPPED, name, span, "", detail, self.locate(utterance.recording))

    def locate(self, recording: Recording) -> str:
        """The audio file as messages name it."""
        inside = recording.path.is_relative_to(self.root)
        return (recording.path.relative_to(self.root) if inside else recording.path).as_posix()


class Labelled(NamedTuple):
    file: str
    """As messages name it."""
    segmentation: Segmentation
    """Spanning the audio, and with the wanted tier under its usual name."""
    textgrid: bytes | None
    """The file itself, if it is a TextGrid."""


@dataclass(slots=True)
class Shard:
    """Some whole recordings of a corpus, which one task aligns."""

    corpus: Corpus
    """As it was read."""
    cut: Corpus
    """The same with phrases in place of long utterances, once those have been cut."""
    phrases: dict[str, bool] = field(default_factory=dict)
    """For each utterance that is a phrase of a longer one, whether it is doubtful."""
    marks: list[tuple[Utterance, Segment]] = field(default_factory=list)
    """Noises and mismatches, each with the long utterance that it is in."""
    dropped: list[Utterance] = field(default_factory=list)
    """Text that cutting did not find in the audio."""
    faults: list[Fault] = field(default_factory=list)
    corrections: Mapping[str, Labelled] = field(default_factory=dict)
    """The user's corrected files, by the recording's name."""


def require_results(root: Path, results: object, skipped: Sequence[Skip]) -> None:
    """Raise an error with the causes if `results` is empty."""
    if not results:
        raise InputError(f"{root}: no recording can be segmented{list_causes(skipped)}")


def list_causes(causes: Sequence[object]) -> str:
    """The first few, each on a line of its own, for the end of an error."""
    more = f"\n  and {len(causes) - _SKIPS_SHOWN} more; `validate` lists them" * (len(causes) > _SKIPS_SHOWN)
    return "".join(f"\n  {cause}" for cause in causes[:_SKIPS_SHOWN]) + more
