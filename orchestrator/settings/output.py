"""Which result files are written."""

from typing import Literal

from pydantic import Field, field_validator

from orchestrator.settings.sections import Section

Format = Literal[
    "textgrid",
    "lab",
    "mlf",
    "hts",
    "hts-full",
    "xlabel",
    "ctm",
    "json",
    "csv",
    "durations",
    "measurements",
    "eaf",
    "srt",
    "vtt",
    "synced",
    "lhotse",
]


class OutputSettings(Section):
    formats: tuple[Format, ...] = ("textgrid",)
    """The formats to write. TextGrids are written in any case."""
    clean: bool = False
    """Leave sentences with a fault out of all formats but TextGrid, JSON, ELAN and subtitles."""
    min_confidence: float = Field(default=0.2, ge=0, le=1)
    """A sentence has a fault if one of its words has less confidence than this."""
    hop: int = Field(default=256, gt=0)
    """For durations: samples from one frame to the next."""
    hop_rate: int = Field(default=22050, gt=0)
    """For durations: the sample rate, in Hz, at which the hop is counted."""
    centred_frames: bool = True
    """For durations: 1 + samples // hop frames, as from librosa. If false, samples // hop frames, as from HiFi-GAN."""
    shortest_pause_ms: float = Field(default=0, ge=0, le=10_000)
    """A shorter pause between two sounds is not written, but given to the sound before it."""
    pause_label: str = Field(default="", pattern=r"^\S{0,20}$")
    """In TextGrids, the label of a pause between two phones, such as "sp"."""
    mfa: bool = False
    """Write as the Montreal Forced Aligner does: words and phones only, with no added closures or glottal stops."""
    wav: bool = False
    """Put each recording beside its TextGrid as a WAV file, which every program decodes alike."""
    praat_times: bool = True
    """The TextGrid of an MP3 fits the sound as Praat decodes it. If false, or with `mfa` or `wav`, as others do."""

    @field_validator("formats")
    @classmethod
    def _in_one_order(cls, formats: tuple[Format, ...]) -> tuple[Format, ...]:
        return tuple(sorted({"textgrid", *formats}))
