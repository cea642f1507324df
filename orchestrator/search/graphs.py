"""From a transcript to the unit sequences that may have been spoken (Hoffmann and Pfister, sections 3.1 and 3.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.hmm.networks import START, Network
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import SENTENCE_ENDS, Word
from orchestrator.search import parameters as tuned
from orchestrator.search.grammar import Grammar, is_unreleased
from orchestrator.search.spelling import Speller, Spelling, in_word, speller_for
from orchestrator.search.units import FILLER, PAUSE, UNWRITTEN_PAUSE, Unit

_PAUSE_MARKS, _FEW_VARIANTS = SENTENCE_ENDS | set(";:"), 8
_Frontier = list[tuple[int, float]]
"""The nodes that a path may just have left, each with the log weight of going on from it."""


class AlignmentGraph(NamedTuple):
    units: tuple[Unit, ...]
    """One for each node of the network."""
    network: Network
    first_choices: Sequence[Unit]
    """Of the variants, with all that may be added to them."""

    @property
    def plain(self) -> tuple[Unit, ...]:
        """The likeliest sequence, before anything is known of the audio."""
        return tuple(
            unit
            for before, unit in pairwise([PAUSE, *self.first_choices])
            if not unit.added or unit is PAUSE or (unit.kind is PhoneClass.CLOSURE and before is not PAUSE)
        )


def build_graphs(context: Context, grammar: Grammar) -> Mapping[str, AlignmentGraph]:
    """Compile each transcript into the network of all unit sequences that the grammar allows."""
    if grammar not in context.memo:
        speller = speller_for(context, replace(grammar, leniency=None))
        context.memo[grammar] = {u.name: _Builder(speller, grammar).graph(u) for u in context.corpus.utterances}
    return context.memo[grammar]


class _Tail(NamedTuple):
    """A variant after its first given unit, which is node 0. Nothing there depends on the words around it."""

    models: list[str]
    arcs: list[int]
    weights: list[float]
    ends: _Frontier
    units: dict[int, list[Unit]]
    """By the word's position."""


@lru_cache(maxsize=1 << 15)
def _tail(speller: Speller, spelling: Spelling) -> _Tail:
    builder = _Builder(speller, speller.grammar)
    builder.add([], spelling.units[spelling.head - 1])
    ends = builder.walk([(0, 0.0)], spelling.units, spelling.head)
    return _Tail(builder.models[1:], builder.arcs, builder.weights, ends, {0: builder.units[1:]})


