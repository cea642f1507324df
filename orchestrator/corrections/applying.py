"""Laying each recording's corrections over its result. No other recording is touched, and nothing is learned."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.files import is_inside
from orchestrator.core.segmentation import MISMATCH, PHONES, WORDS, Segment, Segmentation, Tier, tier_name
from orchestrator.core.timing import TICKS_PER_MS, seconds_to_ticks
from orchestrator.corpus.annotations import Annotation, Retyped
from orchestrator.corpus.audio import whole_recordings
from orchestrator.corpus.records import Corpus, Recording
from orchestrator.corrections.decisions import Decisions, NewText
from orchestrator.corrections.folder import CorrectionFolder, in_our_times
from orchestrator.corrections.patches import OUR_LEVELS, overlapping, patched, split_name
from orchestrator.formats.textgrid import read_textgrid
from orchestrator.language.words import spelling_key

_OF_A_WORD = (FaultKind.FLAGGED_WORD, FaultKind.DOUBTFUL_EDGE, FaultKind.UNTRANSCRIBED, FaultKind.UNKNOWN_WORD)
_CHANGED = "its {} has changed since it was corrected, so the corrections are not used; review it again, or delete them"


class Corrected(NamedTuple):
    corpus: Corpus
    """With the new texts in its annotations, and without the excluded recordings."""
    segmentations: dict[str, Segmentation]
    faults: list[Fault]
    warnings: list[str]
    excluded: list[str]


def apply_corrections(
    folder: CorrectionFolder, corpus: Corpus, segmentations: Mapping[str, Segmentation], faults: Sequence[Fault]
) -> Corrected:
    """A TextGrid takes the place of the tiers, and what has been accepted or corrected is no longer a fault."""
    done = Corrected(corpus, dict(segmentations), list(faults), [], [])
    if not folder.path.is_dir():
        return done
    annotations, settled, added = dict(corpus.annotations), set[str](), list[Fault]()
    for name, recording in whole_recordings(corpus.utterances).items():
        if not (folder.decisions_file(name).is_file() or folder.textgrid_file(name).is_file()):
            continue
        decisions, result = folder.read_decisions(name), segmentations.get(name, Segmentation(recording.duration, {}))
        tiers = _corrected_tiers(folder, decisions, result, recording)
        said = [word.text for u in corpus.of_recordings({name}).utterances for word in u.words]
        if changed := what_changed(decisions, recording, corpus.texts.get(name), said, tiers):
            done.warnings.append(f"{folder.decisions_file(name)}: {_CHANGED.format(changed)}")
            continue
        settled.add(name)
        if decisions.excluded:
            done.excluded.append(name)
            done.segmentations.pop(name, None)
            continue
        done.warnings.extend(f"{folder.textgrid_file(name)}: {lost}" for lost in lost_boundaries(decisions, tiers))
        left = [f for f in decisions.open_faults(name, (f for f in faults if f.recording == name)) if _stands(f, tiers)]
        added += left
        if tiers:
            done.segmentations[name] = _with_checks(result, tiers, decisions, left, name)
            texts = tuple(_as_passage(text) for text in decisions.texts)
            annotations[name] = annotations.get(name, Annotation())._replace(new_texts=texts)
    kept = sorted([*(f for f in faults if f.recording not in settled), *added], key=lambda f: (f.recording, f.start))
    remaining = tuple(u for u in corpus.utterances if u.recording.name not in done.excluded)
    return done._replace(corpus=replace(corpus, utterances=remaining, annotations=annotations), faults=kept)


def without_excluded(corpus: Corpus, folder: CorrectionFolder, excluded: list[str]) -> Corpus:
    """Forget the skipped files that the user has excluded, and add their names to the `excluded`."""
    names = {skip: skip.as_fault().recording for skip in corpus.skipped} if folder.path.is_dir() else {}
    gone = {skip for skip, name in names.items() if is_inside(name) and folder.read_decisions(name).excluded}
    excluded += sorted({names[skip] for skip in gone} - set(excluded))
    return replace(corpus, skipped=tuple(skip for skip in corpus.skipped if skip not in gone))


def what_changed(
    decisions: Decisions, recording: Recording, transcript: str | None, said: Sequence[str], tiers: Mapping[str, Tier]
) -> str:
    """What is no longer the content that the decisions were made on. A transcript with the new words still is."""
    if decisions.audio not in ("", recording.file_hash):
        return "audio"
    if transcript is None or decisions.transcript in ("", transcript):
        return ""
    corrected = [s.label for name, tier in tiers.items() if split_name(name)[1] == WORDS for s in tier if s.label]
    taken_over = decisions.texts and sorted(map(spelling_key, said)) == sorted(map(spelling_key, corrected))
    return "" if taken_over else "transcript"


def lost_boundaries(decisions: Decisions, tiers: Mapping[str, Tier]) -> list[str]:
    """A warning, if boundaries that were set in the editor are not in the TextGrid."""
    times = []
    for boundary in decisions.boundaries:
        time = seconds_to_ticks(boundary.time)
        own = (tier for name, tier in tiers.items() if split_name(name)[0] == boundary.speaker)
        if not any(len(overlapping(tier, time - TICKS_PER_MS, time + TICKS_PER_MS)) > 1 for tier in own):
            times.append(f"{boundary.time:.3f}")
    return [f"another program has replaced the boundaries set in the editor at {', '.join(times)} s"] if times else []


def _corrected_tiers(
    folder: CorrectionFolder, decisions: Decisions, result: Segmentation, recording: Recording
) -> dict[str, Tier]:
    tiers = dict(result.tiers)
    if (file := folder.textgrid_file(recording.name)).is_file():
        grid = in_our_times(read_textgrid(file), recording).tiers
        ours = {name: tier for name, tier in grid.items() if split_name(name)[1] in OUR_LEVELS}
        if not any(split_name(name)[1] in (WORDS, PHONES) for name in ours):
            raise InputError(f"{file}: it has no tier `words` or `phones`; give its tiers the names that ours have")
        # The voices of joined subtitles get tiers of their own only as they are written.
        same_lanes = {split_name(name)[0] for name in ours} == {split_name(name)[0] for name in tiers}
        tiers = (tiers if same_lanes else {}) | ours
    return patched(tiers, decisions.patches())


def _stands(fault: Fault, tiers: Mapping[str, Tier]) -> bool:
    """A word's fault goes with the word."""
    if fault.span is None or fault.kind not in _OF_A_WORD:
        return True
    words = (tier for name, tier in tiers.items() if split_name(name)[1] == WORDS)
    near = [s.label for tier in words for s in overlapping(tier, fault.span[0] - 1, fault.span[1] + 1)]
    return spelling_key(fault.text) in map(spelling_key, near)


