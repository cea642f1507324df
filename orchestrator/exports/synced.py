"""The format `synced`: the user's own subtitles, with the times at which their words were found."""

from bisect import bisect_left
from collections.abc import Sequence
from difflib import SequenceMatcher

from orchestrator.core.faults import Span
from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.formats.subtitles import retime_subtitles
from orchestrator.formats.written import WrittenWord

_AROUND, _SURE_LETTERS = 2 * TICKS_PER_SECOND, 4


def format_synced(data: bytes, cues: Sequence[tuple[Span, Span, str]], words: Sequence[WrittenWord]) -> bytes:
    """A cue that has no words, or none that were found, moves as the one before it does."""
    found, ordered, reached = dict[Span, Span](), sorted(words), 0
    for old, hint, text in cues:
        first, stop = (
            bisect_left(ordered, time, key=lambda w: w.start) for time in (hint[0] - _AROUND, hint[1] + _AROUND)
        )
        owners = [(letter, k) for k in range(max(first, reached), stop) for letter in _letters(ordered[k].label)]
        matcher = SequenceMatcher(None, wanted := _letters(text), [letter for letter, _ in owners], autojunk=False)
        blocks = [b for b in matcher.get_matching_blocks() if b.size >= max(min(_SURE_LETTERS, len(wanted)), 1)]
        if blocks:
            head, tail = owners[blocks[0].b][1], owners[blocks[-1].b + blocks[-1].size - 1][1]
            # Two people's lines may share a cue.
            found[old], reached = (found.get(old, ordered[head])[0], ordered[tail].end), tail + 1
        else:
            found.setdefault(old, hint)
    starts = sorted(found)

    def retimed(start: int, end: int) -> Span:
        before = starts[max(bisect_left(starts, (start, end)) - 1, 0)] if starts else None
        shift = found[before][0] - before[0] if before else 0
        return found.get((start, end), (start + shift, end + shift))

    return retime_subtitles(data, retimed)


def _letters(text: str) -> list[str]:
    return [character for character in text.casefold() if character.isalnum()]
