"""How far the boundaries of segmentations lie from those of their references."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.files import AnyPath, as_path
from orchestrator.core.segmentation import PHONES, SYLLABLES, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_MS, ms_to_ticks, ticks_to_seconds
from orchestrator.evaluation.folders import read_textgrids
from orchestrator.evaluation.pairing import fold_labels, pair_labels, shared_boundaries
from orchestrator.evaluation.records import ClassPair, Evaluation, LabelErrors, RecordingScore, SyllableCounts
from orchestrator.evaluation.syllables import count_syllables
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.language.phones import PhoneSet, detect_alphabet

TOLERANCES = (5, 10, 20)
FAR_MS = 20
CURVE_MS = 50
_LARGEST_TOLERANCE = 1e9


class _Boundary(NamedTuple):
    error: int
    time: int
    left: str
    right: str


class _Comparison(NamedTuple):
    """One tier of one recording against its reference."""

    name: str
    missing: bool
    labels: int
    paired: int
    inserted: int
    substituted: int
    apart: int
    boundaries: list[_Boundary]


def evaluate(
    textgrids: AnyPath,
    references: AnyPath,
    *,
    tier: str = PHONES,
    tolerances: Iterable[float] = TOLERANCES,
    merge_closures: bool = False,
) -> Evaluation:
    """Score a folder of TextGrids against references with the same relative paths, or one file against another.

    `tolerances` are in ms. `merge_closures` joins each closure to the phone after it, on both sides.
    Labels are paired by edit distance, and a boundary counts if the labels on both of its sides are paired.

    >>> evaluate("out/textgrids", "examples/references").within[20] > 90
    True
    """
    ours, theirs = as_path(textgrids, "textgrids"), as_path(references, "references")
    if ours.is_file() and theirs.is_file():
        found, expected = ({ours.stem: read_textgrid(path)} for path in (ours, theirs))
    elif (ours.is_file() and theirs.is_dir()) or (ours.is_dir() and theirs.is_file()):
        raise UsageError(f"{ours} against {theirs}: one is a file and one a folder; name two files or two folders")
    else:
        found, expected = read_textgrids(ours), read_textgrids(theirs)
    try:
        return evaluate_segmentations(found, expected, tier=tier, tolerances=tolerances, merge_closures=merge_closures)
    except InputError as error:
        raise InputError(f"{ours} against {theirs}: {error}") from None


def evaluate_segmentations(
    segmentations: Mapping[str, Segmentation],
    references: Mapping[str, Segmentation],
    *,
    tier: str = PHONES,
    tolerances: Iterable[float] = TOLERANCES,
    merge_closures: bool = False,
) -> Evaluation:
    """As `evaluate`, on segmentations keyed by recording name."""
    limits = sorted(set(tolerances))
    if not limits or not all(0 <= limit < _LARGEST_TOLERANCE for limit in limits):
        raise UsageError("tolerances must be numbers of ms from 0 up, such as 5,10,20")
    comparisons = [
        _compare(name, *(fold_labels(side, merge_closures=merge_closures) for side in sides))
        for name, *sides in _matching_tiers(segmentations, references, tier, tier)
    ]
    boundaries = [boundary for comparison in comparisons for boundary in comparison.boundaries]
    if not boundaries:
        raise InputError(_why_nothing_was_scored(segmentations, references, tier))
    errors = np.array([boundary.error for boundary in boundaries])
    sizes = np.abs(errors)
    phone_set = PhoneSet(detect_alphabet(_phones(references)))
    labels, paired = sum(c.labels for c in comparisons), sum(c.paired for c in comparisons)
    far = int(np.sum(sizes > ms_to_ticks(FAR_MS)))
    counts = (labels - paired, sum(c.inserted for c in comparisons), sum(c.substituted for c in comparisons), far)
    return Evaluation(
        tier=tier,
        boundaries=sum(c.labels - 1 for c in comparisons),
        scored=len(errors),
        within=_within(errors, limits),
        misaligned=100 * sum(c.apart for c in comparisons) / paired,
        mean_ms=float(sizes.mean()) / TICKS_PER_MS,
        median_ms=float(np.median(sizes)) / TICKS_PER_MS,
        bias_ms=float(np.median(errors)) / TICKS_PER_MS,
        errors=LabelErrors(*(100 * count / labels for count in counts)),
        syllables=_syllables(segmentations, references, phone_set),
        missing=tuple(sorted({c.name for c in comparisons if c.missing})),
        unreferenced=tuple(sorted(segmentations.keys() - {c.name for c in comparisons})),
        curve=tuple(_within(errors, range(CURVE_MS + 1)).values()),
        class_pairs=_class_pairs(boundaries, phone_set if tier.endswith(PHONES) else None, limits),
        recordings=_recordings(comparisons),
    )


def count_by_recording(
    segmentations: Mapping[str, Segmentation], references: Mapping[str, Segmentation]
) -> dict[str, Counter[str]]:
    """The counts behind the phones' figures, for resampling the recordings."""
    counts: dict[str, Counter[str]] = {}
    for name, *sides in _matching_tiers(segmentations, references, PHONES, PHONES):
        c = _compare(name, *(fold_labels(side, merge_closures=False) for side in sides))
        within = {f"within {ms}": sum(abs(b.error) <= ms_to_ticks(ms) for b in c.boundaries) for ms in TOLERANCES}
        errors = c.labels - c.paired + c.inserted + c.substituted + len(c.boundaries) - within[f"within {FAR_MS}"]
        own = {"scored": len(c.boundaries), "labels": c.labels, "paired": c.paired, "apart": c.apart, "errors": errors}
        counts.setdefault(name, Counter()).update(own | within)
    return counts


