"""Result files that hold all recordings. They are joined from the rows of each part, one part at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial

from orchestrator.core.files import Content
from orchestrator.exports.measurements import COLUMNS
from orchestrator.exports.questions import format_questions
from orchestrator.formats.labels import ctm_names, format_mlf
from orchestrator.formats.tables import csv_header, format_names, level_columns

Rows = Sequence[tuple[str, str]]
"""The key of each track, and its lines. Those of a CTM file lack the name at their start.

For the questions, each phone and its classes.
"""
Table = Sequence[Callable[[], Rows]]
"""A way to load the rows of each part."""


MEASUREMENTS, REJECTED, QUESTIONS = "measurements.csv", "rejected.csv", "hts-full/questions.hed"
_REJECTED_COLUMNS = ("recording", "speaker", "start", "end", "reason", "text")


def header_of(path: str) -> str:
    kind, _, name = path.partition("/")
    columns = {MEASUREMENTS: COLUMNS, REJECTED: _REJECTED_COLUMNS, "csv": level_columns(name.removesuffix(".csv"))}
    return csv_header(columns[kind]) if kind in columns else format_mlf([]) if kind == "mlf" else ""


def join_tables(tables: Mapping[str, Table]) -> Iterator[tuple[str, Content]]:
    timed = {path: parts for path, parts in tables.items() if path.startswith("ctm/")}
    names = ctm_names({key for parts in timed.values() for load in parts for key, _ in load()})
    for path, parts in tables.items():
        if path == QUESTIONS:
            yield path, encoded(format_questions({phone: own.split() for load in parts for phone, own in load()}))
            continue
        yield path, partial(_by_name, parts, names) if path in timed else partial(_in_order, header_of(path), parts)
    if any(name != key for key, name in names.items()):
        yield "ctm/names.csv", encoded(format_names(names))


def encoded(text: str) -> bytes:
    """A file name that is not valid UTF-8 must not cost the results."""
    return text.encode(errors="backslashreplace")


def _in_order(header: str, parts: Table) -> Iterator[bytes]:
    yield encoded(header)
    for load in parts:
        yield encoded("".join(lines for _, lines in load()))


def _by_name(parts: Table, names: Mapping[str, str]) -> Iterator[bytes]:
    """Sorted as sclite needs."""
    rows_of = lru_cache(maxsize=8)(lambda part: parts[part]())
    places = [(names[key], part, row) for part in range(len(parts)) for row, (key, _) in enumerate(rows_of(part))]
    for name, part, row in sorted(places):
        yield encoded("".join(f"{name}{line}\n" for line in rows_of(part)[row][1].split("\n")[:-1]))
