"""Changes to a few neighbouring segments of some tiers."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence

from orchestrator.core.segmentation import LEVELS, NOISES, PHRASES, Segment, Tier
from orchestrator.core.timing import ms_to_ticks

Patch = Mapping[str, Sequence[Segment]]
"""For some tiers, segments that touch, to take the place of what lies where they do."""
OUR_LEVELS = (PHRASES, *LEVELS, NOISES)
_SHORTEST = ms_to_ticks(1)


def split_name(name: str) -> tuple[str | None, str]:
    """The speaker that a tier's name holds, if any, and its level."""
    lane, dash, level = name.rpartition(" - ")
    return lane if dash else None, level


def overlapping(tier: Sequence[Segment], start: int, end: int) -> Tier:
    """The whole segments that lie at least in part between two times."""
    return Tier(tier[bisect_right(tier, start, key=lambda s: s.end) : bisect_left(tier, end, key=lambda s: s.start)])


def splice(tier: Sequence[Segment], new: Sequence[Segment]) -> Tier:
    """Put the `new` segments in. Those that they reach into are cut short, and a pause joins one beside it."""
    start, end = new[0].start, new[-1].end
    before = [
        s._replace(end=min(s.end, start)) if s.end > start else s
        for s in tier[: bisect_left(tier, start, key=lambda s: s.start)]
    ]
    after = [
        s._replace(start=end) if s.start < end else s for s in tier[bisect_right(tier, end, key=lambda s: s.end) :]
    ]
    middle = list(new)
    if before and not (before[-1].label or middle[0].label) and before[-1].end == start:
        middle[0] = middle[0]._replace(start=before.pop().start)
    if after and not (after[0].label or middle[-1].label) and after[0].start == end:
        middle[-1] = middle[-1]._replace(end=after.pop(0).end)
    return Tier([*before, *middle, *after])


def patched(tiers: Mapping[str, Tier], patches: Sequence[Patch]) -> dict[str, Tier]:
    result = dict(tiers)
    for patch in patches:
        result |= {name: splice(result[name], new) for name, new in patch.items() if new and name in result}
    return result


def move_boundary(tiers: Mapping[str, Tier], time: int, wanted: int) -> tuple[Patch, int]:
    """Move a boundary on all tiers that have it, as near to `wanted` as its neighbours allow. Also give where to."""
    pairs = {name: pair for name, tier in tiers.items() if len(pair := overlapping(tier, time - 1, time + 1)) == 2}
    if not pairs:
        return {}, time
    low, high = max(a.start for a, _ in pairs.values()), min(b.end for _, b in pairs.values())
    moved = min(max(wanted, min(low + _SHORTEST, time)), max(high - _SHORTEST, time))
    return {name: [a._replace(end=moved), b._replace(start=moved)] for name, (a, b) in pairs.items()}, moved
