"""What HCopy, or its native twin, is asked to compute."""

from dataclasses import dataclass
from typing import Literal

from orchestrator.core.timing import Framing

CEPSTRA = 12
SILENCE_FLOOR_DB = 50.0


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
