"""What a corpus is once it has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.corpus.phones import PhoneSet
from orchestrator.segmentation import Tier


@dataclass(frozen=True, slots=True)
class Recording:
    name: str
    """POSIX path inside the corpus without the audio suffix. Unique; it names the output files."""
    path: Path
    sha256: str
    duration: int


@dataclass(frozen=True, slots=True)
class Pronunciation:
    phones: tuple[str, ...]
    """As the lexicon spells them, stress marks included."""
    probability: float = 1.0
    syllable_starts: tuple[int, ...] = ()
    """Positions in `phones`, beginning with 0, where the lexicon marks syllables; else empty."""


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    """The user's spelling, without the punctuation around it."""
    pronunciations: tuple[Pronunciation, ...]
    """Empty for an unknown word or a tag such as [laugh], which aligns to the garbage model."""
    punctuation: str = ""
    """What follows the word in the transcript, such as "," or "?"."""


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

    @property
    def duration(self) -> int:
        return self.end - self.start

    @property
    def symbols(self) -> list[str]:
        """The given phones, and those of every pronunciation of every word."""
        return [*self.phones, *(s for word in self.words for p in word.pronunciations for s in p.phones)]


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

    def locate(self, recording: Recording) -> str:
        """The audio file as messages name it."""
        inside = recording.path.is_relative_to(self.root)
        return (recording.path.relative_to(self.root) if inside else recording.path).as_posix()
