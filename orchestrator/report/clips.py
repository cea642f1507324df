"""The stretches of audio that the report lets the user see and hear."""

import base64
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.errors import InputError
from orchestrator.core.faults import Fault
from orchestrator.core.segmentation import PHONES, WORDS, Segment, Segmentation
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_MS, TICKS_PER_SECOND, ticks_to_seconds
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording
from orchestrator.report.findings import left_out_places, mismatches

# These two bound the size of the page.
MOST_CLIPS = 10
LONGEST_CLIP = 6 * TICKS_PER_SECOND
_CONTEXT = TICKS_PER_SECOND * 7 // 10
_MU = 255


class ReportClip(NamedTuple):
    name: str
    start: int
    end: int
    focus: int
    """The time that the viewer scrolls to."""


def choose_clips(by_doubt: Sequence[str], segmentations: Mapping[str, Segmentation]) -> list[ReportClip]:
    """A clip of each of the most doubtful recordings, and further clips of long ones while there is room."""
    spans = {name: list(_doubtful_spans(segmentations[name])) for name in by_doubt[:MOST_CLIPS]}
    ranked = sorted((turn, rank, name) for rank, name in enumerate(spans) for turn in range(len(spans[name])))
    chosen = sorted((rank, turn, name) for turn, rank, name in ranked[:MOST_CLIPS])
    return [ReportClip(name, *spans[name][turn]) for _, turn, name in chosen]


def clip_around(fault: Fault, segmentation: Segmentation) -> ReportClip:
    start, end = fault.span or (0, 0)
    end = min(end + _CONTEXT, start + LONGEST_CLIP, segmentation.duration)
    return ReportClip(fault.recording, max(start - _CONTEXT, 0), end, start)


def describe_clip(clip: ReportClip, recording: Recording | None, segmentation: Segmentation) -> dict[str, Any]:
    """What the page's script draws. Times are seconds in the recording."""
    tiers = [
        (name, [_describe_segment(s) for s in tier if s.end > clip.start and s.start < clip.end])
        for name, tier in segmentation.tiers.items()
    ]
    try:
        audio = _encode(read_samples(recording, clip.start, clip.end)) if recording else ""
    except InputError:  # the file has gone since it was aligned, which should not cost the whole page
        audio = ""
    start, end, focus = (ticks_to_seconds(time) for time in (clip.start, clip.end, clip.focus))
    mismatch = any(s.end > clip.start and s.start < clip.end for s in mismatches(segmentation))
    flag = "flagged" if segmentation.flagged else "mismatch" if mismatch else ""
    return {
        "start": start,
        "end": end,
        "focus": focus,
        "flag": flag,
        "rate": SAMPLE_RATE,
        "audio": audio,
        "tiers": tiers,
        "left_out": [(ticks_to_seconds(t), words) for t, words in left_out_places(segmentation, clip.start, clip.end)],
    }


def _doubtful_spans(segmentation: Segmentation) -> Iterator[tuple[int, int, int]]:
    """Start, end and focus of spans that do not overlap: long mismatches, flagged words, uncertain boundaries."""
    phones = [s for tier in segmentation.tiers_at(PHONES).values() for s in tier[1:] if s.uncertainty]
    phones.sort(key=lambda s: -(s.uncertainty or 0))
    stretches = sorted(mismatches(segmentation), key=lambda s: s.start - s.end)
    words = [s for tier in segmentation.tiers_at(WORDS).values() for s in tier if s.flagged]
    words.sort(key=lambda s: s.confidence or 0.0)
    length = min(LONGEST_CLIP, segmentation.duration)
    taken: list[int] = []
    for time in [s.start for s in (*stretches, *words, *segmentation.left_out, *phones)] or [0]:
        start = min(max(time - length // 2, 0), segmentation.duration - length)
        if all(abs(start - other) >= length for other in taken):
            taken.append(start)
            yield start, start + length, time
            if len(taken) == MOST_CLIPS:
                return


def _describe_segment(segment: Segment) -> tuple[float, float, str, float | None, bool]:
    uncertainty = None if segment.uncertainty is None else round(segment.uncertainty / TICKS_PER_MS, 1)
    return ticks_to_seconds(segment.start), ticks_to_seconds(segment.end), segment.label, uncertainty, segment.flagged


def _encode(samples: NDArray[np.int16]) -> str:
    """Mu-law at full volume: half the size of 16 bits, and unlike a codec the same bytes everywhere."""
    sizes = np.abs(samples.astype(np.float64))
    levels = np.sign(samples) * np.log1p(_MU * sizes / sizes.max(initial=1)) / math.log1p(_MU)
    return base64.b64encode((np.rint(127 * levels) + 128).astype(np.uint8).tobytes()).decode()
