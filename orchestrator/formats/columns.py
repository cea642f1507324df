"""What the columns of a table of transcripts hold, by their names. Errors give the cause without the file's name."""

import re
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS, TICKS_PER_SECOND
from orchestrator.formats.times import parse_time

# Column names, the most telling first.
_KEYS = (
    "filename file path filepath audio audiofile audiopath audiofilepath wavfilename wav wavfile wavpath recording "
    "recordingid id name utt uttid"
)
_TEXTS = (
    "normalizedtext normalisedtext normalizedtranscription normalizedtranscript textnormalized normalized normalised "
    "text transcript transcription sentence prompt"
)
# Beside times, these hold the text too. In a list without times they are as likely to be something else.
_TIMED_TEXTS = "utterance annotation content word label"
_SPEAKERS = "speaker speakername speakerid spk clientid participant tier"
_UNIT = r"(?:time)?(?:in)?(?:s|secs?|seconds|ssmsec|hhmmssms|(?P<ms>ms|msecs?|millis|milliseconds))?"
_STARTS, _ENDS, _LENGTHS = "start|begin|onset|[tx]min|from", "end|stop|[tx]max|to", "duration|dur|length"
# Whole numbers that make the usual stretch this long are not seconds.
_LEAST_MS, _MOST_MS = 200, 30_000
SAMPLE_ROWS = 200


class Prompt(NamedTuple):
    line: int
    key: str
    """Names the audio."""
    text: str
    speaker: str = ""
    fault: str = ""
    """Why the line cannot be used."""
    span: tuple[int, int | None] | None = None
    channel: int | None = None


class Times(NamedTuple):
    start: int
    end: int | None
    is_length: bool
    """`end` is a column of durations."""
    unit: int
    """Ticks for 1."""


class Columns(NamedTuple):
    key: int | None
    texts: tuple[int, ...]
    """The first that is filled counts."""
    speaker: int | None
    width: int
    times: Times | None = None


def named_columns(header: Sequence[str], rows: Sequence[Sequence[str]], *, keyed: bool = True) -> Columns | None:
    """None if this is not a header. Unless it is `keyed`, the table is for one recording, and must have times."""
    names = [_plain(cell) for cell in header]
    keys, texts, timed, speakers = (
        [names.index(name) for name in wanted.split() if name in names]
        for wanted in (_KEYS, _TEXTS, _TIMED_TEXTS, _SPEAKERS)
    )
    if not (texts or timed) or (keyed and not keys):
        return None
    times = _times(names, rows)
    if not times and not (texts and keyed):
        return None
    sample = rows[:: len(rows) // SAMPLE_ROWS + 1]
    # Beside a transcription, the prompt is what the speaker was asked.
    first, *others = [c for c in texts if names[c] != "prompt"] or texts or timed
    cells = {c: [row[c] if c < len(row) else "" for row in sample] for c in (first, *others)}
    # Of columns that hold the same texts, one with fewer digits has the numbers written out.
    same = [first, *(c for c in others if alike(cells[c], cells[first]))]
    same.sort(key=lambda c: sum(any(map(str.isdigit, row[c])) for row in rows if c < len(row)))
    ordered = (*same, *(c for c in others if c not in same))
    return Columns(keys[0] if keys else None, ordered, speakers[0] if speakers else None, width_of(header), times)


def names_start(cell: str) -> bool:
    return re.fullmatch(f"(?:{_STARTS}){_UNIT}", _plain(cell)) is not None


def names_speaker(cell: str) -> bool:
    return _plain(cell) in _SPEAKERS.split()


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _times(names: Sequence[str], rows: Sequence[Sequence[str]]) -> Times | None:
    def find(words: str) -> tuple[int, bool] | None:
        matches = ((c, re.fullmatch(f"(?:{words}){_UNIT}", name)) for c, name in enumerate(names))
        return next(((c, bool(match["ms"])) for c, match in matches if match), None)

    # An offset is an end after an onset, and else a start, as in NeMo.
    start, end = find(_STARTS), find(_ENDS)
    start, end = (start, end or find("offset")) if start else (find("offset"), end)
    if not start:
        if any(name.startswith(("start", "begin")) for name in names) and any(n.startswith("end") for n in names):
            raise InputError("the unit of its times is not known; give them in seconds, as `start` and `end`")
        return None
    other = end or find(_LENGTHS)
    if other and other[1] != start[1]:
        raise InputError("its times are in two units; give them in seconds, as `start` and `end`")
    times = Times(start[0], other[0] if other else None, not end, TICKS_PER_MS if start[1] else TICKS_PER_SECOND)
    return times if start[1] else with_unit(times, rows)


def with_unit(times: Times, rows: Sequence[Sequence[str]]) -> Times:
    """In ms, as Whisper and ELAN write them, if all times are whole numbers too large for seconds."""
    pairs = [
        (row[times.start], row[times.end])
        for row in rows
        if times.end is not None and len(row) > max(times.start, times.end)
    ]
    pairs = [
        (start.strip(), end.strip())
        for start, end in pairs
        if parse_time(start) is not None and parse_time(end) is not None
    ]
    if not pairs or not all(start.isdigit() and end.isdigit() for start, end in pairs):
        return times
    usual = median(int(end) - (0 if times.is_length else int(start)) for start, end in pairs)
    if usual > _MOST_MS:
        raise InputError("its times are too large for seconds or milliseconds; give them in seconds")
    return times._replace(unit=TICKS_PER_MS) if usual >= _LEAST_MS else times


def prompt_of(line: int, cells: Sequence[str], columns: Columns, fault: str = "") -> Prompt:
    cells = [*map(str.strip, cells), *[""] * columns.width]
    text = next((cells[c] for c in columns.texts if cells[c]), "")
    key, speaker = ("" if c is None else cells[c] for c in (columns.key, columns.speaker))
    if not (times := columns.times) or fault:
        return Prompt(line, key, text, speaker, fault)
    written = cells[times.start], "" if times.end is None else cells[times.end]
    if not any(written):
        return Prompt(line, key, text, speaker)
    # NeMo may leave out an offset of 0.
    if times.is_length and not written[0]:
        written = "0", written[1]
    start, end = (parse_time(cell, unit=times.unit) for cell in written)
    if start is None or (end is None and written[1]):
        odd = written[start is not None][:40]
        return Prompt(line, key, text, speaker, f"{odd!r} is not a time; write seconds, as in 1.25, or 0:00:01.25")
    return Prompt(line, key, text, speaker, span=(start, start + end if times.is_length and end is not None else end))


def alike(first: Sequence[str], second: Sequence[str]) -> bool:
    """Whether two columns hold the same texts, as written and as spoken."""
    pairs = [[set(re.findall(r"\w+", cell.lower())) for cell in pair] for pair in zip(first, second, strict=True)]
    shared = sum(len(a & b) for a, b in pairs)
    # A number may take many words to say.
    sizes = (min if any(map(str.isdigit, "".join(a ^ b))) else max for a, b in pairs)
    return 2 * shared >= max(1, sum(size(len(a), len(b)) for size, (a, b) in zip(sizes, pairs, strict=True) if a and b))


def width_of(cells: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell.strip()), default=0)
