"""The files of `hts-full`: full-context labels with times for phones, and for five states of each."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from orchestrator.core.arrays import Frames, Positions
from orchestrator.core.jit import full, kernel
from orchestrator.core.segmentation import PHONES, SYLLABLES, Segment, Tier
from orchestrator.exports.contexts import full_contexts
from orchestrator.exports.styles import lexical_phones
from orchestrator.exports.tracks import Soundtrack, Track, in_blocks_of_time
from orchestrator.features.hcopy import compute_features
from orchestrator.formats.full_context import STATES, format_timed
from orchestrator.formats.labels import HTS_FRAME, grid_frames
from orchestrator.frontend.cepstra import BANK, POOLED, pool
from orchestrator.language.phones import PhoneClass

# In frames. A longer segment is a pause or a held sound, whose states are alike.
_LONGEST_SEARCHED = 120


def timed_contexts(track: Track) -> tuple[list[str], Positions] | None:
    """The labels, and their edges in frames. None if the transcript's own labels do not fit the phones."""
    phone_set = track.result.phone_set
    phones = lexical_phones(track.level(PHONES), syllables := track.level(SYLLABLES), phone_set)
    if given := track.result.annotation.contexts:
        edges = _given_edges([phone_set.describe(phone).kind is PhoneClass.SILENCE for phone, _ in given], phones)
        return ([label for _, label in given], grid_frames(edges, least=STATES)) if edges else None
    return full_contexts(phones, syllables, track.words, phone_set), grid_frames(
        [0, *(s.end for s in phones)], least=STATES
    )


def _given_edges(silent: Sequence[bool], phones: Tier) -> list[int]:
    """A pause that the labels lack goes to the phone before it, and several in a row share theirs."""
    spoken = [phone for phone in phones if phone.label]
    places = [k for k, quiet in enumerate(silent) if not quiet]
    if len(places) != len(spoken):
        return []
    known = {k + 1: phone.end for k, phone in zip(places, spoken, strict=True)}
    known |= {k: phone.start for k, phone in zip(places, spoken, strict=True)} | {0: 0, len(silent): phones[-1].end}
    numbers, times = np.array(sorted(known.items())).T
    return np.interp(np.arange(len(silent) + 1), numbers, times).astype(int).tolist()


def format_phones(labels: Sequence[str], edges: Positions) -> str:
    return format_timed(labels, (HTS_FRAME * edges).tolist())


def format_states(labels: Sequence[str], edges: Positions, sound: Soundtrack | None) -> str:
    """Each phone is divided where its spectrum changes most, or with no `sound`, evenly."""
    segments = [Segment(HTS_FRAME * start, HTS_FRAME * stop, "") for start, stop in pairwise(edges.tolist())]
    starts = edges[:-1, None] + np.diff(edges)[:, None] * np.arange(STATES) // STATES
    for block in in_blocks_of_time(segments) if sound else ():
        own = [k for k in range(block.start, block.stop) if edges[k + 1] - edges[k] <= _LONGEST_SEARCHED]
        if own and sound:
            first, start, end = edges[own[0]], segments[own[0]].start, segments[own[-1]].end
            samples = sound.read(start - POOLED.offset, end + POOLED.window) * 32767
            frames = pool(compute_features(samples.astype(np.int16), BANK), levelled=False).cepstra
            for k in own:
                starts[k] = edges[k] + steadiest_runs(frames[edges[k] - first : edges[k + 1] - first], STATES)
    names = [f"{label}[{state + 2}]" for label in labels for state in range(STATES)]
    return format_phones(names, np.append(starts, edges[-1]))


@kernel
def steadiest_runs(frames: Frames, parts: int) -> Positions:
    """The starts of so many runs of (T, D) frames, none empty, with the least squared distance from their means."""
    count = len(frames)
    sums = full((count + 1, frames.shape[1]), 0, np.float64)
    for t in range(count):
        for d in range(frames.shape[1]):
            sums[t + 1, d] = sums[t, d] + frames[t, d]
    best, back = full((parts + 1, count + 1), -np.inf, np.float64), full((parts + 1, count + 1), 0, np.int64)
    best[0, 0] = 0
    for stop in range(1, count + 1):
        for start in range(stop):
            # The sum of squares is the same for any division, so this is what is left of it.
            gain = 0.0
            for d in range(frames.shape[1]):
                gain += (sums[stop, d] - sums[start, d]) ** 2 / (stop - start)
            for part in range(1, parts + 1):
                if best[part - 1, start] + gain > best[part, stop]:
                    best[part, stop], back[part, stop] = best[part - 1, start] + gain, start
    starts = full(parts + 1, count, np.int64)
    for part in range(parts, 0, -1):
        starts[part - 1] = back[part, starts[part]]
    return starts[:-1]
