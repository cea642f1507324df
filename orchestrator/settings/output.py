"""Which result files are written."""

from typing import Literal

from pydantic import Field, field_validator

from orchestrator.settings.sections import Section

Format = Literal["textgrid", "lab", "mlf", "hts", "xlabel", "ctm", "json", "csv", "durations"]


class OutputSettings(Section):
    formats: tuple[Format, ...] = ("textgrid",)
    """The formats to write. TextGrids are written in any case."""
    hop: int = Field(default=256, gt=0)
    """For durations: samples from one frame to the next."""
    hop_rate: int = Field(default=22050, gt=0)
    """For durations: the sample rate, in Hz, at which the hop is counted."""
    centred_frames: bool = True
    """For durations: 1 + samples // hop frames, as from librosa. If false, samples // hop frames, as from HiFi-GAN."""

    @field_validator("formats")
    @classmethod
    def _in_one_order(cls, formats: tuple[Format, ...]) -> tuple[Format, ...]:
        return tuple(sorted({"textgrid", *formats}))
