"""Mapping signal phrases to the transcript (Vereecken et al., section 3), with ways round a faulty transcript."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Floats, Frames, Indices
from orchestrator.hmm.models import PhoneModels
from orchestrator.phrasing.chain import GARBAGE_COLUMN, PAUSE_COLUMN, Chain
from orchestrator.phrasing.models import FrameScorer
from orchestrator.phrasing.search import advance, trace
from orchestrator.phrasing.signal import FRAMES_PER_SECOND, Signal, Span

UNMATCHED = -1
# Costs are in the units of summed frame log likelihoods, which overstate the evidence several times.
_BEAM, _MOST_PATHS, _MOST_ENDINGS = 400.0, 1500, 100
_UNPUNCTUATED_COST, _COUNT_COST, _LEAVING_COST, _SKIP_COST, _SKIP_GROWTH = 12.0, 3.0, 40.0, 80.0, 15.0
# How many tokens may be skipped at any pause, and how many when the speech fits nothing nearer.
_NEAR, _FAR = 60, 5000
# A far skip must gain as much as this many frames of unmatched speech cost.
_FAR_FRAMES = 30
_DECOYS, _FIRST_GARBAGE = 25, 0.7
# Scores are scaled down until a frame of a wrong text costs no more, or the costs above would count for nothing.
_SHARPEST = 6.0
# States, their values, and the endings that they continue.
_Entries = tuple[Indices, Floats, NDArray[np.intp]]


class _Endings(NamedTuple):
    """Where the transcript may stand at the end of a span."""

    states: Indices
    values: Floats
    entries: Indices
    """The state in which the span was entered."""
    parents: Indices
    """The ending of the span before that each continues."""
    unmatched: NDArray[np.bool_]
    """The span was taken for speech that the transcript lacks."""

    def take(self, which: NDArray[np.integer] | NDArray[np.bool_]) -> "_Endings":
        return _Endings(*(field[which] for field in self))  # type: ignore[arg-type]

    def best(self, count: int) -> "_Endings":
        return self.take(np.argsort(-self.values, kind="stable")[:count])


def map_phrases(
    signal: Signal, chain: Chain, models: PhoneModels, *, strictness: float, open_ended: bool = False
) -> Indices:
    """(T,) the state of the chain at each frame, or UNMATCHED. Tokens that were not spoken have no frames.

    Speech counts as unmatched unless it fits better than a wrong text does, by the share `strictness`.
    With `open_ended`, the signal is only the beginning of the recording.
    """
    mapper = _Mapper(signal, chain, models, strictness)
    origin = np.zeros(1, np.int32)
    history = [_Endings(origin, np.zeros(1), origin, origin, np.zeros(1, bool))]
    for span in signal.spans:
        history.append(mapper.extend(history[-1], span))
    left = len(chain.pauses) - 1 - np.searchsorted(chain.pauses, history[-1].states)
    short = history[-1].states < chain.pauses[-1] - 1
    ending = int((history[-1].values - (0 if open_ended else short * _skip_cost(left))).argmax())
    path = np.full(len(signal.features), UNMATCHED, np.int32)
    for span, endings in zip(reversed(signal.spans), reversed(history), strict=False):
        if not endings.unmatched[ending]:
            first, last = endings.entries[ending], endings.states[ending]
            path[span.start : span.stop] = first + trace(mapper.scores(span), chain.columns[first : last + 1])
        ending = endings.parents[ending]
    return path


def find_opening(signal: Signal, chain: Chain, models: PhoneModels) -> int:
    """The token at which the signal begins. Half a minute of it tells, even under models that know little."""
    scores = FrameScorer(models, signal).scores(0, 30 * FRAMES_PER_SECOND, garbage=_FIRST_GARBAGE)
    entries = chain.pauses[:_FAR]
    _, values, origins = advance(scores, chain.columns, entries, np.zeros(len(entries)), _BEAM, 20 * _MOST_PATHS)
    return int(origins[values.argmax()])


def _skip_cost(tokens: NDArray[np.integer]) -> Floats:
    return _SKIP_COST + _SKIP_GROWTH * np.log(np.maximum(tokens, 1))


class _Mapper:
    def __init__(self, signal: Signal, chain: Chain, models: PhoneModels, strictness: float) -> None:
        self._chain, self._scorer = chain, FrameScorer(models, signal)
        # The paper's N_p, summed from the start. A garbage state stands for two thirds of a letter.
        self._expected = np.cumsum(np.append(models.nuclei, (0, 0.2))[chain.columns])
        self._garbage, self._weight, self._lost = _FIRST_GARBAGE, 1.0, 0
        cost, relative = self._wrong_text_cost(signal)
        self._garbage, self._weight = (1 - strictness) * relative, _SHARPEST / max(cost, _SHARPEST)
        self._far_cost = _FAR_FRAMES * (1 - strictness) * cost * self._weight

    def scores(self, span: Span) -> Frames:
        return self._scorer.scores(span.start, span.stop, garbage=self._garbage) * np.float32(self._weight)

    def extend(self, before: _Endings, span: Span) -> _Endings:
        """Align the span with all its candidate phrases at once, and keep the endings that are still likely."""
        scores, here = self.scores(span), (before.states, before.values, np.arange(len(before.states)))
        matched = self._align(span, scores, [here, *self._skips(before, 0, _NEAR)], _BEAM, _MOST_PATHS)
        following, between = self._next_pauses(before.states)
        waiting = np.array(np.flatnonzero(between) if between.any() else [before.values.argmax()], np.int32)
        anything = np.maximum(scores[:, PAUSE_COLUMN], scores[:, GARBAGE_COLUMN]).sum(dtype=float)
        values = before.values[waiting] + anything - _LEAVING_COST * ~before.unmatched[waiting]
        states = following[waiting]
        unmatched = _Endings(states, values, states, waiting, np.ones(len(states), bool))
        unmatched = unmatched.take(_best_of_each(states, values))
        parts = [self._prune(matched, unmatched.values.max()), unmatched.take(_worth_keeping(unmatched.values))]
        if self._looks_far(span, matched.values.max() > unmatched.values.max()) and (
            skips := self._skips(before, _NEAR, _FAR)
        ):
            distant = self._align(span, scores, skips, _BEAM / 3, 3 * _MOST_PATHS).best(_MOST_ENDINGS // 5)
            # Among thousands of places, one fits a short span by chance.
            parts.append(distant._replace(values=distant.values - self._far_cost))
        endings = _Endings(*map(np.concatenate, zip(*parts, strict=True)))
        return endings.take(endings.values >= endings.values.max() - 2 * _BEAM)

    def _looks_far(self, span: Span, found: bool) -> bool:
        """Looking far ahead is slow, so it is done less often the longer it has been in vain."""
        if span.syllables < 3:
            return False
        self._lost = self._lost // 2 if found else self._lost + 1
        return not found and (self._lost < 6 or self._lost % (3 if self._lost < 48 else 12) == 0)

    def _align(self, span: Span, scores: Frames, ways_in: Sequence[_Entries], beam: float, most: int) -> _Endings:
        entries, values, parents = map(np.concatenate, zip(*ways_in, strict=True))
        chosen = _best_of_each(entries, values)
        states, values, origins = advance(scores, self._chain.columns, entries[chosen], values[chosen], beam, most)
        entries, parents = entries[chosen[origins]], parents[chosen[origins]].astype(np.int32)
        values -= self._ending_costs(span, entries, states)
        return _Endings(states, values, entries, parents, np.zeros(len(states), bool))

    def _skips(self, before: _Endings, least: int, most: int) -> list[_Entries]:
        """The later pauses to which the best matched, the best unmatched and the earliest unmatched ending may skip."""
        pauses, skips = self._chain.pauses, []
        following, between = self._next_pauses(before.states)
        earliest = before.states == before.states[before.unmatched].min(initial=len(self._chain.columns))
        for kind in (before.unmatched, between & ~before.unmatched, before.unmatched & earliest):
            best = np.where(kind, before.values, -np.inf).argmax()
            targets = pauses[np.searchsorted(pauses, following[best], side="right") :][least:most]
            if kind.any() and len(targets):
                costs = _skip_cost(np.arange(len(targets)) + least + 1)
                costs += _UNPUNCTUATED_COST * ~self._chain.punctuated[targets]
                skips.append((targets, before.values[best] - costs, np.full(len(targets), best)))
        return skips

    def _next_pauses(self, states: Indices) -> tuple[Indices, NDArray[np.bool_]]:
        """The pause at or after each state, and whether nothing of a token lies before it."""
        following = self._chain.pauses[np.searchsorted(self._chain.pauses, states)]
        return following, following - states <= 1

    def _ending_costs(self, span: Span, entries: Indices, states: Indices) -> Floats:
        """A phrase whose expected syllables are far from those detected costs more than any beam lets through."""
        surplus = self._expected[states] - self._expected[entries] - span.syllables
        costs = _COUNT_COST * surplus**2 / (1 + 0.2 * span.syllables)
        return costs + _UNPUNCTUATED_COST * (span.ends_in_pause & ~self._chain.punctuated[states])

    def _prune(self, endings: _Endings, unmatched: float) -> _Endings:
        """The paper's three cases."""
        best = int(endings.values.argmax())
        if endings.values[best] < unmatched:
            return endings.best(_MOST_ENDINGS)
        pauses, punctuated, state = self._chain.pauses, self._chain.punctuated, endings.states[best]
        following = pauses[min(np.searchsorted(pauses, state, side="right"), len(pauses) - 1)]
        if punctuated[state] and not punctuated[following] and endings.values[best] > unmatched + _BEAM / 2:
            return endings.best(1)
        return endings.take(endings.values >= endings.values[best] - _BEAM).best(_MOST_ENDINGS)

    def _wrong_text_cost(self, signal: Signal) -> tuple[float, float]:
        """What a frame of speech typically costs when aligned with another part of the text: outright, and as
        a multiple of what a middling state costs."""
        spans = [span for span in signal.spans if span.syllables > 2] or signal.spans
        starts, costs = self._chain.pauses[: max(1, len(self._chain.pauses) * 3 // 4)], []
        for k in range(_DECOYS):
            span = spans[k * len(spans) // _DECOYS]
            scores, entry = self.scores(span), starts[[int((0.5 + k * 0.618) % 1 * len(starts))]]
            states, values, _ = advance(scores, self._chain.columns, entry, np.zeros(1), _BEAM, _MOST_PATHS)
            best = (values - self._ending_costs(span, entry, states)).max()
            middling = scores[scores[:, PAUSE_COLUMN] < -2, GARBAGE_COLUMN] / self._garbage
            costs.append((-best / max(1, len(middling)), best / min(-1, middling.sum())))
        cost, relative = np.median(costs, axis=0).tolist()
        return cost, relative


def _worth_keeping(values: Floats) -> NDArray[np.bool_]:
    """Of values by rising state: the best, and each that beats all before it, since no path can go back."""
    kept = values >= np.sort(values)[-_MOST_ENDINGS:][0]
    return kept | (values > np.maximum.accumulate(np.append(-np.inf, values[:-1])))


def _best_of_each(states: Indices, values: Floats) -> NDArray[np.intp]:
    """The position of the highest value of each state, by rising state."""
    order = np.lexsort((-values, states))
    return order[np.diff(states[order], prepend=-1) != 0]
