"""Lines of lhotse's manifests: recordings, and supervisions with their alignments."""

import json
from bisect import bisect_left
from collections.abc import Mapping, Sequence

from orchestrator.core.segmentation import Tier
from orchestrator.core.timing import ticks_to_samples, ticks_to_seconds
from orchestrator.formats.written import WrittenWord, running_text, words_between


def format_recording(name: str, path: str, duration: int, *, rate: int, channels: int) -> str:
    samples, ids = ticks_to_samples(duration, rate=rate), list(range(channels))
    record = {
        "id": name,
        "sources": [{"type": "file", "channels": ids, "source": path}],
        "sampling_rate": rate,
        "num_samples": samples,
        "duration": samples / rate,
        "channel_ids": ids,
    }
    return json.dumps(record, ensure_ascii=False) + "\n"


def format_supervision(
    key: str,
    recording: str,
    speaker: str,
    span: tuple[int, int],
    channel: int | list[int],
    tiers: Mapping[str, Tier],
    words: Sequence[WrittenWord],
    faults: Sequence[str],
    recognised: bool,
) -> str:
    """What starts within the span, without the pauses. Times count from the start of the recording."""
    alignment = {}
    for level, tier in tiers.items():
        first, end = (bisect_left(tier, time, key=lambda segment: segment.start) for time in span)
        items = [(s.label, ticks_to_seconds(s.start), ticks_to_seconds(s.end - s.start), None) for s in tier[first:end]]
        if spoken := [item for item in items if item[0]]:
            alignment[level.removesuffix("s")] = spoken
    if not alignment:
        return ""
    text = running_text(words_between(words, *span))
    record = {
        "id": key,
        "recording_id": recording,
        "start": ticks_to_seconds(span[0]),
        "duration": ticks_to_seconds(span[1] - span[0]),
        "channel": channel,
        **({"text": text} if text else {}),
        "speaker": speaker,
        "custom": {"faulty": bool(faults), "faults": faults, "recognised": recognised},
        "alignment": alignment,
    }
    return json.dumps(record, ensure_ascii=False) + "\n"
