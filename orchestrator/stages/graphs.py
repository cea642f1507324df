"""From a transcript to the unit sequences that may have been spoken (Hoffmann and Pfister, sections 3.1 and 3.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orchestrator.corpus.records import Utterance
from orchestrator.hmm.networks import START, Network
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import Word
from orchestrator.stages.context import Context
from orchestrator.stages.grammar import Grammar, is_unreleased
from orchestrator.stages.spelling import Speller
from orchestrator.stages.units import FILLER, NOWHERE, PAUSE, Unit

_SENTENCE_ENDS = frozenset(".!?;:…।॥。")
_FEW_VARIANTS = 8
# The log weights of a plosive that has become part of the consonant before it, and of a release between two closures.
_ELIDED, _RELEASED_INTO_CLOSURE = -15.0, -50.0
_Frontier = list[tuple[int, float]]
"""The nodes that a path may just have left, each with the log weight of going on from it."""


class AlignmentGraph(NamedTuple):
    units: tuple[Unit, ...]
    """One for each node of the network."""
    network: Network
    plain: tuple[Unit, ...]
    """The likeliest sequence, before anything is known of the audio."""


def build_graphs(context: Context, grammar: Grammar) -> Mapping[str, AlignmentGraph]:
    if grammar not in context.memo:
        if (key := (Speller, replace(grammar, leniency=None))) not in context.memo:
            context.memo[key] = Speller(context, grammar)
        speller = context.memo[key]
        context.memo[grammar] = {u.name: _Builder(speller, grammar).graph(u) for u in context.corpus.utterances}
    return context.memo[grammar]


class _Builder:
    """Of one graph."""

    def __init__(self, speller: Speller, grammar: Grammar) -> None:
        self._speller, self._grammar = speller, grammar
        self._units, self._arcs, self._weights = list[Unit](), list[int](), list[float]()

    def graph(self, utterance: Utterance) -> AlignmentGraph:
        if utterance.words:
            frontier, plain = self._words(utterance.words)
        else:
            plain = list(self._speller.given(utterance.phones))
            frontier = self._walk([(START, 0.0)], plain, 0.0)
        self._add([(node, weight) for node, weight in frontier if node != START], None)
        arcs = np.array(self._arcs, np.int32).reshape(-1, 2)
        network = Network(tuple([unit.model for unit in self._units]), arcs, np.array(self._weights))
        likely = [
            unit
            for before, unit in zip([PAUSE, *plain], plain, strict=False)
            if not unit.added or unit is PAUSE or (unit.kind is PhoneClass.CLOSURE and before is not PAUSE)
        ]
        return AlignmentGraph(tuple(self._units), network, tuple(likely))

    def _add(self, frontier: _Frontier, unit: Unit | None, weight: float = 0.0) -> _Frontier:
        """None stands for the end."""
        node = len(self._units)
        for source, own in frontier:
            self._arcs += (source, node)
            self._weights.append(own + weight)
        if unit:
            self._units.append(unit)
        return [(node, 0.0)]

    def _words(self, words: Sequence[Word]) -> tuple[_Frontier, list[Unit]]:
        priors, leniency = self._grammar.priors, self._grammar.leniency
        frontier, plain, firsts = self._gap([(START, 0.0)], [], 0.0), [PAUSE], [START, START]
        for position, word in enumerate(words):
            variants, first, last = self._speller.variants(word, position), len(self._units), position == len(words) - 1
            ends, skipped = self._branch(frontier, variants), []
            if leniency:
                cost = leniency.word + leniency.unit * sum(not unit.added for unit in variants[0][0])
                # At most two words in a row, or the arcs would grow with the square.
                skipped = [(node, weight - cost) for node, weight in frontier if node >= firsts[-2]]
                firsts.append(first)
            pause = 0.0 if last or not priors else priors.punctuated_pause if word.punctuation else priors.pause
            frontier = self._gap(ends, skipped, pause)
            plain += variants[0][0]
            if last or not _SENTENCE_ENDS.isdisjoint(word.punctuation):
                plain.append(PAUSE)
        return frontier, plain

    def _gap(self, ends: _Frontier, skipped: _Frontier, pause: float) -> _Frontier:
        """What may come between two words, after the `ends` of the first or the ways in which it is `skipped`."""
        frontier, units = ends + skipped, self._units
        # Nothing tells a closure from the silence beside it.
        sounding = [(n, w) for n, w in frontier if n == START or not (units[n] is PAUSE or is_unreleased(units[n]))]
        frontier += self._add(sounding, PAUSE, pause)
        if leniency := self._grammar.leniency:
            filler = self._add(
                [(n, w) for n, w in frontier if n == START or units[n] is not FILLER], FILLER, -leniency.filler
            )
            frontier += filler + self._add(filler, PAUSE)
        return frontier

    def _branch(self, frontier: _Frontier, variants: Sequence[tuple[list[Unit], float]]) -> _Frontier:
        """Variants that begin alike share their first unit, or the arcs between words would grow with the square."""
        if len(variants) <= _FEW_VARIANTS:
            return [end for units, weight in variants for end in self._walk(frontier, units, weight)]
        heads: dict[tuple[Unit, ...], _Frontier] = {}
        ends = []
        for units, weight in variants:
            head = tuple(units[: 1 + next(at for at, unit in enumerate(units) if not unit.added)])
            if head not in heads:
                heads[head] = self._walk(frontier, head, 0.0)
            ends += self._walk(heads[head], units[len(head) :], weight)
        return ends

    def _walk(self, frontier: _Frontier, units: Sequence[Unit], weight: float) -> _Frontier:
        frontier, reduced = [(node, before + weight) for node, before in frontier], []
        for k, unit in enumerate(units):
            if not unit.added:
                frontier = self._add(frontier, unit)
            elif unit.kind is not PhoneClass.CLOSURE:
                frontier = frontier + self._add(frontier, unit)
            else:
                if k == len(units) - 2 and unit.word != NOWHERE:
                    reduced = self._reduced(frontier, units)
                frontier = frontier + self._closure(frontier, unit)
        return frontier + reduced

    def _closure(self, frontier: _Frontier, closure: Unit) -> _Frontier:
        sources = []
        for node, weight in frontier:
            if node == START or (before := self._units[node]).kind is PhoneClass.SILENCE or is_unreleased(before):
                continue
            follows_release = before.kind is PhoneClass.PLOSIVE and before.word != closure.word
            sources.append((node, weight + _RELEASED_INTO_CLOSURE * bool(follows_release and self._grammar.priors)))
        return self._add(sources, closure, self._grammar.closure_weight) if sources else []

    def _reduced(self, frontier: _Frontier, units: Sequence[Unit]) -> _Frontier:
        """The word's last plosive as a closure alone, or as the end of the consonant before it."""
        *earlier, closure, stop = units
        if not (priors := self._grammar.priors) or not earlier or stop.kind is not PhoneClass.PLOSIVE:
            return []
        ends = self._add(frontier, stop._replace(model=closure.model), self._grammar.closure_weight + priors.unreleased)
        if earlier[-1].kind in (PhoneClass.NASAL, PhoneClass.FRICATIVE):
            ends += self._add(frontier, stop._replace(model=earlier[-1].model), self._grammar.closure_weight + _ELIDED)
        return ends
