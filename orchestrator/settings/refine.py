"""How `refine` learns from corrected files."""

from typing import Literal

from pydantic import Field

from orchestrator.settings.sections import Section

Method = Literal["auto", "gmm", "hmm", "frame-gmm"]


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
    reach_ms: int | None = Field(default=None, ge=2, le=100)
    """How far a boundary may move. By default 50 for `auto`, and 30 for the other methods."""
    min_length_ms: float = Field(default=5.0, gt=0, le=100)
    """No segment is made shorter than this."""
    gmm: GmmSettings = GmmSettings()
    hmm: HmmSettings = HmmSettings()

    @property
    def reach(self) -> int:
        return self.reach_ms or (50 if self.method == "auto" else 30)
