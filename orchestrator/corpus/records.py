"""What a corpus is once it has been read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Tier
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.annotations import Annotation
from orchestrator.language.phones import PhoneSet
from orchestrator.language.words import Word

_SKIPS_SHOWN = 10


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
    """The transcript as it is written, with its punctuation."""

    @property
    def duration(self) -> int:
        return self.end - self.start

    @property
    def symbols(self) -> list[str]:
        """The given phones, and those of every pronunciation of every word."""
        return [*self.phones, *(s for word in self.words for p in word.pronunciations for s in p.phones)]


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

    def __str__(self) -> str:
        return f"{self.file}: {self.cause}"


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
    elsewhere: tuple[Path, ...] = ()
    """Paths outside the folder on which it depends."""
    annotations: Mapping[str, Annotation] = field(default_factory=dict)
    """By the recording's name, where the transcript has tiers or times."""
    inventory: tuple[str, ...] = ()
    """If this is a part of a corpus, the phone symbols of all of it."""

    def locate(self, recording: Recording) -> str:
        """The audio file as messages name it."""
        inside = recording.path.is_relative_to(self.root)
        return (recording.path.relative_to(self.root) if inside else recording.path).as_posix()


def require_results(corpus: Corpus, results: object, skipped: Iterable[Skip]) -> None:
    """Raise an error with the causes if `results` is empty."""
    if not results:
        causes = [f"\n  {skip}" for skip in skipped]
        more = f"\n  and {len(causes) - _SKIPS_SHOWN} more; `validate` lists them" * (len(causes) > _SKIPS_SHOWN)
        raise InputError(f"{corpus.root}: no recording can be segmented{''.join(causes[:_SKIPS_SHOWN])}{more}")