class _Builder:
    """Collects the nodes and arcs of one network."""

    def __init__(self, speller: Speller, grammar: Grammar) -> None:
        self._speller, self._grammar = speller, grammar
        self.units: list[Unit] = []
        self.models: list[str] = []
        self.arcs: list[int] = []
        self.weights: list[float] = []

    def graph(self, utterance: Utterance) -> AlignmentGraph:
        if utterance.words:
            frontier, plain = self._words(utterance.words)
        else:
            plain = list(self._speller.given(utterance.phones))
            frontier = self.walk([(START, 0.0)], plain)
        self.add([(node, weight) for node, weight in frontier if node != START], None)
        arcs = np.array(self.arcs, np.int32).reshape(-1, 2)
        network = Network(tuple(self.models), arcs, np.array(self.weights))
        return AlignmentGraph(tuple(self.units), network, plain)

    def add(self, frontier: _Frontier, unit: Unit | None, weight: float = 0.0) -> _Frontier:
        """Append a node for `unit`, with an arc from each node of the frontier. None stands for the end."""
        node = len(self.units)
        for source, own in frontier:
            self.arcs += (source, node)
            self.weights.append(own + weight)
        if unit:
            self.units.append(unit)
            self.models.append(unit.model)
        return [(node, 0.0)]

    def _words(self, words: Sequence[Word]) -> tuple[_Frontier, list[Unit]]:
        priors, leniency = self._grammar.priors, self._grammar.leniency
        frontier, plain, firsts = self._gap([(START, 0.0)], [], 0.0), [PAUSE], [START, START]
        for position, word in enumerate(words):
            variants, first, last = self._speller.variants(word), len(self.units), position == len(words) - 1
            ends, skipped = self._branch(frontier, variants, position), []
            if leniency:
                cost = leniency.word + leniency.unit * sum(not unit.added for unit in variants[0][0].units)
                # At most two words in a row, or the arcs would grow with the square.
                skipped = [(node, weight - cost) for node, weight in frontier if node >= firsts[-2]]
                firsts.append(first)
            pause = 0.0 if last or not priors else priors.punctuated_pause if word.punctuation else priors.pause
            frontier = self._gap(ends, skipped, pause)
            plain += variants[0][0].at(position)
            if last or not _PAUSE_MARKS.isdisjoint(word.punctuation):
                plain.append(PAUSE)
        return frontier, plain

    def _gap(self, ends: _Frontier, skipped: _Frontier, pause: float) -> _Frontier:
        """What may come between two words, after the `ends` of the first or the ways in which it is `skipped`."""
        frontier, units = ends + skipped, self.units
        # Nothing tells a closure from the silence beside it.
        sounding = [(n, w) for n, w in frontier if n == START or not (units[n] is PAUSE or is_unreleased(units[n]))]
        frontier += self.add(sounding, PAUSE, pause)
        if leniency := self._grammar.leniency:
            filler = self.add(
                [(n, w) for n, w in frontier if n == START or units[n] is not FILLER], FILLER, -leniency.filler
            )
            frontier += filler + self.add(filler, PAUSE)
        return frontier

    def _branch(self, frontier: _Frontier, variants: Sequence[tuple[Spelling, float]], position: int) -> _Frontier:
        """Many variants share their first units, or the arcs between words would grow with the square."""
        heads: dict[tuple[Unit, ...], _Frontier] = {}
        ends = []
        for spelling, weight in variants:
            units = spelling.at(position)
            if len(variants) <= _FEW_VARIANTS:
                self.walk([(node, own + weight) for node, own in frontier], units[: spelling.head])
                ends += self._graft(_tail(self._speller, spelling), position)
                continue
            if (head := tuple(units[: spelling.head])) not in heads:
                heads[head] = self.walk(frontier, head)
            ends += self.walk([(node, own + weight) for node, own in heads[head]], units, spelling.head)
        return ends

    def _graft(self, tail: _Tail, position: int) -> _Frontier:
        root = len(self.units) - 1
        if position not in tail.units:
            tail.units[position] = [in_word(unit, position) for unit in tail.units[0]]
        self.units += tail.units[position]
        self.models += tail.models
        self.arcs += [node + root for node in tail.arcs]
        self.weights += tail.weights
        return [(node + root, weight) for node, weight in tail.ends]

    def walk(self, frontier: _Frontier, units: Sequence[Unit], first: int = 0) -> _Frontier:
        reduced = []
        for k in range(first, len(units)):
            unit = units[k]
            if not unit.added:
                frontier = self.add(frontier, unit)
            elif unit.kind is not PhoneClass.CLOSURE:
                frontier = frontier + self.add(frontier, unit, tuned.UNWRITTEN_PAUSE_WEIGHT * (unit is UNWRITTEN_PAUSE))
            else:
                if first and k == len(units) - 2:
                    reduced = self._reduced(frontier, units)
                frontier = frontier + self._closure(frontier, unit)
        return frontier + reduced

    def _closure(self, frontier: _Frontier, closure: Unit) -> _Frontier:
        sources = []
        for node, weight in frontier:
            if node == START or (before := self.units[node]).kind is PhoneClass.SILENCE or is_unreleased(before):
                continue
            follows_release = before.kind is PhoneClass.PLOSIVE and before.word != closure.word
            cost = tuned.RELEASED_INTO_CLOSURE_WEIGHT * bool(follows_release and self._grammar.priors)
            sources.append((node, weight + cost))
        return self.add(sources, closure, self._grammar.closure_weight) if sources else []

    def _reduced(self, frontier: _Frontier, units: Sequence[Unit]) -> _Frontier:
        """The word's last plosive as a closure alone, or as the end of the consonant before it."""
        *earlier, closure, stop = units
        if not (priors := self._grammar.priors) or not earlier or stop.kind is not PhoneClass.PLOSIVE:
            return []
        ends = self.add(frontier, stop._replace(model=closure.model), self._grammar.closure_weight + priors.unreleased)
        if earlier[-1].kind in (PhoneClass.NASAL, PhoneClass.FRICATIVE):
            elided = stop._replace(model=earlier[-1].model)
            ends += self.add(frontier, elided, self._grammar.closure_weight + tuned.ELIDED_WEIGHT)
        return ends
