"""What a rebuild has changed, as JSON and as Markdown for a pull request."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.segmentation import WORDS, Segmentation
from orchestrator.core.timing import TICKS_PER_MS, ticks_to_seconds
from orchestrator.corrections.decisions import KnownFault

MARK = "<!-- Written by autoseg-htk, format 1 -->"
_FORMAT, _MOST_ROWS, _MOST_MOVES, _LONGEST_CELL = 1, 10, 100, 200


class MovedWord(NamedTuple):
    recording: str
    word: str
    start: float
    ms: float
    """The larger of the moves of its start and its end. Later is positive."""


class Changes(NamedTuple):
    added: Sequence[str] = ()
    removed: Sequence[str] = ()
    changed: Sequence[str] = ()
    moved_words: Sequence[MovedWord] = ()
    new_faults: Sequence[Fault] = ()
    gone_faults: Sequence[Fault] = ()
    compared: int = 0
    """Of the changed recordings, those whose words were compared."""

    def as_json(self) -> dict[str, Any]:
        faults = {key: [fault.as_json() for fault in getattr(self, key)] for key in ("new_faults", "gone_faults")}
        moves = [move._asdict() for move in self.moved_words]
        return {
            "written_by": "autoseg-htk",
            "format_version": _FORMAT,
            **self._asdict(),
            **faults,
            "moved_words": moves,
        }


def largest_moves(pairs: Iterable[tuple[str, Segmentation, Segmentation]]) -> list[MovedWord]:
    """Among the words that the old and the new result of each recording share."""
    moves = []
    for name, *results in pairs:
        old, new = ([w for tier in own.tiers_at(WORDS).values() for w in tier if w.label] for own in results)
        for a, b, size in SequenceMatcher(None, [w.label for w in old], [w.label for w in new]).get_matching_blocks():
            for was, now in zip(old[a : a + size], new[b : b + size], strict=True):
                if move := max(now.start - was.start, now.end - was.end, key=abs):
                    moves.append(MovedWord(name, now.label, ticks_to_seconds(now.start), round(move / TICKS_PER_MS, 1)))
    return sorted(moves, key=lambda move: -abs(move.ms))[:_MOST_MOVES]


def faults_apart(ours: Sequence[Mapping[str, Any]], others: Sequence[Mapping[str, Any]]) -> list[Fault]:
    """Of the faults of one record, those that the other does not have at about the same time."""
    same, near = {tuple(entry.values()) for entry in others}, dict[str, list[Mapping[str, Any]]]()
    for entry in others:
        near.setdefault(entry["recording"], []).append(entry)
    left = (Fault.from_json(e) for e in ours if e["kind"] != FaultKind.GUESSED and tuple(e.values()) not in same)
    return [f for f in left if not any(KnownFault.of(Fault.from_json(e)).covers(f) for e in near.get(f.recording, ()))]


def format_changes(changes: Changes) -> str:
    """At most ten rows of each kind."""
    if not any(changes):
        return f"{MARK}\nNothing has changed, or there is no earlier build to compare with.\n"
    added, removed, changed, moves, new, gone, compared = changes
    lines = [
        MARK,
        f"**Recordings:** {len(added)} added, {len(removed)} removed, {len(changed)} changed. "
        f"**Faults:** {len(new)} new, {len(gone)} gone.",
    ]
    lists = {"New faults": new, "Faults that are gone": gone, "Added": added, "Removed": removed, "Changed": changed}
    for title, items in lists.items():
        lines += _section(title, [f"- {_code(str(item))}" for item in items[:_MOST_ROWS]], len(items))
    rows = [f"- {m.ms:+.1f} ms: {_code(m.word)} in {_code(m.recording)} at {m.start:.2f} s" for m in moves[:_MOST_ROWS]]
    lines += _section(
        "Words that moved most" + f", in {compared} of the recordings" * (compared < len(changed)), rows, 0
    )
    return "\n".join(lines) + "\n"


def _section(title: str, rows: Sequence[str], count: int) -> Iterator[str]:
    if rows:
        yield from ("", f"### {title}", "", *rows)
    if count > len(rows):
        yield f"- and {count - len(rows)} more, in `changes.json`"


def _code(text: str) -> str:
    """In a code span nothing is markup, a link or a mention."""
    text = " ".join(text[:_LONGEST_CELL].split())
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"
