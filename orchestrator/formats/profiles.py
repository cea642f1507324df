"""Orthography profiles (Moran and Cysouw 2018): a table of graphemes and their phones.

The library `segments` reads only tab-separated UTF-8 with a header. Errors give the cause without the file's name.
"""

import re
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.formats.prompts import split_rows, without_separator_line

MAX_PROFILE_BYTES, _MOST_RULES, _LONGEST_GRAPHEME = 1 << 20, 20_000, 100
_GRAPHEMES = re.compile("(?i)graphemes?|letters?|orthography|spelling")
_PHONES = re.compile("(?i)ipa|phone(me)?s?|mapping|replacements?|segments?|sounds?|x?-?sampa")
_SILENT = ("null", "∅", "-", "+", "_")
_EXAMPLE = "write letters, a tab and their phones, as in `ng<TAB>ŋ`, or NULL for silent ones"


class Rule(NamedTuple):
    grapheme: str
    """It may begin with ^ or end with $, for the edge of a word."""
    phones: tuple[str, ...]


def parse_profile(text: str) -> list[Rule]:
    """The rules in the file's order."""
    lines = [line if not line.startswith("#") else "" for line in without_separator_line(text).split("\n")]
    filled = [line for line in lines if line.strip()]
    delimiter = next((d for d in "\t;,|" if 2 * sum(d in line for line in filled) > len(filled)), None)
    rows = split_rows("\n".join(lines), delimiter) if delimiter else enumerate((x.split(None, 1) for x in lines), 1)
    table = [(number, [cell.strip() for cell in cells]) for number, cells in rows if "".join(cells).strip()]
    source, target = 0, 1
    if header := next((at for at, (_, cells) in enumerate(table[:5], 1) if any(map(_GRAPHEMES.fullmatch, cells))), 0):
        names, table = table[header - 1][1], table[header:]
        source = next(at for at, name in enumerate(names) if _GRAPHEMES.fullmatch(name))
        target = next((at for at, name in enumerate(names) if _PHONES.fullmatch(name)), int(not source))
    if not 0 < len(table) <= _MOST_RULES:
        raise InputError(f"it has {len(table)} rules, where 1 to {_MOST_RULES:,} are needed; {_EXAMPLE}")
    return [_rule(number, *("".join(cells[at : at + 1]) for at in (source, target))) for number, cells in table]


def _rule(line: int, grapheme: str, written: str) -> Rule:
    if not grapheme or not written or written.isdigit() or len(grapheme) > _LONGEST_GRAPHEME:
        raise InputError(f"line {line}: {grapheme[:40]!r} has no phones; {_EXAMPLE}")
    inner = written[1:-1] if len(written) > 2 and written[0] + written[-1] in ("//", "[]") else written
    # Lexibank writes `as in the source/as it is meant`.
    phones = (phone.rpartition("/")[2] for phone in inner.split())
    return Rule(grapheme, tuple(phone for phone in phones if phone and phone.lower() not in _SILENT))
