"""What recipes may ask of an engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from orchestrator.core.arrays import Floats, Indices, Samples
from orchestrator.engines.store import Excerpt
from orchestrator.features.config import FeatureConfig
from orchestrator.hmm.models import Models
from orchestrator.hmm.networks import BestPath, Network


class Extraction(NamedTuple):
    samples: Callable[[], Samples]
    """Raises InputError if the audio cannot be decoded."""
    duration: int
    targets: tuple[tuple[FeatureConfig, str], ...]
    """The files to write, named as in `Excerpt`."""

    @property
    def frames(self) -> int:
        return self.targets[0][0].framing.count(self.duration)

    @property
    def files(self) -> list[str]:
        return [file for _, file in self.targets]


class Transcribed(NamedTuple):
    excerpt: Excerpt
    units: tuple[str, ...]


class Pass(NamedTuple):
    models: Models
    log_likelihood: float
    """Per frame, under the models that went in."""
    dropped: tuple[int, ...]
    """Positions of the utterances that could not be used."""


NO_PATH = "the audio is too short for its transcript; check that they belong together"


@dataclass(frozen=True, slots=True, eq=False)
class Hsmms:
    models: Models
    """`HSMM_STATES` states of one Gaussian each. Their self-loops are not used."""
    durations: Mapping[str, Floats]
    """(2, HSMM_STATES) for each unit: the means and variances of Gaussians over the states' numbers of frames."""


class HsmmPass(NamedTuple):
    hsmms: Hsmms
    log_likelihood: float
    """Per frame, under the models that went in."""
    used: int
    """The number of utterances that had a path."""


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

    def align(self, models: Models, data: Sequence[tuple[Excerpt, Network]]) -> list[BestPath | str]:
        """The Viterbi path through each network, or the cause of there being none."""


class HsmmEngine(Protocol):
    def train(self, hsmms: Hsmms, data: Sequence[Transcribed], *, scale: float = 1.0) -> HsmmPass:
        """One pass of embedded re-estimation, with the log densities of the features times `scale`."""

    def align(self, hsmms: Hsmms, data: Sequence[Transcribed]) -> list[Indices]:
        """For K units, the (K + 1,) frame edges of the best path, or none if there is no path.

        As in HSMMAlign, durations have no upper limit, and that of the utterance's last state is not scored.
        """
