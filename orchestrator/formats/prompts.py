"""Files that list the transcripts of many recordings. Errors give the cause without the file's name."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from orchestrator.core.errors import InputError
from orchestrator.formats.columns import SAMPLE_ROWS, Columns, Prompt, alike, named_columns, prompt_of, width_of
from orchestrator.formats.times import parse_time

_DELIMITERS = "|\t;,"
_FESTIVAL = re.compile(r'\(\s*(\S+)\s+"(.*)"\s*\)', re.DOTALL)

Row = tuple[int, list[str]]


def parse_keyed_lines(text: str) -> list[Prompt]:
    """Kaldi's tables and LibriSpeech's transcripts: a key, white space, and the rest of the line."""
    lines = ((number, line.split(maxsplit=1)) for number, line in enumerate(text.split("\n"), 1))
    return [Prompt(number, fields[0], "".join(fields[1:]).strip()) for number, fields in lines if fields]


def parse_festival(text: str) -> list[Prompt]:
    """Festival's `( name "text" )`, which may run over several lines."""
    prompts, number = [], 1
    for part in re.split(r'(?m)^(?=[ \t]*(?:;|\(\s*\S+\s+"))', text):
        entry = part.partition("\n")[2].strip() if part.lstrip(" \t").startswith(";") else part.strip()
        if match := _FESTIVAL.fullmatch(entry.replace("“", '"').replace("”", '"')):
            prompts.append(Prompt(number, match[1], re.sub(r"\\(.)", r"\1", match[2])))
        elif entry:
            key = "".join(entry.lstrip("(").split()[:1])
            prompts.append(Prompt(number, key, "", fault='it is not of the form ( name "text" ); correct it'))
        number += part.count("\n")
    return prompts


