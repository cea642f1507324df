"""The base of every group of settings, and the smallest group."""

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """Immutable, and strict about names so that a misspelt setting is not silently ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class PhrasingSettings(Section):
    longer_than: float = Field(default=20.0, ge=1, le=120)
    """Seconds. A longer recording is cut into phrases first, since aligning it whole takes time and memory."""
