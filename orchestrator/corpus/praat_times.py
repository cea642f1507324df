"""Moving TextGrids between our times and Praat's, which differ for MP3.

We remove the delay that the file states, as FFmpeg, librosa and browsers do. Praat removes a fixed 625 samples.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from orchestrator.boundaries.order import keep_apart
from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.corpus.records import Recording
from orchestrator.corpus.sources import name_some
from orchestrator.formats.own_tiers import OwnTier


def to_praat(segmentation: Segmentation, recording: Recording) -> Segmentation:
    """The segmentation as it fits the sound in Praat."""
    return _moved(segmentation, *recording.in_praat) if recording.in_praat else segmentation


def from_praat(grid: Segmentation, recording: Recording) -> Segmentation:
    """A TextGrid in our times."""
    offset = praat_offset(grid.duration, recording)
    return _moved(grid, -offset, recording.duration) if offset else grid


def praat_offset(duration: int, recording: Recording) -> int:
    """How late the times are of a TextGrid that lasts `duration`. Its length tells whose decoder it was made with."""
    offset, in_praat = recording.in_praat or (0, recording.duration)
    return offset if abs(duration - in_praat) < abs(duration - recording.duration) else 0


def is_unshifted(duration: int, recording: Recording) -> bool:
    return recording.in_praat is not None and not praat_offset(duration, recording)


def unshifted_warnings(files: Sequence[str]) -> tuple[str, ...]:
    """For corrected TextGrids that are `is_unshifted`."""
    message = (
        "its length is not that of the MP3 in Praat, so its times are taken as they are. If it was corrected in Praat "
        "against the MP3, they are some tens of ms off; align again, and correct the new TextGrid"
    )
    return (name_some(files[0], len(files), message),) if files else ()


def shift_tiers(tiers: Iterable[OwnTier], offset: int) -> tuple[OwnTier, ...]:
    """The user's own tiers, later by `offset`. Times before 0 are kept, so that shifting back loses nothing."""
    return tuple(
        tier._replace(segments=tuple(s._replace(start=s.start + offset, end=s.end + offset) for s in tier.segments))
        for tier in tiers
    )


def _moved(segmentation: Segmentation, offset: int, duration: int) -> Segmentation:
    """Labels that would fall off either end are squeezed in."""
    edges = sorted({time for tier in segmentation.tiers.values() for s in tier if s.label for time in (s.start, s.end)})
    moved = np.clip(np.array(edges, np.int64) + offset, 0, duration)
    if len(set(moved.tolist())) < len(edges):
        moved = keep_apart(moved, gap=TICKS_PER_MS // 10)
    times = dict(zip(edges, moved.tolist(), strict=True))

    def move(tier: Sequence[Segment]) -> Tier:
        # A pause keeps the uncertainty of its start.
        kept = (s for s in tier if s.label or s.start in times)
        return Tier.filled((s._replace(start=times[s.start], end=times.get(s.end, duration)) for s in kept), duration)

    return replace(segmentation, duration=duration, tiers={name: move(t) for name, t in segmentation.tiers.items()})