def _matching_tiers(
    segmentations: Mapping[str, Segmentation], references: Mapping[str, Segmentation], level: str, against: str
) -> Iterator[tuple[str, Tier, Tier]]:
    """Each reference tier of the level `against`, after the same speaker's output tier, which is empty if missing."""
    for name, reference in sorted(references.items()):
        expected = reference.tiers_at(against)
        found = segmentations[name].tiers_at(level) if name in segmentations else {}
        if len(expected) == len(found) == 1 and None in (*expected, *found):
            found = dict(zip(expected, found.values(), strict=True))
        yield from ((name, found.get(speaker, Tier()), tier) for speaker, tier in expected.items() if tier)


def _compare(name: str, output: Tier, reference: Tier) -> _Comparison:
    pairs = pair_labels(reference, output)
    segments = [(reference[i], output[j]) for i, j in pairs.items()]
    return _Comparison(
        name,
        missing=not output,
        labels=len(reference),
        paired=len(pairs),
        inserted=len(output) - len(pairs),
        substituted=sum(a.label != b.label for a, b in segments),
        apart=sum(a.end <= b.start or b.end <= a.start for a, b in segments),
        boundaries=[
            _Boundary(
                output[j].start - reference[i].start, reference[i].start, reference[i - 1].label, reference[i].label
            )
            for i, j in shared_boundaries(pairs)
        ],
    )


def _within(errors: Sequence[int] | np.ndarray, limits: Iterable[float]) -> dict[float, float]:
    sizes = np.abs(errors)
    return {limit: 100 * int(np.sum(sizes <= ms_to_ticks(limit))) / len(sizes) for limit in limits}


def _phones(references: Mapping[str, Segmentation]) -> set[str]:
    return {s.label.strip() for r in references.values() for tier in r.tiers_at(PHONES).values() for s in tier}


def _syllables(
    segmentations: Mapping[str, Segmentation], references: Mapping[str, Segmentation], phone_set: PhoneSet
) -> SyllableCounts | None:
    tiers = _matching_tiers(segmentations, references, SYLLABLES, PHONES)
    counts = [count_syllables(syllables, phones, phone_set) for _, syllables, phones in tiers if syllables]
    return SyllableCounts(*map(sum, zip(*counts, strict=True))) if counts else None


def _class_pairs(boundaries: list[_Boundary], phone_set: PhoneSet | None, limits: list[float]) -> tuple[ClassPair, ...]:
    def kind(label: str) -> str:
        if phone_set:
            return phone_set.describe(label).kind.value
        return "speech" if label else "silence"

    groups = defaultdict(list)
    for boundary in boundaries:
        groups[kind(boundary.left), kind(boundary.right)].append(boundary.error)
    pairs = (
        ClassPair(
            *classes,
            scored=len(errors),
            within=_within(errors, limits),
            mean_ms=float(np.abs(errors).mean()) / TICKS_PER_MS,
            bias_ms=float(np.median(errors)) / TICKS_PER_MS,
        )
        for classes, errors in sorted(groups.items())
    )
    return tuple(sorted(pairs, key=lambda pair: -pair.scored * pair.mean_ms))


def _recordings(comparisons: list[_Comparison]) -> tuple[RecordingScore, ...]:
    groups = defaultdict(list)
    for comparison in comparisons:
        if not comparison.missing:
            groups[comparison.name].append(comparison)
    scores = []
    for name, tiers in groups.items():
        sizes = [(abs(b.error) / TICKS_PER_MS, b.time) for tier in tiers for b in tier.boundaries]
        largest, time = max(sizes, key=lambda size: size[0], default=(0.0, 0))
        mean = sum(size for size, _ in sizes) / max(len(sizes), 1)
        changed = sum(tier.labels - tier.paired + tier.inserted + tier.substituted for tier in tiers)
        scores.append(RecordingScore(name, len(sizes), mean, largest, ticks_to_seconds(time), changed))
    return tuple(sorted(scores, key=lambda score: (-score.mean_ms, -score.changed_labels)))


def _why_nothing_was_scored(
    segmentations: Mapping[str, Segmentation], references: Mapping[str, Segmentation], tier: str
) -> str:
    for side, group in (("output", segmentations), ("references", references)):
        if not any(member.tiers_at(tier) for member in group.values()):
            names = sorted({name for member in group.values() for name in member.tiers})
            return f"there is no tier {tier!r} in the {side}; choose one with --tier (found: {', '.join(names[:10])})"
    if not segmentations.keys() & references.keys():
        return (
            f"no file has the same relative path on both sides (such as {min(segmentations)} and {min(references)}); "
            "name two folders with the same layout"
        )
    return f"no boundary of the tier {tier!r} could be paired; check that both sides label the same speech"
