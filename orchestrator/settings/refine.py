"""How `refine` learns from corrected files."""

from typing import Literal

from pydantic import Field

from orchestrator.settings.sections import Section

Method = Literal["auto", "gmm", "hmm", "frame-gmm"]
FARTHEST_MS = 300
"""No boundary is moved further."""


class GmmSettings(Section):
    side_frames: int = Field(default=2, ge=0, le=10)
    """N: a super vector has 2N + 1 frames."""
    frame_ms: int = Field(default=20, ge=5, le=50)
    """The length of each frame."""
    step_ms: int = Field(default=30, ge=2, le=100)
    """The distance between the frames of a super vector."""
    mixtures: int = Field(default=1, ge=1, le=64)
    """Gaussians per leaf."""
    min_leaf: int = Field(default=10, ge=1)
    """The fewest corrected boundaries in a leaf of the tree."""


class HmmSettings(Section):
    region_ms: int = Field(default=70, ge=30, le=200)
    """The stretch around a boundary that its model covers."""
    frame_ms: int = Field(default=3, ge=3, le=10)
    """The length of each frame. There are as many states as frames."""
    mixtures: int = Field(default=1, ge=1, le=64)
    """Gaussians per tied state."""
    min_leaf: int = Field(default=20, ge=1)
    """The fewest corrected boundaries that share a state."""
    paper_score: bool = False
    """Rank candidates by their plain likelihood, as the paper does. That is less precise."""


class RefineSettings(Section):
    method: Method = "auto"
    """`gmm` is Wang's, `hmm` and `frame-gmm` are Sethy and Narayanan's, and `auto` combines them with more."""
    tier: str = Field(default="phones", min_length=1)
    """The tier whose boundaries are moved. The other tiers follow."""
    reference_tier: str | None = None
    """Its name in the corrected TextGrids. By default the same name, or else the tier with the most similar labels."""
    reach_ms: int | None = Field(default=None, ge=2, le=FARTHEST_MS)
    """How far a boundary may move. By default `auto` learns it for each kind of boundary, and the others take 30."""
    min_length_ms: float = Field(default=5.0, gt=0, le=100)
    """No segment is made shorter than this."""
    seed: int = Field(default=0, ge=0)
    """For the chance in the training of `auto`."""
    gmm: GmmSettings = GmmSettings()
    hmm: HmmSettings = HmmSettings()

    @property
    def reach(self) -> int:
        """Where it is not learned."""
        return self.reach_ms or (50 if self.method == "auto" else 30)
