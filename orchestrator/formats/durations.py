"""Phone durations in frames, as duration-based TTS models are trained on."""

import json
from collections.abc import Mapping, Sequence
from itertools import pairwise

from orchestrator.core.segmentation import Tier
from orchestrator.core.timing import TICKS_PER_SECOND, ticks_to_samples
from orchestrator.formats.written import WrittenWord, tie_to_words

VERSION = 1


def count_frames(tier: Tier, *, hop: int, rate: int, centred: bool) -> list[int]:
    """Frames per segment. Each frame goes to the segment that holds its centre, so a very short one may get none.

    Centred frames lie at k * hop and number 1 + samples // hop; others lie half a hop later and number one fewer.
    """
    # Resamplers round the length up. The duration itself may have been rounded up, by half a tick.
    total = -((1 - 2 * tier[-1].end) * rate // (2 * TICKS_PER_SECOND)) // hop + centred
    first_centre = 0 if centred else hop // 2
    edges = [min(total, -((first_centre - ticks_to_samples(s.start, rate=rate)) // hop)) for s in tier[1:]]
    return [end - start for start, end in pairwise([0, *edges, total])]


def format_durations(
    name: str,
    speaker: str,
    tier: Tier,
    words: Sequence[WrittenWord],
    durations: Sequence[int],
    *,
    hop: int,
    rate: int,
    more: Mapping[str, object],
) -> str:
    """One line of JSON, which ends with the fields of `more`. Silence is `sil`."""
    owners, marks = tie_to_words(tier, words)
    record = {
        "version": VERSION,
        "recording": name,
        "speaker": speaker,
        "hop": hop,
        "rate": rate,
        "frames": sum(durations),
        "phones": [segment.label or "sil" for segment in tier],
        "durations": durations,
        "words": [word.label for word in words],
        "word_punctuation": [word.punctuation for word in words],
        "phone_words": owners,
        "phone_punctuation": marks,
        **more,
    }
    return json.dumps(record, ensure_ascii=False) + "\n"
