"""What recipes may ask of an engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from orchestrator.formats.htk_features import Frames, file_size, read_features
from orchestrator.models import Floats, Models
from orchestrator.timing import Framing

Indices = NDArray[np.int32]
Samples = NDArray[np.int16]

# Both engines train and search with these.
CEPSTRA = 12
SILENCE_FLOOR_DB = 50.0
VARIANCE_FLOOR = 0.01
MINIMUM_EXAMPLES = 3
BEAM = 400.0
VITERBI_ITERATIONS = 1
BAUM_WELCH_ITERATIONS = 2


@dataclass(frozen=True, slots=True)
class FeatureConfig:
    """12 cepstra, or the log filter bank, and normalised log energy, as HCopy computes them from 16 kHz audio."""

    base: Literal["MFCC", "PLP", "FBANK"]
    framing: Framing
    deltas: bool = True
    channels: int = 26
    preemphasis: float = 0.97
    power: bool = True
    lifter: int = 22
    energy_scale: float = 0.1

    @property
    def kind(self) -> str:
        return f"{self.base}_E_D" if self.deltas else f"{self.base}_E"

    @property
    def dimensions(self) -> int:
        return ((self.channels if self.base == "FBANK" else CEPSTRA) + 1) * (1 + self.deltas)


class Extraction(NamedTuple):
    samples: Callable[[], Samples]
    """Raises InputError if the audio cannot be decoded."""
    duration: int
    targets: tuple[tuple[FeatureConfig, str], ...]
    """The files to write, named as in `Excerpt`."""

    @property
    def frames(self) -> int:
        return self.targets[0][0].framing.count(self.duration)

    def sizes(self) -> dict[str, int]:
        """The bytes that each file will have."""
        return {file: file_size(c.framing.count(self.duration), c.dimensions) for c, file in self.targets}


class Excerpt(NamedTuple):
    """Frames start..stop of a feature file."""

    file: str
    """A short ASCII path below the steps folder that depends only on the file's content."""
    start: int
    stop: int

    @property
    def frames(self) -> int:
        return self.stop - self.start

    def read(self, root: Path) -> Frames:
        return read_features(f"{root}/{self.file}", self.start, self.stop)


class Transcribed(NamedTuple):
    excerpt: Excerpt
    units: tuple[str, ...]


START = -1


class Network(NamedTuple):
    """The unit sequences that an utterance may have, as an acyclic graph of N nodes."""

    units: tuple[str, ...]
    arcs: Indices
    """(A, 2) pairs (from, to), sorted by `to`, with from < to. START begins a path and N ends one."""
    log_weights: Floats
    """(A,)"""

    @classmethod
    def chain(cls, units: Sequence[str]) -> "Network":
        targets = np.arange(len(units) + 1, dtype=np.int32)
        return cls(tuple(units), np.column_stack([targets - 1, targets]), np.zeros(len(targets)))


class Route(NamedTuple):
    """The best path through a network."""

    nodes: Indices
    """(K,)"""
    edges: Indices
    """(K + 1,) frame edges, counted from the start of the excerpt."""
    log_likelihoods: Floats
    """(K,) summed over each node's frames, transitions included."""


class Pass(NamedTuple):
    models: Models
    log_likelihood: float
    """Per frame, under the models that went in."""
    dropped: tuple[int, ...]
    """Positions of the utterances that could not be used."""


class Engine(Protocol):
    def extract(self, extractions: Sequence[Extraction]) -> list[str | None]:
        """Write feature files. Returns, for each extraction, the cause of its failure or None."""

    def flat_start(self, states: Mapping[str, int], excerpts: Sequence[Excerpt]) -> Models:
        """A model of `states[unit]` states for each unit, all with the global mean and variance."""

    def train_embedded(self, models: Models, data: Sequence[Transcribed]) -> Pass:
        """One Baum-Welch pass over whole transcripts."""

    def split_mixtures(self, models: Models, mixtures: Mapping[str, int]) -> Models:
        """Raise the number of Gaussians per state of the given units."""

    def train_isolated(
        self, models: Models, examples: Mapping[str, Sequence[Excerpt]], mixtures: Mapping[str, int]
    ) -> Models:
        """Train the given units afresh, each on its own examples, which have at least a frame per state."""

    def align(self, models: Models, data: Sequence[tuple[Excerpt, Network]]) -> list[Route | str]:
        """The Viterbi path through each network, or the cause of there being none."""


NO_PATH = "the audio is too short for its transcript; check that they belong together"
