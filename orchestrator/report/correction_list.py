"""OUT/praat: the places to correct, as a table, and the fixed script that steps through them in Praat."""

import os
import re
from collections.abc import Container, Iterable, Mapping
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.files import add_suffix
from orchestrator.core.segmentation import PHONES, Segmentation
from orchestrator.corpus.records import Corpus
from orchestrator.formats.textgrid import SUFFIX, format_seconds
from orchestrator.report.suggestions import SUGGESTIONS, suggest_corrections, uncorrected
from orchestrator.settings.output import OutputSettings

PLACES_FORMAT = 1
_COLUMNS = ("format", "corpus", "audio", "textgrid", "time", "note")
# Praat's tables have no quoting, so a cell cannot hold what ends a cell or a line, or bytes that are not text.
_NOT_IN_CELL = re.compile("[\x00-\x1f\x85\u2028\u2029\ud800-\udfff]")
_LONGEST_NOTE = 100
_NOTES = {
    FaultKind.FLAGGED: "The audio does not seem to match its transcript.",
    FaultKind.MISMATCH: "Here the audio does not seem to match.",
    FaultKind.DOUBTFUL_EDGE: "The edges of this word are in doubt: {}",
    FaultKind.FLAGGED_WORD: "This word is in doubt: {}",
    FaultKind.UNTRANSCRIBED: "This word is in doubt: {}",
    FaultKind.LEFT_OUT: "This word is left out: {}",
}


class Bookmark(NamedTuple):
    recording: str
    time: int
    note: str
    """What to look at there."""


def doubtful_places(
    corpus: Corpus, segmentations: Mapping[str, Segmentation], faults: Iterable[Fault]
) -> list[Bookmark]:
    """The suggested recordings at their least certain boundary, then wherever the transcript does not seem to fit."""
    speakers = {utterance.recording.name: utterance.speaker for utterance in corpus.utterances}
    places, segmentations = [], uncorrected(corpus, segmentations)
    for suggestion in suggest_corrections(segmentations, corpus.phone_set, speakers=speakers, most=SUGGESTIONS):
        phones = [s for tier in segmentations[suggestion.name].tiers_at(PHONES).values() for s in tier[1:]]
        doubtful = max(phones, key=lambda s: s.uncertainty or 0)
        cursor = " The cursor is on the least certain boundary." if doubtful.uncertainty else ""
        places.append(Bookmark(suggestion.name, doubtful.start, f"Suggested for correction.{cursor}"))
    return places + faulty_places(faults, segmentations)


def faulty_places(faults: Iterable[Fault], recordings: Container[str]) -> list[Bookmark]:
    """A place for each fault of the `recordings`. Words that are left out in a row share one."""
    chosen, places = [fault for fault in faults if fault.kind in _NOTES and fault.recording in recordings], []
    whole = {fault.recording for fault in chosen if fault.kind is FaultKind.FLAGGED}
    for (name, time, kind), group in groupby(chosen, lambda fault: (fault.recording, fault.start, fault.kind)):
        if name not in whole or kind in (FaultKind.FLAGGED, FaultKind.MISMATCH):
            places.append(Bookmark(name, time, _NOTES[kind].format(" ".join(fault.text for fault in group))))
    return places


def praat_files(rows: Iterable[tuple[str, str]]) -> dict[str, bytes]:
    """By their paths in OUT, from `praat_rows`. Each recording is opened once, with its first rows."""
    lines = {"": "\t".join(_COLUMNS) + "\n"}
    for name, own in rows:
        lines.setdefault(name, own)
    return {
        "praat/correct.praat": (files("orchestrator.report") / "praat/correct.praat").read_bytes(),
        "praat/places.tsv": "".join(lines.values()).encode(),
    }


def praat_rows(
    corpus: Corpus, places: Iterable[Bookmark], output: Path, settings: OutputSettings
) -> list[tuple[str, str]]:
    """Each recording with its lines of the table, in the order of their first places."""
    by_recording: dict[str, list[Bookmark]] = {}
    for place in places:
        by_recording.setdefault(place.recording, []).append(place)
    recordings = {utterance.recording.name: utterance.recording for utterance in corpus.utterances}
    # Where the corpus is not found, the script asks for it.
    root = "../textgrids" if settings.wav else _path_from(output.resolve() / "praat", corpus.root.resolve())
    root = _NOT_IN_CELL.sub("_", root)
    rows = []
    for name, own in by_recording.items():
        recording = recordings[name]
        audio = add_suffix(name, ".wav") if settings.wav else _path_from(corpus.root, recording.path)
        shifted = settings.praat_times and not (settings.mfa or settings.wav)
        offset = recording.in_praat[0] if recording.in_praat and shifted else 0
        # No cell begins with the user's text, which a spreadsheet might take for a formula.
        paths = "/" + audio, "/" + add_suffix(name, SUFFIX)
        if not _NOT_IN_CELL.search("".join(paths)):
            lines = ""
            for _, time, note in sorted(own):
                seconds, text = format_seconds(max(time + offset, 0)), _NOT_IN_CELL.sub(" ", note)[:_LONGEST_NOTE]
                lines += "\t".join((str(PLACES_FORMAT), root, *paths, seconds, f"> {text}")) + "\n"
            rows.append((name, lines))
    return rows


def _path_from(start: Path, target: Path) -> str:
    """Relative, so that it holds when both are moved, or are seen from outside a container."""
    try:
        return Path(os.path.relpath(target, start)).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()
