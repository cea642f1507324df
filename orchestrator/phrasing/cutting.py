"""From a mapping to phrases, faults and noises. Positions are frame edges, and positions among the tokens."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orchestrator.boundaries.signal_phrases import PAUSE_FRAMES, SignalPhrase, merge_lone_syllables
from orchestrator.core.arrays import Indices, Positions
from orchestrator.core.segmentation import BREATH, CLICK, MUSIC
from orchestrator.phrasing.chain import PAUSE_COLUMN, Chain, ChainToken, Mark
from orchestrator.phrasing.mapping import UNMATCHED
from orchestrator.phrasing.signal import FRAMES_PER_SECOND, Signal

LONGEST_PHRASE = 12 * FRAMES_PER_SECOND
_LONG_PAUSE = FRAMES_PER_SECOND
_SENTENCE_PAUSE, _BRIEF_SOUND = 3, FRAMES_PER_SECOND // 2
_SHORTEST_ISLAND = 3 * FRAMES_PER_SECOND // 2
# Skipped text of no more phones is more likely mumbled than left out.
_FEW_PHONES = 6
_FRAMES_PER_PHONE = (4, 20)
_EDGE_PHONES, _EDGE_FRAMES = 12, 12


class Kind(IntEnum):
    PHRASE = 0
    DOUBTFUL = 1
    """Speech and text that fit badly, but are aligned all the same."""
    UNTRANSCRIBED = 2
    """Speech that the transcript lacks. Its tokens, if any, were not found either."""
    UNSPOKEN = 3
    """The pause in which its tokens should have been."""
    BREATH = 4
    CLICK = 5
    MUSIC = 6


NOISE_LABELS: dict[int, str] = {Kind.BREATH: BREATH, Kind.CLICK: CLICK, Kind.MUSIC: MUSIC}


class Stretch(NamedTuple):
    kind: int
    start: int
    stop: int
    first: int = 0
    end: int = 0
    """It holds tokens first..end."""


def cut(
    signal: Signal, chain: Chain, tokens: Sequence[ChainToken], path: Indices, *, only_marked: bool
) -> list[Stretch]:
    """Phrases and faults in order, which hold every token once, and then the noises between the words.

    With `only_marked`, a phrase ends at a pause that the transcript does not mark only if it must.
    """
    frames = np.flatnonzero((path != UNMATCHED) & (chain.columns[path] != PAUSE_COLUMN))
    spoken, firsts, counts = np.unique(np.searchsorted(chain.pauses, path[frames]) - 1, True, return_counts=True)
    starts, stops = np.zeros((2, len(tokens)), np.int64)
    starts[spoken] = frames[firsts]
    stops[spoken] = np.minimum(frames[firsts + counts - 1] + 1, starts[spoken] + LONGEST_PHRASE)
    cutter = _Cutter(signal, tokens, starts, stops, only_marked)
    stretches: list[Stretch] = []
    opened, foreign = 0, (path == UNMATCHED) & signal.speech
    for before, after in pairwise([-1, *spoken.tolist(), len(tokens)]):
        gap = (int(stops[before]) if before >= 0 else 0, int(starts[after]) if after < len(tokens) else len(path))
        if fault := cutter.fault(gap, before + 1, after, foreign):
            stretches += [*cutter.phrases(opened, before + 1), fault]
            opened = after
    stretches += cutter.phrases(opened, len(tokens))
    return _doubt_islands(_return_edges(stretches, tokens)) + list(_noises(signal, path, chain))


class _Cutter:
    def __init__(
        self, signal: Signal, tokens: Sequence[ChainToken], starts: Positions, stops: Positions, only_marked: bool
    ) -> None:
        self._signal, self._tokens, self._starts, self._stops = signal, tokens, starts, stops
        self._only_marked, self._doubted = only_marked, np.zeros(len(tokens), bool)

    def fault(self, gap: tuple[int, int], first: int, end: int, foreign: np.ndarray) -> Stretch | None:
        """What is wrong between two spoken tokens. A few skipped ones are put back instead, with no length."""
        heard = gap[0] + np.flatnonzero(foreign[slice(*gap)])
        phones = sum(len(token.phones) for token in self._tokens[first:end])
        if len(heard) and self._syllables(heard[0], heard[-1] + 1):
            start, stop = int(heard[0]), int(heard[-1]) + 1
            if first == end and stop - start <= _BRIEF_SOUND and self._attach(start, stop, first):
                return None
            fits = _FRAMES_PER_PHONE[0] * phones <= len(heard) <= _FRAMES_PER_PHONE[1] * phones
            kind = Kind.DOUBTFUL if fits and stop - start <= LONGEST_PHRASE else Kind.UNTRANSCRIBED
            return Stretch(kind, start, stop, first, end)
        if phones > _FEW_PHONES or end - first == len(self._tokens):
            return Stretch(Kind.UNSPOKEN, *gap, first, end)
        for k in range(first, end):
            trails = first > 0 and (end == len(self._tokens) or any(token.mark for token in self._tokens[k:end]))
            self._starts[k] = self._stops[k] = gap[0] if trails else gap[1]
            self._doubted[k] = True
        return None

    def _attach(self, start: int, stop: int, k: int) -> bool:
        """Give a brief sound before token k to the nearer phrase, whose finer models can tell a noise from a word."""
        before = start - self._stops[k - 1] if k else _LONG_PAUSE + 1
        after = self._starts[k] - stop if k < len(self._tokens) else _LONG_PAUSE + 1
        if near := bool(min(before, after) <= _LONG_PAUSE):
            if before < after:
                self._stops[k - 1] = stop
            else:
                self._starts[k] = start
        return near

    def phrases(self, first: int, end: int) -> Iterator[Stretch]:
        """The phrases of tokens that were spoken one after the other."""
        breaks = list(filter(self._is_break, range(first + 1, end)))
        for low, high in pairwise([first, *breaks, end] if end > first else []):
            edges = [low, *filter(self._is_boundary, range(low + 1, high)), high]
            runs = [SignalPhrase(a, b, max(1, self._syllables(*self._extent(a, b)))) for a, b in pairwise(edges)]
            for phrase in merge_lone_syllables(runs):
                yield from self._shorten(phrase.start, phrase.stop)

    def _is_break(self, k: int) -> bool:
        """Not even a lone syllable is joined to a phrase across it."""
        return self._pause(k) > _LONG_PAUSE or (self._tokens[k - 1].mark is Mark.SENTENCE and self._is_boundary(k))

    def _is_boundary(self, k: int) -> bool:
        mark, pause = self._tokens[k - 1].mark, self._pause(k)
        if self._only_marked and not mark:
            return False
        heard = not self._signal.speech[self._stops[k - 1] : self._starts[k]].all()
        return pause > PAUSE_FRAMES or (pause >= _SENTENCE_PAUSE and (heard or mark is Mark.SENTENCE))

    def _shorten(self, first: int, end: int) -> Iterator[Stretch]:
        start, stop = self._extent(first, end)
        if stop - start <= LONGEST_PHRASE or end - first == 1:
            yield Stretch(Kind.DOUBTFUL if self._doubted[first:end].any() else Kind.PHRASE, start, stop, first, end)
            return
        margin = (end - first) // 4
        best = max(
            range(first + 1 + margin, end - margin),
            key=lambda k: self._pause(k) + 5 * self._tokens[k - 1].mark - 5 * self._signal.energy[self._starts[k] - 1],
        )
        yield from self._shorten(first, best)
        yield from self._shorten(best, end)

    def _extent(self, first: int, end: int) -> tuple[int, int]:
        return int(self._starts[first]), int(self._stops[end - 1])

    def _pause(self, k: int) -> int:
        return int(self._starts[k] - self._stops[k - 1])

    def _syllables(self, start: int, stop: int) -> int:
        return int(np.diff(np.searchsorted(self._signal.nuclei, (start, stop)))[0])


def _return_edges(stretches: list[Stretch], tokens: Sequence[ChainToken]) -> list[Stretch]:
    """A sentence's first or last word is easily lost to other speech beside it. It goes back, with some of the time."""
    for k, fault in enumerate(stretches):
        ends = [i + 1 for i in range(fault.first - 1, fault.end) if i < 0 or tokens[i].mark is Mark.SENTENCE]
        if fault.kind != Kind.UNTRANSCRIBED or not ends:
            continue
        half = (fault.stop - fault.start) // 2 - 1
        before, after = (
            sum(len(t.phones) for t in part) for part in (tokens[fault.first : ends[0]], tokens[ends[-1] : fault.end])
        )
        if 0 < before <= _EDGE_PHONES and k and stretches[k - 1].kind == Kind.PHRASE:
            stop = min(stretches[k - 1].stop + _EDGE_FRAMES * before, fault.start + half)
            stretches[k - 1] = stretches[k - 1]._replace(stop=stop, end=ends[0])
            fault = fault._replace(start=max(fault.start, stop), first=ends[0])
        if 0 < after <= _EDGE_PHONES and k + 1 < len(stretches) and stretches[k + 1].kind == Kind.PHRASE:
            start = max(stretches[k + 1].start - _EDGE_FRAMES * after, fault.stop - half)
            stretches[k + 1] = stretches[k + 1]._replace(start=start, first=ends[-1])
            fault = fault._replace(stop=min(fault.stop, start), end=ends[-1])
        stretches[k] = fault
    return stretches


def _doubt_islands(stretches: list[Stretch]) -> list[Stretch]:
    """A few words that are found between two faults were probably found by chance."""
    faults = [k for k, stretch in enumerate(stretches) if stretch.kind in (Kind.UNTRANSCRIBED, Kind.UNSPOKEN)]
    for before, after in pairwise(faults):
        island = stretches[before + 1 : after]
        if sum(stretch.stop - stretch.start for stretch in island) < _SHORTEST_ISLAND:
            stretches[before + 1 : after] = [stretch._replace(kind=Kind.DOUBTFUL) for stretch in island]
    return stretches


def _noises(signal: Signal, path: Indices, chain: Chain) -> Iterator[Stretch]:
    between = np.where(path == UNMATCHED, ~signal.speech, chain.columns[path] == PAUSE_COLUMN)
    for noise in signal.noises:
        if between[noise.start : noise.stop].mean() > 0.75:
            yield Stretch(Kind.BREATH if noise.is_breath else Kind.CLICK, noise.start, noise.stop)
    yield from (Stretch(Kind.MUSIC, start, stop) for start, stop in signal.music if between[start:stop].mean() > 0.75)
