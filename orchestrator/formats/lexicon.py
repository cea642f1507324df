"""Pronunciation lexicons: CMUdict's, the Montreal Forced Aligner's, Kaldi's, HTK's, TIMIT's and spreadsheets'."""

import csv
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from orchestrator.core.errors import InputError

MAX_PHONES = 200
_COMMENT_MARKS = (";", "#", "//")
_TRAILING_COMMENT = re.compile(r"\s(?:#(?:\s|$|\w\w)|;;;).*")
_VARIANT = re.compile(r"(.+)\((\d{1,4})\)")
# A lone digit is a phone in SAMPA.
_DECIMAL = re.compile(r"[-+]?(?:\d*[.,]\d+(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+|\d\d+)")
_BEFORE_PHONES = re.compile(rf"\d|{_DECIMAL.pattern}|\[\S*\]")
_OCTAL = re.compile(r"(?:\\[0-3][0-7][0-7])+")
_HEADER = re.compile(r"(words?|orthography|spelling)\W+(prob\w*\W+)?(pron\w*|phones|phonemes|transcription|ipa)", re.I)
_SYLLABLE_MARKS = frozenset({".", "-"})
_STRESS_MARKS = frozenset("ˈˌ\"%'")
_MARKS = _SYLLABLE_MARKS | _STRESS_MARKS
_SLASHED = re.compile(r"/([^/]+)/")
_SLASHED_VARIANTS = re.compile(r"/[^/]+/(?:[\s,;]*/[^/]+/)+")
_EXAMPLE = "write the word and then its phones, as in `hello HH AH0 L OW1`"


class Entry(NamedTuple):
    word: str
    phones: tuple[str, ...]
    probability: float = 1.0
    variant: int = 0
    """The 2 of `word(2)`."""
    syllable_starts: tuple[int, ...] = ()
    line: int = 0


def parse_lexicon(text: str) -> list[Entry]:
    """The entries in the file's order. An error gives the line and the cause without the file's name."""
    rows = [(number, word, own) for number, word, fields in _rows(text) for own in _variants(fields)]
    if not rows:
        raise InputError(f"it has no entries; {_EXAMPLE}")
    firsts = {fields[0] if fields and fields != ["1"] else "" for _, _, fields in rows}
    weighted = firsts == {"1"} or any(map(_DECIMAL.fullmatch, firsts))
    entries = []
    for number, word, fields in rows:
        try:
            entries.append(_entry(word, fields, number, weighted=weighted))
        except ValueError as error:
            raise InputError(f"line {number}: {word[:40]!r} {error}") from None
    unspaced = [row for row, entry in zip(rows, entries, strict=True) if _is_unspaced(entry, row[2])]
    if 2 * len(unspaced) > len(rows):
        number, word, _ = unspaced[0]
        raise InputError(f"line {number}: the phones of {word[:40]!r} are run together; put spaces between them")
    return entries


def format_entries(entries: Iterable[Entry]) -> str:
    """Lines of a word, a tab and its phones, with `.` between the syllables where they are known."""
    lines = []
    for entry in entries:
        phones = [
            f". {phone}" if at and at in entry.syllable_starts else phone for at, phone in enumerate(entry.phones)
        ]
        word = f"{entry.word}({entry.variant})" if entry.variant > 1 else entry.word
        lines.append(f"{word}\t{' '.join(phones)}\n")
    return "".join(lines)


def _variants(fields: list[str]) -> list[list[str]]:
    """`/a b/, /c d/` is two pronunciations."""
    if fields and fields[0][0] == "/" and _SLASHED_VARIANTS.fullmatch(text := " ".join(fields)):
        return [f"/{variant}/".split() for variant in _SLASHED.findall(text)]
    return [fields]


