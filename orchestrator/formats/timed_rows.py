"""One recording's transcript as rows with times: Audacity's labels, FAVE's five columns, and tables with a header.

Errors give the line and the cause without the file's name.
"""

import re
from collections import Counter
from collections.abc import Sequence

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.formats.columns import (
    Columns,
    Prompt,
    Times,
    named_columns,
    names_speaker,
    names_start,
    width_of,
    with_unit,
)
from orchestrator.formats.prompts import Row, split_rows, to_prompt, without_separator_line
from orchestrator.formats.times import parse_time

_SPACED = re.compile(r"\s*(\d+[.,]\d+)\s+(\d+[.,]\d+)\s+(.*)")
_STAMP = re.compile(
    r"(?m)^(?:[\w .]{0,30}?[ \t])?[\[(]?\d+:\d\d(?::\d\d)?(?:[.,]\d+)?[\])]?[ \t]*(?:[-–:,]|$)|^[\[(]?\d+:\d\d"
)
_MAYBE = re.compile(r"(?i)\d|start|begin|onset|[tx]min")
_REMEDY = "give each line a start, an end and the text, with tabs between them"


def parse_timed_rows(text: str) -> list[Prompt] | None:
    """None if this is plain text. Rows without text are left out."""
    if not _MAYBE.search(text):
        return None
    text = without_separator_line(text)
    for delimiter in "\t;|, ":
        rows = _rows(text, delimiter) if delimiter in text else []
        if found := _with_header(rows) or _without_header(rows, delimiter):
            rows, columns = found
            prompts = [to_prompt(number, cells, columns, delimiter) for number, cells in rows]
            for prompt in prompts:
                if prompt.fault or (prompt.text and not prompt.span):
                    raise InputError(f"line {prompt.line}: {prompt.fault or f'it has no times; {_REMEDY}'}")
            return [prompt for prompt in prompts if prompt.text]
    stamps, lines = len(_STAMP.findall(text)), sum(bool(line.strip()) for line in text.split("\n"))
    if stamps > 1 and 5 * stamps >= lines:
        raise InputError(f"it holds time stamps, which would be taken for words; remove them, or {_REMEDY}")
    return None


def _rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = enumerate(text.split("\n"), 1)
        rows = [(n, list(match.groups()) if (match := _SPACED.fullmatch(line)) else [line]) for n, line in lines]
    else:
        rows = split_rows(text, delimiter)
    # Audacity gives a label's frequencies on a line that begins with a backslash.
    return [(n, cells) for n, cells in rows if width_of(cells) and cells[0].strip() != "\\" and not _is_comment(cells)]


def _is_comment(cells: Sequence[str]) -> bool:
    """Not a spreadsheet's #VALUE! in place of a time, and not a header."""
    return cells[0][:1] == "#" and not any(parse_time(cell) is not None or names_start(cell) for cell in cells)


def _with_header(rows: Sequence[Row]) -> tuple[list[Row], Columns] | None:
    for place, (_, header) in enumerate(rows[:10]):
        body = [row for row in rows[place + 1 :] if row[1] != header]
        if columns := named_columns(header, [cells for _, cells in body], keyed=False):
            return body, columns
    return None


def _without_header(rows: Sequence[Row], delimiter: str) -> tuple[list[Row], Columns] | None:
    places = [_place_of_times(cells, delimiter) for _, cells in rows]
    found = Counter(place for place in places if place is not None)
    if not found:
        return None
    start, first = found.most_common(1)[0][0], next(k for k, place in enumerate(places) if place is not None)
    # A title or a header may come first. A row with a mistyped time must not pass for one.
    while (
        first
        and len(rows[first - 1][1]) > start + 2
        and re.search(r"\d", "".join(rows[first - 1][1][start : start + 2]))
    ):
        first -= 1
    if 2 * found.total() < len(rows) - min(first, 3):
        return None
    body = list(rows[first:])
    # Two numbers at the start of a single line may well be spoken.
    if delimiter == " " and len(body) == 1 and not re.search(r"[.,]\d{3}", body[0][1][1]):
        return None
    if first and any(map(names_speaker, rows[first - 1][1][start + 2 :])):
        raise InputError(f"line {rows[first - 1][0]}: no column seems to hold the words; call that one `text`")
    # A comma in a sentence has a space after it.
    if delimiter in ",;" and all(len(c) > start + 3 and c[start + 3][:1].strip() for _, c in body):
        raise InputError("it is not clear which column holds the words; add a first line such as `start,end,text`")
    if first > 3 or all(len(cells) > start + 3 and parse_time(cells[start + 2]) is not None for _, cells in body):
        raise InputError(f"it is not clear which lines or columns hold its times; {_REMEDY}")
    for number, cells in body:
        if len(cells) < start + 2:
            raise InputError(f"line {number}: it has no times; {_REMEDY}")
    times = with_unit(Times(start, start + 1, False, TICKS_PER_SECOND), [cells for _, cells in body])
    # FAVE has a speaker's code and then their name.
    spoken = [cells for _, cells in body if width_of(cells) > start + 2]
    speaker = next((c for c in reversed(range(start)) if all(cells[c].strip() for cells in spoken)), None)
    if (
        speaker is not None
        and len(body) > 2
        and [c[speaker].strip() for _, c in body] == [str(n + 1) for n in range(len(body))]
    ):
        speaker = None
    return body, Columns(None, (start + 2,), speaker, start + 3, times)


def _place_of_times(cells: Sequence[str], delimiter: str) -> int | None:
    """The first of two neighbouring columns that hold times."""
    found = []
    for place in range(min(len(cells) - 1, 3)):
        pair = cells[place : place + 2]
        if all(parse_time(cell) is not None for cell in pair):
            # In prose, numbers are whole, or have a space after the comma between them.
            prose = delimiter != "\t" and (all(cell.strip().isdigit() for cell in pair) or pair[1][:1] == " ")
            found += [] if prose or (delimiter != "\t" and len(cells) < place + 3) else [place]
    # A column of whole numbers before the times counts rows or names speakers.
    return next((place for place in found if place + 1 not in found or not cells[place].strip().isdigit()), None)