def parse_metadata(text: str, names_audio: Callable[[str], bool]) -> list[Prompt]:
    """LJSpeech's `name|text|normalised text`, and tables like it with other delimiters or with a header."""
    text = without_separator_line(text)
    lines = [line for line in text.split("\n") if line.strip()]
    sample = lines[:: len(lines) // SAMPLE_ROWS + 1]

    def merit(delimiter: str) -> tuple[int, int]:
        split = [line.split(delimiter) for line in sample if delimiter in line]
        return sum(any(names_audio(cell.strip().strip('"')) for cell in row) for row in split), len(split)

    delimiter = max(_DELIMITERS, key=merit)
    if not merit(delimiter)[1]:
        raise InputError("it has no columns; write `name|text` on each line")
    rows = [(n, cells) for n, cells in split_rows(text, delimiter) if any(map(str.strip, cells))]
    for place, (_, header) in enumerate(rows[:10]):
        if columns := named_columns(header, [cells for _, cells in rows[place + 1 :]]):
            rows = [row for row in rows[place + 1 :] if row[1] != header]
            break
        if any(names_audio(cell.strip()) for cell in header):
            break
    rows = [row for row in rows if not row[1][0].startswith("#") or names_audio(row[1][0].strip())]
    if not rows:
        return []
    if not columns:
        while sum(1 for cell in rows[0][1] if cell.strip()) == 1 and rows[1:] and not names_audio(rows[0][1][0]):
            del rows[0]  # a title
        columns = _infer_columns([cells for _, cells in rows], delimiter, names_audio)
    return [to_prompt(number, cells, columns, delimiter) for number, cells in rows]


def without_separator_line(text: str) -> str:
    """Excel's `sep=;`. The line stays, empty, so that the others keep their numbers."""
    return re.sub(r'\A"?sep=."?[ \t]*(?=\n)', "", text)


def has_header(text: str) -> bool:
    """Whether one of the first lines names a column of files and one of texts."""
    lines = text[:4096].split("\n")[:10]
    try:
        return any(named_columns(re.split(f"[{_DELIMITERS}]", line), []) for line in lines)
    except InputError:
        return True


def split_rows(text: str, delimiter: str) -> list[Row]:
    """LJSpeech quotes nothing and leaves quotes open, so quotes count only where they are used properly."""
    with suppress(csv.Error):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
        rows, number = [], 1
        for cells in reader:
            rows.append((number, cells))
            number = reader.line_num + 1
        swallowed = re.compile(rf"\n[^\s{delimiter}]+[{delimiter}]" + r"\S" * (delimiter in ",;"))
        if not any(swallowed.search(cell) for _, cells in rows for cell in cells):
            # A spreadsheet that did not know the delimiter saves each line as one cell.
            return [(n, cells[0].split(delimiter) if len(cells) == 1 else cells) for n, cells in rows]
    return [(number, _cells(line, delimiter)) for number, line in enumerate(text.split("\n"), 1)]


def _cells(line: str, delimiter: str) -> list[str]:
    with suppress(csv.Error):
        return next(csv.reader([line], delimiter=delimiter, strict=True))
    return line.split(delimiter)


def _infer_columns(rows: list[list[str]], delimiter: str, names_audio: Callable[[str], bool]) -> Columns:
    widths = Counter(map(width_of, rows))
    width = max(2, min(widths, key=lambda w: (-widths[w], w)))
    sample = [[*row, *[""] * width][:width] for row in rows[:: len(rows) // SAMPLE_ROWS + 1]]
    columns = [[cell.strip() for cell in column] for column in zip(*sample, strict=True)]
    key = max(range(width), key=lambda c: len(set(filter(names_audio, columns[c]))))
    prose = any(cell.startswith(" ") for row in rows if not row[1:2] or row[1][:1] != " " for cell in row[2:])
    if width == 2 or (delimiter in ",;" and key == 0 and prose):
        return Columns(key, (1 - key,), None, 2)
    others = [c for c in range(width) if c != key]
    # A header in another language must not hide the times.
    body = slice(len(sample) > 1 and not names_audio(columns[key][0]), None)
    if any(_are_spans(columns[c][body], columns[c + 1][body]) for c in others if c + 1 in others):
        raise InputError(
            "two columns could be times; add a first line that names all, as `file`, `start`, `end` and `text`"
        )
    # Texts differ from row to row and have spaces; names of speakers repeat.
    main = max(others, key=lambda c: sum(sum(map(str.isalpha, x)) + 9 * x.count(" ") for x in set(columns[c])))
    texts = [c for c in others if c == main or alike(columns[c], columns[main])]
    labels = [c for c in others if c not in texts]
    for c in labels:
        if any(len(cell.split()) > 2 for cell in columns[c]):
            raise InputError(
                f"columns {min(c, main) + 1} and {max(c, main) + 1} could both be the text; "
                "add a first line that calls the right ones `file` and `text`"
            )
    # A column after the text could be anything, such as a remark or a duration.
    speakers = [c for c in labels if c < main and all(columns[c])]
    speaker = speakers[0] if speakers and len(set(columns[speakers[0]])) < len(sample) else None
    # The normalised text spells numbers out, and usually comes last.
    texts.sort(key=lambda c: (sum(map(str.isdigit, "".join(columns[c]))), -c))
    return Columns(key, tuple(texts), speaker, width)


def _are_spans(first: list[str], second: list[str]) -> bool:
    """Whether two columns could be starts, and ends or lengths. Whole numbers may also count speakers or votes."""
    starts, ends = ([time for cell in cells if (time := parse_time(cell)) is not None] for cells in (first, second))
    if 2 * min(len(starts), len(ends)) <= len(first):
        return False
    if any(all(map(str.isdigit, cells)) for cells in (first, second)):
        return all(a < b for a, b in zip(starts, ends, strict=False)) and 2 * len(set(ends)) > len(ends)
    return any(ends)


def _has_split_number(cells: list[str], columns: Columns, delimiter: str) -> bool:
    """A decimal comma that is not quoted moves the rest of a time into the text."""
    return bool(columns.times) and delimiter == "," and cells[columns.width - 1].strip().isdigit()


def to_prompt(number: int, cells: list[str], columns: Columns, delimiter: str) -> Prompt:
    width, last, fault = width_of(cells), columns.width - 1, ""
    if width > columns.width:
        if columns.texts == (last,) and delimiter in ",;" and not _has_split_number(cells, columns, delimiter):
            cells = [*cells[:last], delimiter.join(cells[last:width])]
        elif columns.width == 2 and width == 3 and alike(cells[1:2], cells[2:3]):
            cells = [cells[0], cells[2]]
        elif columns.texts == (last,) and delimiter == "|" and cells[last].endswith(" "):
            cells = [*cells[:last], "|".join(cells[last:width])]  # typed for a danda
        else:
            fault = (
                f"it has {width} columns where others have {columns.width}; quote or remove {delimiter!r} in the text"
            )
    return prompt_of(number, cells, columns, fault)
