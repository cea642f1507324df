"""The edits that the page may ask for, and the simplest of them."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from orchestrator.core.errors import InputError
from orchestrator.core.timing import seconds_to_ticks, ticks_to_seconds
from orchestrator.corrections.decisions import KnownFault, SetBoundary
from orchestrator.corrections.patches import OUR_LEVELS, move_boundary, split_name
from orchestrator.review.document import Document, Step


class Edit(BaseModel):
    """A request to change a recording."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    action: Literal["move", "text", "pronounce", "accept", "exclude", "undo"]
    revision: str = ""
    """Of the recording as the page has it."""
    tier: str = ""
    start: float = Field(default=0, ge=-1e7, le=1e7)
    end: float = Field(default=0, ge=-1e7, le=1e7)
    """The selection, or for a move where the boundary is and where it shall be."""
    text: str = ""
    word: str = ""
    phones: str = ""
    fault: KnownFault | None = None
    step: str = ""


def moved_boundary(document: Document, lane: str | None, time: int, wanted: int) -> Step:
    tiers = {
        n: t
        for n, t in document.between(time - 1, time + 1).items()
        if split_name(n)[0] == lane and split_name(n)[1] in OUR_LEVELS
    }
    patch, moved = move_boundary(tiers, time, wanted)
    if not patch:
        raise InputError("there is no boundary here to move")
    others = [b for b in document.decisions.boundaries if (b.speaker, seconds_to_ticks(b.time)) != (lane, time)]
    boundaries = sorted([*others, SetBoundary(speaker=lane, time=ticks_to_seconds(moved))], key=lambda b: b.time)
    return Step(document.decisions.model_copy(update={"boundaries": boundaries}), patch)
