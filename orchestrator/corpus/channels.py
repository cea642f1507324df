"""Which speaker is on which channel."""

from collections.abc import Mapping, Sequence

import numpy as np

from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.corpus.audio import on_channel, read_samples
from orchestrator.corpus.records import Recording

Turns = Mapping[str, Sequence[tuple[int, int]]]
"""Each speaker's stretches."""

_STEP = TICKS_PER_SECOND // 10
_HEARD, _LONGEST_PIECE = 300, 50
"""In steps: how much of each speaker is listened to, and how much in one place."""
# A speaker's own microphone is this many dB nearer to them than to the others, and is not a dead channel.
_NEARER, _WEAKEST = 3.0, 12.0
_UNRELATED = 0.3


def channels_by_level(recording: Recording, turns: Turns) -> dict[str, int]:
    """Each speaker's channel, from where they alone speak. Empty unless every speaker plainly has one."""
    active = _activity(recording, turns)
    alone = active & (active.sum(axis=0) == 1)
    if alone.any(axis=1).sum() < len(turns) - 1 or not active.any(axis=1).all():
        return {}
    heard = (_listen(recording, only if only.any() else ever) for only, ever in zip(alone, active, strict=True))
    levels = np.array([10 * np.log10(samples.var(axis=1) + 1) for samples in heard])
    # Neither a loud speaker nor a channel's gain counts.
    nearness = levels - levels.mean(axis=1, keepdims=True)
    nearness -= (nearness.max(axis=0) + nearness.min(axis=0)) / 2
    best, ranked = nearness.argmax(axis=1), np.sort(nearness, axis=1)
    clear = ranked[:, -1] - ranked[:, -2] >= _NEARER
    live = levels[np.arange(len(best)), best] >= levels.max(axis=1) - _WEAKEST
    return dict(zip(turns, best.tolist(), strict=True)) if (clear & live).all() else {}


def are_separate(recording: Recording, turns: Turns) -> bool:
    """Whether all channels have sound, and each its own."""
    samples = _listen(recording, _activity(recording, turns).max(axis=0))
    levels = 10 * np.log10(samples.var(axis=1) + 1)
    if levels.min() < max(levels.max() - _WEAKEST, 1):
        return False
    return bool(np.abs(np.triu(np.corrcoef(samples), 1)).max() < _UNRELATED)


def overlapping(recording: Recording, turns: Turns) -> list[str]:
    """The speakers who hardly ever speak alone."""
    active = _activity(recording, turns)
    shared = (active & (active.sum(axis=0) > 1)).sum(axis=1)
    return [name for name, both, own in zip(turns, shared, active.sum(axis=1), strict=True) if both > 0.8 * own]


def _activity(recording: Recording, turns: Turns) -> np.ndarray:
    """(speakers, steps)"""
    active = np.zeros((len(turns), max(1, recording.duration // _STEP)), bool)
    for row, spans in zip(active, turns.values(), strict=True):
        for start, end in spans:
            row[max(0, start) // _STEP : max(0, -(-end // _STEP))] = True
    return active


def _listen(recording: Recording, steps: np.ndarray) -> np.ndarray:
    """(channels, N) from the longest runs of the steps."""
    runs = np.flatnonzero(np.diff(np.r_[False, steps, False])).reshape(-1, 2).tolist()
    pieces, total = [], 0
    for first, end in sorted(runs, key=lambda run: run[0] - run[1]):
        if total < _HEARD:
            pieces.append((first * _STEP, min(end, first + _LONGEST_PIECE) * _STEP))
            total += min(end - first, _LONGEST_PIECE)
    each = [on_channel(recording, channel) for channel in range(recording.channels)]
    blocks = [[read_samples(one, *piece) for one in each] for piece in sorted(pieces) or [(0, _STEP)]]
    return np.hstack(blocks).astype(float)
