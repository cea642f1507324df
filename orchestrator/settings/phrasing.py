"""When recordings are cut into phrases."""

from pydantic import Field

from orchestrator.settings.section import Section


class PhrasingSettings(Section):
    longer_than: float = Field(default=20.0, ge=1, le=120)
    """Seconds. A longer recording is cut into phrases first, since aligning it whole takes time and memory."""
