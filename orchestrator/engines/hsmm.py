"""What recipes may ask about hidden semi-Markov models, whose states have explicit durations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from orchestrator.engines.protocol import Indices, Transcribed
from orchestrator.models import Floats, Models

STATES = 5
# In frames squared.
DURATION_VARIANCE_FLOOR = 1.0
# Training gives no state more frames than its mean and this many deviations.
LONGEST_DEVIATIONS = 10


@dataclass(frozen=True, slots=True, eq=False)
class Hsmms:
    models: Models
    """`STATES` states of one Gaussian each. Their self-loops are not used."""
    durations: Mapping[str, Floats]
    """(2, STATES) for each unit: the means and variances of Gaussians over the states' numbers of frames."""


class HsmmPass(NamedTuple):
    hsmms: Hsmms
    log_likelihood: float
    """Per frame, under the models that went in."""
    used: int
    """The number of utterances that had a path."""


class HsmmEngine(Protocol):
    def train(self, hsmms: Hsmms, data: Sequence[Transcribed], *, scale: float = 1.0) -> HsmmPass:
        """One pass of embedded re-estimation, with the log densities of the features times `scale`."""

    def align(self, hsmms: Hsmms, data: Sequence[Transcribed]) -> list[Indices]:
        """For K units, the (K + 1,) frame edges of the best path, or none if there is no path.

        As in HSMMAlign, durations have no upper limit, and that of the utterance's last state is not scored.
        """