def _rows(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Line number, word, and the fields after it."""
    numbered = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    lines = [(n, line) for n, line in numbered if line.strip(',;\t" ') and not line.startswith(_COMMENT_MARKS)]
    for place, (_, line) in enumerate(lines[:5]):
        if _HEADER.fullmatch(line.strip('",; ')) or re.fullmatch("sep=.", line):
            # What stands above a header is a title, unless sorting has moved the header down.
            titled = not any("\t" in above for _, above in lines[:place]) and place < 3
            lines = [*([] if titled else lines[:place]), *lines[place + 1 :]]
            break
    lines = [(n, line) for n, line in lines[:2] if not _HEADER.fullmatch(line.strip('",; '))] + lines[2:]
    sample = [line for _, line in lines[:: len(lines) // 200 + 1]]
    delimiter = _delimiter(sample)
    one_cell = 2 * sum(" " in "".join(_split(line, delimiter)[1]) for line in sample) > len(sample)
    for number, line in lines:
        if "#" in line or ";;;" in line:
            line = _TRAILING_COMMENT.sub("", line)
        word, cells = _split(line, delimiter)
        if one_cell and len(cells) > 1 and not all(_BEFORE_PHONES.fullmatch(cell) for cell in cells[:-1]):
            raise InputError(
                f"line {number}: {word[:40]!r} has a column that is neither a probability nor its phones; remove it"
            )
        fields = list(map(sys.intern, " ".join(cells).split()))
        if "\\" in word or word[:1] in "\"'":
            word = _unquote(word)
        if len(fields) > 1 and fields[0][0] == "[" and fields[0][-1] == "]":
            del fields[0]  # HTK's output symbol
        yield number, word, fields


def _delimiter(lines: list[str]) -> str | None:
    for delimiter in "\t,;|":
        pattern = re.compile("\t" if delimiter == "\t" else rf'^(?:"[^"]*"|[^\s"]+?)[{delimiter}]')
        if 2 * sum(1 for line in lines if pattern.search(line)) > len(lines):
            return delimiter
    return None


def _split(line: str, delimiter: str | None) -> tuple[str, list[str]]:
    """The word, and the filled cells after it."""
    if delimiter is None or delimiter not in line:
        if line[0] == line[-1] == '"' and line[1:-1].count('"') == 2 * line[1:-1].count('""') and " " in line:
            line = line[1:-1].replace('""', '"')  # a spreadsheet's single cell
        word, *rest = line.split(maxsplit=1) or [line]
        return word, rest
    cells = line.split(delimiter)
    # In SAMPA a quote marks stress, so only what is quoted properly is unquoted.
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
    return cells[0].strip(), list(filter(None, map(str.strip, cells[1:])))


def _unquote(word: str) -> str:
    """HTK quotes or escapes a word that begins with a quote, and writes other bytes than ASCII in octal."""
    if len(word) > 2 and word[0] == word[-1] == '"':
        word = word[1:-1]

    def decode(match: re.Match[str]) -> str:
        data = bytes(int(digits, 8) for digits in match[0].split("\\")[1:])
        try:
            return data.decode()
        except UnicodeDecodeError:
            return data.decode("latin-1")

    # Elsewhere a backslash is part of the spelling, as in X-SAMPA.
    return re.sub(r"""^\\(\W)|\\(['"\\])""", r"\1\2", _OCTAL.sub(decode, word))


def _entry(word: str, fields: list[str], line: int, *, weighted: bool) -> Entry:
    if not word:
        raise ValueError(f"stands where the word should be; {_EXAMPLE}")
    probability, variant = 1.0, 0
    if weighted and fields and (_DECIMAL.fullmatch(fields[0]) or (fields[0] in ("0", "1") and len(fields) > 1)):
        probability = float(fields[0].replace(",", "."))
        if not 0 <= probability <= 1:
            raise ValueError(f"has the probability {fields[0][:20]}; give one from 0 to 1, or none")
        # The Montreal Forced Aligner's three figures for silence.
        silence = len(fields) > 3 and all(_DECIMAL.fullmatch(f) or f.isdigit() for f in fields[1:4])
        fields = fields[4 if silence else 1 :]
    if fields and fields[0][0] in "/[":
        if fields[-1][-1] != {"/": "/", "[": "]"}[fields[0][0]]:
            raise ValueError(f"has a {fields[0][0]} that is never closed; close it after the last phone")
        fields = " ".join(fields)[1:-1].split()
        word = re.sub(r"(?<=.)~\w+$", "", word)  # TIMIT's part of speech
    if word[-1] == ")" and (match := _VARIANT.fullmatch(word)):
        word, variant = match[1], int(match[2])
    phones, starts = (tuple(fields), ()) if _MARKS.isdisjoint(fields) else _read_marks(fields)
    if not phones:
        raise ValueError(f"has no phones; {_EXAMPLE}")
    if len(phones) > MAX_PHONES:
        raise ValueError(f"has over {MAX_PHONES} phones; put each word on a line of its own")
    if weighted and (stray := next(filter(_DECIMAL.fullmatch, phones), None)):
        raise ValueError(f"has the number {stray[:20]} among its phones; {_EXAMPLE}")
    return Entry(word, phones, probability, variant, starts, line)


def _read_marks(fields: list[str]) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """The phones, each with any stress mark that stood before it, and where syllables start."""
    phones: list[str] = []
    starts, stress = {0}, ""
    for field in fields:
        if field in _SYLLABLE_MARKS:
            starts.add(len(phones))
        elif field in _STRESS_MARKS:
            stress = field
        else:
            phones.append(stress + field)
            stress = ""
    marked = not _SYLLABLE_MARKS.isdisjoint(fields)
    return tuple(phones), tuple(sorted(starts - {len(phones)})) if marked else ()


def _is_unspaced(entry: Entry, fields: list[str]) -> bool:
    if len(entry.phones) > 1:
        return False
    letters = sum(map(str.isalpha, entry.phones[0]))
    # Dictionaries for people run phones together between slashes. Without them, `ma1` may be meant as one unit.
    return letters > 1 if fields[0][0] in "/[" else letters > 3 and len(entry.word) > 2
