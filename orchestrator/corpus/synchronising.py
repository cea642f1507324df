"""Subtitles' times are hints: finding their offset, drift and jumps from where the audio is loud."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from orchestrator.core.arrays import Floats, Positions
from orchestrator.core.faults import Span
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_MINUTE, TICKS_PER_SECOND, ticks_to_samples
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording

_STEP, _HOUR = TICKS_PER_SECOND // 10, 3600 * TICKS_PER_SECOND
# Between the frame rates of film, television and video.
_FACTORS = (25 / 23.976, 23.976 / 25, 25 / 24, 24 / 25, 24 / 23.976, 23.976 / 24)
# In steps. Cues may be off by `_HARMLESS` in any case. A step of speech that a cue gains scores about 1.
_FURTHEST, _HARMLESS, _JUMP_COST, _LEAST_GAIN = 3000, 8, 30.0, 8.0
# The share of its score that a correction must be the cause of.
_CLEAR_SHIFT, _CLEAR_DRIFT = 0.35, 0.15
# Fewer cues fit any loud place.
_FEWEST = 3


def synchronise(recording: Recording, spans: Sequence[Span]) -> tuple[list[Span], str]:
    """The times of the cues, which are in order, as they fit the audio; and what was wrong with them, if anything."""
    times, findings = np.array(spans, float), []
    if (hours := spans[0][0] // _HOUR) and spans[0][0] >= recording.duration:
        times -= hours * _HOUR
        findings.append(f"its clock starts at {hours}:00:00")
    activity = _activity(recording)
    fits = {factor: _best_offsets(activity, times * factor / _STEP) for factor in (1.0, *_FACTORS)}
    factor = max(fits, key=lambda factor: fits[factor][0])
    if len(times) < _FEWEST or fits[factor][0] - fits[1.0][0] < max(_LEAST_GAIN, _CLEAR_DRIFT * fits[factor][0]):
        factor = 1.0
    else:
        findings.append(f"its times drift, and must be multiplied by {factor:.4f}")
    times, first = times * factor, 0
    for offset, run in groupby(fits[factor][1].tolist()):
        own, start = times[first : (first := first + len(list(run)))], first
        gained, near = _scores(activity, own / _STEP, np.array([offset])).sum(), np.arange(-_HARMLESS, _HARMLESS + 1)
        if len(own) >= _FEWEST and gained - _scores(activity, own / _STEP, near).sum(axis=0).max() > max(
            _LEAST_GAIN, _CLEAR_SHIFT * gained
        ):
            which = "its cues" if len(own) == len(times) else f"cues {start - len(own) + 1} to {start}"
            findings.append(f"{which} are {abs(offset) / 10:.1f} s {'late' if offset < 0 else 'early'}")
            own += offset * _STEP
    moved = [(start, end) for start, end in np.maximum(times, 0).astype(np.int64).tolist()]
    return (
        (moved, f"{'; '.join(findings)}. That is corrected, and --format synced writes it so")
        if findings
        else (list(spans), "")
    )


def _activity(recording: Recording) -> Floats:
    """The running sum of how far each step is speech rather than background, less the mean of that."""
    from scipy.ndimage import maximum_filter1d  # Slow to load.

    size, levels = ticks_to_samples(_STEP, rate=SAMPLE_RATE) // 2, []
    for start in range(0, recording.duration, TICKS_PER_MINUTE):
        samples = read_samples(recording, start, min(start + TICKS_PER_MINUTE, recording.duration)).astype(np.float32)
        # The difference takes out rumble and much of the bass of music.
        changes = np.pad(np.diff(samples, prepend=samples[:1]), (0, -len(samples) % (2 * size)))
        levels.append(10 * np.log10(changes.reshape(-1, size).var(axis=1) + 1))
    level = maximum_filter1d(np.concatenate(levels), 3)[::2]
    quiet, loud = np.percentile(level, (5, 90))
    speech = np.clip((level - (max(quiet, loud - 45) + loud) / 2) / 5, -1, 1)
    return np.concatenate([[0], np.cumsum(speech - speech.mean())])


def _scores(activity: Floats, cues: Floats, offsets: Positions) -> Floats:
    """(C, O) the speech that each cue holds at each offset. Outside the audio there is none."""
    starts, stops = (np.rint(cues[:, k, None]).astype(np.int64) + offsets for k in (0, 1))
    first, last = (np.clip(edge, 0, len(activity) - 1) for edge in (starts, stops))
    return activity[last] - activity[first] - (stops - starts - last + first)


def _best_offsets(activity: Floats, cues: Floats) -> tuple[float, Positions]:
    """The best score, and each cue's offset, by a Viterbi search in which a change of offset has a cost."""
    offsets = np.arange(-(reach := min(_FURTHEST, len(activity))), reach + 1)
    # Of equal offsets, the least is taken.
    totals, jumped, sources = -1e-4 * np.abs(offsets), [], []
    for cue in cues:
        sources.append(source := int(totals.argmax()))
        jumped.append(jump := totals[source] - _JUMP_COST > totals)
        totals = np.where(jump, totals[source] - _JUMP_COST, totals) + _scores(activity, cue[None], offsets)[0]
    path, place = np.zeros(len(cues), np.int64), int(totals.argmax())
    for k in reversed(range(len(cues))):
        path[k], place = offsets[place], sources[k] if jumped[k][place] else place
    return float(totals.max()), path
