"""How models are trained."""

from typing import Literal

from pydantic import Field

from orchestrator.settings.sections import Section


class TrainingSettings(Section):
    mixtures: int | None = Field(default=None, ge=1, le=64)
    """Gaussians per state. By default 1, 2 or 4, following the amount of speech and the number of speakers."""
    embedded_passes: int | None = Field(default=None, ge=1, le=1000)
    """Baum-Welch passes from the flat start. By default 4 for `precise` and 12 for the other recipes."""
    second_stage_passes: int | None = Field(default=None, ge=1, le=1000)
    """Rounds of isolated training, alignment and correction. By default 3, or 4 for `precise` (6 from flat models)."""
    enhance: bool = True
    """For `precise`: take noise and reverberation out of the features of recordings that have much of either."""
    starter_models: bool = True
    """For `precise`: start from the built-in models. Without them it is a pure flat start."""
    glottal_stops: bool = True
    """Allow a glottal stop before each syllable that starts with a vowel, in transcripts of words."""
    group_delay_gamma: float = Field(default=0.01, gt=0, le=1)
    """For `group-delay`: the power to which short-time energy is raised. A small one evens out loud and quiet parts."""
    group_delay_window_scale_factor: float = Field(default=10, ge=1, le=1000)
    """For `group-delay`: how much the energy is smoothed. A larger factor gives fewer peaks."""
    group_delay_target: Literal["flank", "peak"] = "flank"
    """For `group-delay`: move boundaries to a peak's flank, where the energy changes, or to its top, as published."""
