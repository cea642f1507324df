"""Reading a stretch of a TextGrid. That of many hours is searched where it lies, and never parsed whole."""

import re
from functools import cached_property
from pathlib import Path

from orchestrator.core.segmentation import WORDS, Segment, Segmentation, Tier
from orchestrator.core.timing import seconds_to_ticks
from orchestrator.corpus.praat_times import praat_offset
from orchestrator.corpus.records import Recording
from orchestrator.corrections.folder import in_our_times, without_pause_labels
from orchestrator.corrections.patches import overlapping, split_name
from orchestrator.formats.textgrid import read_textgrid

_SEARCHED_FROM = 1 << 20
_ITEM = b"\n\titem ["
_HEAD = re.compile(rb'\d+\]:\n\t\tclass = "IntervalTier"\n\t\tname = "([^\n]*)"\n\t\txmin = \S+\n\t\txmax = (\S+)\n')
_INTERVAL = re.compile(rb'\n\t{4}xmin = (\S+)\n\t{4}xmax = (\S+)\n\t{4}text = "([^"]*(?:""[^"]*)*)"\n')


class GridFile:
    """The times that it takes and gives are ours, and not Praat's."""

    def __init__(self, path: Path, recording: Recording, pause_label: str = "") -> None:
        self._path, self._recording, self._pause_label = path, recording, pause_label
        self._places: dict[str, tuple[int, int]] = {}
        self._data, self._offset = path.read_bytes() if path.stat().st_size > _SEARCHED_FROM else b"", 0
        # Only a file that we wrote has this layout.
        start = self._data.find(_ITEM)
        while start >= 0:
            stop = self._data.find(_ITEM, start + 1)
            if head := _HEAD.match(self._data, start + len(_ITEM)):
                self._places[_text(head[1])] = (start, stop + 1 if stop >= 0 else len(self._data))
                self._offset = praat_offset(seconds_to_ticks(float(head[2])), recording)
            start = stop

    @cached_property
    def whole(self) -> Segmentation:
        return in_our_times(read_textgrid(self._path), self._recording, self._pause_label)

    def between(self, start: int, end: int) -> dict[str, Tier]:
        """Each tier's whole segments that reach in between two times."""
        if not self._places:
            return {name: overlapping(tier, start, end) for name, tier in self.whole.tiers.items()}
        return {
            name: without_pause_labels(name, self._search(*place, start, end), self._pause_label)
            for name, place in self._places.items()
        }

    def words(self) -> dict[str, Tier]:
        """The whole tiers of words."""
        if not self._places:
            return {name: tier for name, tier in self.whole.tiers.items() if split_name(name)[1] == WORDS}
        return {
            n: self._search(*place, 0, self._recording.duration)
            for n, place in self._places.items()
            if split_name(n)[1] == WORDS
        }

    def _search(self, first: int, stop: int, start: int, end: int) -> Tier:
        low, high, found = first, stop, []
        while high - low > 1:
            middle = _INTERVAL.search(self._data, (low + high) // 2, stop)
            low, high = (
                ((low + high) // 2, high) if middle and self._segment(middle).end <= start else (low, (low + high) // 2)
            )
        for segment in map(self._segment, _INTERVAL.finditer(self._data, low, stop)):
            if segment.start >= end:
                break
            found += [segment] * (segment.end > max(start, segment.start))
        return Tier(found)

    def _segment(self, found: re.Match[bytes]) -> Segment:
        start, end = (
            min(max(seconds_to_ticks(float(found[k])) - self._offset, 0), self._recording.duration) for k in (1, 2)
        )
        return Segment(start, end, _text(found[3]))


def _text(quoted: bytes) -> str:
    return quoted.decode(errors="replace").replace('""', '"')
