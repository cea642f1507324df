"""JSON and CSV, for scripts and spreadsheets."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from orchestrator.core.segmentation import LEVELS, PHONES, WORDS, Segment, Segmentation, tier_name
from orchestrator.core.timing import TICKS_PER_MS, ticks_to_seconds
from orchestrator.formats.textgrid import format_seconds
from orchestrator.formats.written import WrittenWord, tie_to_words

JSON_VERSION = 1
_COLUMNS = ("recording", "speaker", "start", "end", "label", "uncertainty_ms", "score", "flagged")
_MORE_COLUMNS = {WORDS: ("confidence", "reason"), PHONES: ("confidence",)}
_FORMULA = re.compile(r"['\s]*[-+=@]")
# A lone sign, or a SAMPA phone such as @U or @:, has nothing that a spreadsheet could call or compute.
_HARMLESS = re.compile(r"[-+=]|'?@[\w@{}:~`\\. ]*")


def format_json(
    name: str,
    speaker: str | None,
    segmentation: Segmentation,
    words: Mapping[str | None, Sequence[WrittenWord]],
    *,
    recognised: bool = False,
) -> str:
    """`words` are by speaker, as `Segmentation.tiers_at` gives tiers."""
    tiers = {title: [_entry(segment) for segment in tier] for title, tier in segmentation.tiers.items()}
    for lane, tier in segmentation.tiers_at(WORDS).items():
        for entry, word in zip(tiers[WORDS if lane is None else tier_name(lane, WORDS)], tier, strict=True):
            entry |= {"confidence": word.confidence, "flagged": word.flagged, "reason": word.reason}
    for lane, tier in segmentation.tiers_at(PHONES).items():
        for entry, phone in zip(tiers[PHONES if lane is None else tier_name(lane, PHONES)], tier, strict=True):
            entry["confidence"] = phone.confidence
    for lane, written in words.items():
        places = [place for place, segment in enumerate(segmentation.tier(WORDS, lane)) if segment.label]
        for level in LEVELS:
            entries = tiers.get(level if lane is None else tier_name(lane, level), [])
            owners, marks = tie_to_words(segmentation.tier(level, lane), written)
            for entry, owner, mark in zip(entries, owners, marks, strict=True):
                if level == WORDS:
                    entry["punctuation"] = mark if owner is None else written[owner].punctuation
                else:
                    entry |= {"word": None if owner is None else places[owner], "punctuation": mark}
    record = {
        "version": JSON_VERSION,
        "recording": name,
        "speaker": speaker,
        "duration": ticks_to_seconds(segmentation.duration),
        "score": _score(segmentation),
        "flagged": segmentation.flagged,
        "recognised": recognised,
        "left_out": [{"time": ticks_to_seconds(word.start), "label": word.label} for word in segmentation.left_out],
        "tiers": tiers,
    }
    return json.dumps(record, ensure_ascii=False) + "\n"


def _entry(segment: Segment) -> dict[str, object]:
    return {
        "start": ticks_to_seconds(segment.start),
        "end": ticks_to_seconds(segment.end),
        "label": segment.label,
        "uncertainty_ms": _uncertainty_ms(segment),
    }


def format_names(names: Mapping[str, str]) -> str:
    """A CSV table from the names in CTM files back to the recordings."""
    return csv_header(("ctm", "recording")) + format_rows((b, a) for a, b in sorted(names.items()))


def csv_header(columns: Sequence[str]) -> str:
    # Excel reads UTF-8 only after a byte order mark.
    return "\ufeff" + format_rows([columns])


def format_rows(rows: Iterable[Iterable[object]]) -> str:
    """Lines of CSV, in which no text can be run as a formula."""
    sink = io.StringIO()
    csv.writer(sink).writerows(map(_cell, row) for row in rows)
    return sink.getvalue()


def level_columns(level: str) -> tuple[str, ...]:
    return (*_COLUMNS, *_MORE_COLUMNS.get(level, ()), "faulty", "recognised")


def format_level(
    name: str,
    speaker: str,
    segmentation: Segmentation,
    level: str,
    rows: Iterable[tuple[Segment, bool]],
    recognised: bool,
) -> str:
    """A line for each segment, which comes with whether its sentence has a fault."""
    score, more = _score(segmentation), _MORE_COLUMNS.get(level, ())
    return format_rows(
        (
            *(name, speaker, format_seconds(s.start), format_seconds(s.end), s.label, _uncertainty_ms(s), score),
            *(segmentation.flagged or s.flagged, *(getattr(s, column) for column in more), faulty, recognised),
        )
        for s, faulty in rows
    )


def _cell(value: object) -> object:
    return _as_text(value) if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else value


@lru_cache(maxsize=8192)
def _as_text(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell) else cell


def _uncertainty_ms(segment: Segment) -> float | None:
    return None if segment.uncertainty is None else round(segment.uncertainty / TICKS_PER_MS, 1)


def _score(segmentation: Segmentation) -> float | None:
    score = segmentation.score
    return round(float(score), 3) if score is not None and math.isfinite(score) else None
