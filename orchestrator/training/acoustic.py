"""All that a recipe learns from a corpus."""

from dataclasses import dataclass

from orchestrator.checks.baseline import MismatchStats
from orchestrator.frontend.channels import FrontEnd
from orchestrator.hmm.models import Models
from orchestrator.language.phones import PhoneSet
from orchestrator.search.grammar import Priors


@dataclass(frozen=True, slots=True, eq=False)
class Acoustic:
    """The phone HMMs and what goes with them. The papers' recipes have no front end, priors or baseline."""

    models: Models
    front_end: FrontEnd | None = None
    priors: Priors | None = None
    baseline: MismatchStats | None = None
    closures_given: bool | None = None
    """As in `Grammar`."""


Lender = tuple[Acoustic, PhoneSet]
"""Models from elsewhere, and the phone set that their names are spelt in."""