def _with_checks(
    result: Segmentation, tiers: Mapping[str, Tier], decisions: Decisions, faults: list[Fault], name: str
) -> Segmentation:
    """The corrected tiers, with the figures of the segments that are as they were, and the flags that are left."""
    flags = [f for f in faults if f.span and f.kind in _OF_A_WORD and f.kind is not FaultKind.UNKNOWN_WORD]
    wrong = [fault.span for fault in faults if fault.span and fault.kind is FaultKind.MISMATCH]
    flagged, checked = any(fault.kind is FaultKind.FLAGGED for fault in faults), {}
    # Once a whole recording is found to be right, the low confidences of its words say nothing.
    trusted = result.flagged == flagged
    for title, tier in tiers.items():
        (lane, level), same = split_name(title), {s[:3]: s for s in result.tiers.get(title, ())} if trusted else {}
        segments = [same.get(s[:3], Segment(*s[:3])) for s in tier]
        for k, s in enumerate(segments):
            if level == WORDS and s.label and not flagged:
                own = next(
                    (f for f in flags if f.text == s.label and f.span and f.span[0] < s.end and s.start < f.span[1]),
                    None,
                )
                segments[k] = (
                    s._replace(confidence=own.confidence if own else None, flagged=bool(own)) if own or s.flagged else s
                )
            elif s.label == MISMATCH and not any(start < s.end and s.start < end for start, end in wrong):
                words = overlapping(tiers.get(WORDS if lane is None else tier_name(lane, WORDS), ()), s.start, s.end)
                segments[k] = s._replace(label=" ".join(word.label for word in words if word.label))
        checked[title] = Tier(segments)
    left_out = (w for w in result.left_out if not decisions.corrects(Fault(FaultKind.LEFT_OUT, name, w[:2], w.label)))
    return Segmentation(result.duration, checked, result.score, flagged, tuple(left_out))


def _as_passage(text: NewText) -> Retyped:
    return Retyped(text.speaker, *text.span, text.text, tuple(text.readings.items()))
