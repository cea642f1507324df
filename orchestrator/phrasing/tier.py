"""The `phrases` tier."""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import replace

from orchestrator.core.segmentation import MISMATCH, NOISES, PHONES, PHRASES, Segment, Segmentation, Tier, tier_name
from orchestrator.corpus.records import Shard, Utterance
from orchestrator.language.phones import PhoneClass
from orchestrator.phrasing.cutting import NOISE_LABELS
from orchestrator.search.units import Alignment, Alignments


def add_phrases(
    segmentations: Mapping[str, Segmentation], shard: Shard, alignments: Alignments
) -> dict[str, Segmentation]:
    """Add the tier to each recording that was cut, and flag it as a whole only if most of its phrases are."""
    members: dict[str, list[Utterance]] = {
        u.recording.name: [] for u in shard.cut.utterances if u.name in shard.phrases
    }
    for utterance in shard.cut.utterances:
        members.get(utterance.recording.name, []).append(utterance)
    marks: dict[tuple[str, str], list[Segment]] = {}
    for utterance, mark in shard.marks:
        marks.setdefault((utterance.recording.name, utterance.speaker), []).append(mark)
    result = dict(segmentations)
    for name in members.keys() & segmentations.keys():
        segmentation, tiers, noises = segmentations[name], {}, {}
        for lane in segmentation.tiers_at(PHONES):
            own = [u for u in members[name] if lane == u.speaker or (lane is None and u.name in alignments)]
            own = [u for u in members[name] if own and u.speaker == own[0].speaker]
            phrases = [_phrase(u, alignments.get(u.name), shard.phrases.get(u.name, False)) for u in own]
            # Mismatches come first, since the noises within them need no mark.
            extra = sorted(marks.get((name, own[0].speaker), []) if own else [], key=lambda s: s.label != MISMATCH)
            tier = Tier.filled(_without_overlaps([*filter(None, phrases), *extra]), segmentation.duration)
            tiers[PHRASES if lane is None else tier_name(lane, PHRASES)] = tier
            if heard := segmentation.tier(NOISES, lane):
                # The recipe has heard only what lies within the phrases and their margins.
                both = [*(s for s in heard if s.label), *(s for s in tier if s.label in NOISE_LABELS.values())]
                noises[NOISES if lane is None else tier_name(lane, NOISES)] = Tier.filled(
                    _without_overlaps(both), segmentation.duration
                )
        flags = [alignments[u.name].flagged for u in members[name] if u.name in alignments]
        result[name] = replace(
            segmentation, tiers={**tiers, **segmentation.tiers, **noises}, flagged=2 * sum(flags) > len(flags)
        )
    return result


def _phrase(utterance: Utterance, alignment: Alignment | None, doubtful: bool) -> Segment | None:
    if alignment is None:
        return Segment(utterance.start, utterance.end, MISMATCH)
    spoken = [k for k, unit in enumerate(alignment.units) if unit.kind is not PhoneClass.SILENCE]
    if not spoken:
        return None
    start, end = (utterance.start + int(alignment.edges[k]) for k in (spoken[0], spoken[-1] + 1))
    given = (unit.label for unit in alignment.units if unit.label and not (unit.added or unit.continues))
    text = " ".join([word.text + _spoken_marks(word.punctuation) for word in utterance.words] or given)
    return Segment(start, end, MISMATCH if doubtful or alignment.flagged else text)


def _spoken_marks(punctuation: str) -> str:
    """Quotes and brackets would be left unpaired."""
    return "".join(c for c in punctuation if c not in "\"'" and unicodedata.category(c) not in ("Pi", "Pf", "Ps", "Pe"))


def _without_overlaps(segments: list[Segment]) -> Iterator[Segment]:
    """In order of time. Each keeps what the ones before it in the list have left around its middle."""
    kept: list[Segment] = []
    for segment in segments:
        place = bisect_right(kept, (segment.start + segment.end) // 2, key=lambda s: s.end)
        start = max(segment.start, kept[place - 1].end if place else 0)
        end = min(segment.end, kept[place].start) if place < len(kept) else segment.end
        if end > start and (segment.label == MISMATCH or 2 * (end - start) > segment.end - segment.start):
            kept.insert(place, segment._replace(start=start, end=end))
    return iter(kept)
