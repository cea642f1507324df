"""Which stretches of a recording become clips."""

from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from orchestrator.core.faults import Span
from orchestrator.core.segmentation import (
    LEVELS,
    MISMATCH,
    NOT_SPEECH,
    Segment,
    Segmentation,
    Tier,
)
from orchestrator.core.timing import ms_to_ticks
from orchestrator.phrasing.chain import Mark, mark_of

_PADDING = ms_to_ticks(100)
# With a shorter pause before a mismatch, a phrase may hold a piece of it.
_CLEARANCE = ms_to_ticks(150)
_LONGEST_INNER_PAUSE = ms_to_ticks(1000)


class Clip(NamedTuple):
    start: int
    end: int
    text: str


def find_clips(phrases: Tier, *, join: int, margin: int = _PADDING, unwanted: Container[Span] = ()) -> list[Clip]:
    """The sound phrases with up to `margin` of the silence around them, less those whose spans are `unwanted`.

    Those of one sentence are joined, up to `join` ticks.
    """
    marked = [s._replace(label=" ".join(s.label.split())) for s in phrases if s.label.strip()]
    limits = [phrases[0].start, phrases[-1].end] if phrases else []
    # Each end may take half of a pause, so that no two clips overlap.
    lows = [*limits[:1], *((a.end + b.start) // 2 for a, b in pairwise(marked))]
    room = dict(zip(marked, zip(lows, [*lows[1:], *limits[1:]], strict=True), strict=False))
    clips = []
    for sentence in _sentences([s for s in marked if s.label not in NOT_SPEECH], unwanted):
        for group in _divide(sentence, join - 2 * margin):
            start = max(group[0].start - margin, room[group[0]][0])
            end = min(group[-1].end + margin, room[group[-1]][1])
            clips.append(Clip(start, end, " ".join(phrase.label for phrase in group)))
    return clips


def excerpt(segmentation: Segmentation, lane: str | None, start: int, end: int) -> Segmentation:
    """One speaker's words, syllables and phones between two times, counted from the first."""
    tiers = {level: segmentation.tiers_at(level).get(lane) for level in LEVELS}
    return Segmentation(end - start, {level: tier.crop(start, end) for level, tier in tiers.items() if tier})


def _sentences(phrases: Sequence[Segment], unwanted: Container[Span]) -> Iterator[list[Segment]]:
    """Runs of sound phrases, which end with a sentence, a long pause or a mismatch."""
    run: list[Segment] = []
    for k, phrase in enumerate(phrases):
        sound = phrase[:2] not in unwanted and not any(
            other.label == MISMATCH and max(other.start - phrase.end, phrase.start - other.end) < _CLEARANCE
            for other in phrases[max(k - 1, 0) : k + 2]
        )
        if run and (
            not sound or phrase.start - run[-1].end > _LONGEST_INNER_PAUSE or _ending(run[-1]) is Mark.SENTENCE
        ):
            yield run
            run = []
        if sound:
            run.append(phrase)
    if run:
        yield run


def _divide(phrases: list[Segment], longest: int) -> Iterator[list[Segment]]:
    """What is too long is cut at punctuation if there is any, and at the longest pause."""
    waiting = [phrases]
    while waiting:
        run = waiting.pop()
        if len(run) == 1 or run[-1].end - run[0].start <= longest:
            yield run
        else:
            _, _, cut = max((_ending(run[k - 1]), run[k].start - run[k - 1].end, k) for k in range(1, len(run)))
            waiting += [run[cut:], run[:cut]]


def _ending(phrase: Segment) -> Mark:
    last = phrase.label[-1]
    return Mark.SENTENCE if mark_of(last) is Mark.SENTENCE else Mark.CLAUSE if last in ",;:—–、，；：،؛" else Mark.NONE
