"""How models are trained."""

from pydantic import Field

from orchestrator.settings.section import Section


class TrainingSettings(Section):
    mixtures: int | None = Field(default=None, ge=1, le=64)
    """Gaussians per state. By default 1, 2 or 4, following the amount of speech and the number of speakers."""
    embedded_passes: int = Field(default=12, ge=1, le=1000)
    """Baum-Welch passes from the flat start."""
    second_stage_passes: int = Field(default=3, ge=1, le=1000)
    """Rounds of isolated training, alignment and boundary correction."""
    glottal_stops: bool = True
    """Allow a glottal stop before each syllable that starts with a vowel."""
