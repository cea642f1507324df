"""From a transcript to the unit sequences that may have been spoken (Hoffmann and Pfister, sections 3.1 and 3.2)."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.hmm.networks import START, Network
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import SENTENCE_ENDS, Pronunciation, Word
from orchestrator.search import parameters as tuned
from orchestrator.search.grammar import Grammar, is_unreleased
from orchestrator.search.spelling import Speller, in_word, speller_for
from orchestrator.search.units import FILLER, PAUSE, UNWRITTEN_PAUSE, Unit

_PAUSE_MARKS, _FEW_VARIANTS = SENTENCE_ENDS | set(";:"), 8
_SILENCE, _PLOSIVE = PhoneClass.SILENCE, PhoneClass.PLOSIVE
_Frontier = list[tuple[int, float]]
"""The nodes that a path may just have left, each with the log weight of going on from it."""
_Arc = tuple[int, int, float]
"""From, to, and the log weight."""
_OUTSIDE = -2
"""In a word's piece, it stands for each node that may come before the word."""


class AlignmentGraph(NamedTuple):
    units: tuple[Unit, ...]
    """One for each node of the network."""
    network: Network
    first_choices: Callable[[], Iterable[Unit]]
    """Of the variants, with all that may be added to them."""

    @property
    def plain(self) -> tuple[Unit, ...]:
        """The likeliest sequence, before anything is known of the audio."""
        return tuple(
            unit
            for before, unit in pairwise([PAUSE, *self.first_choices()])
            if not unit.added or unit is PAUSE or (unit.kind is PhoneClass.CLOSURE and before is not PAUSE)
        )


def build_graphs(context: Context, grammar: Grammar) -> Mapping[str, AlignmentGraph]:
    """Compile each transcript into the network of all unit sequences that the grammar allows."""
    if grammar not in context.memo:
        speller = speller_for(context, replace(grammar, leniency=None))
        context.memo[grammar] = {u.name: _Builder(speller, grammar).graph(u) for u in context.corpus.utterances}
    return context.memo[grammar]


def _first_choices(speller: Speller, words: Sequence[Word]) -> Iterator[Unit]:
    yield PAUSE
    for position, word in enumerate(words):
        yield from (in_word(unit, position) for unit in speller.variants(word)[0][0])
        if position == len(words) - 1 or not _PAUSE_MARKS.isdisjoint(word.punctuation):
            yield PAUSE


class _Piece(NamedTuple):
    """All variants of a word, with nodes from 0. It is made once, and copied into each graph that has the word."""

    units: list[Unit]
    entries: list[tuple[int, float, bool]]
    """The nodes at which it is entered, with the log weight, and whether that is an added closure."""
    arcs: list[_Arc]
    ends: _Frontier
    length: int
    """The number of units that the transcript gives its likeliest variant."""
    closed: bool
    """Some entry is a closure."""


@lru_cache(maxsize=1 << 15)
def _piece(speller: Speller, text: str, pronunciations: tuple[Pronunciation, ...], closable: bool) -> _Piece:
    """`closable`: a closure may come first."""
    builder, variants = _Builder(speller, speller.grammar, closable), speller.variants(Word(text, pronunciations))
    ends, units = builder.branch(variants), builder.units
    closures = [unit.added and unit.kind is PhoneClass.CLOSURE for unit in units]
    entries = [(target, weight, closures[target]) for source, target, weight in builder.arcs if source == _OUTSIDE]
    arcs = [arc for arc in builder.arcs if arc[0] != _OUTSIDE]
    length = sum(not unit.added for unit in variants[0][0])
    return _Piece(units, entries, arcs, ends, length, any(closure for *_, closure in entries))


class _Builder:
    """Collects the nodes and arcs of one network, or of one word's piece."""

    def __init__(self, speller: Speller, grammar: Grammar, closable: bool = False) -> None:
        self._speller, self._grammar, self._closable = speller, grammar, closable
        self.units: list[Unit] = []
        self.arcs: list[_Arc] = []

    def graph(self, utterance: Utterance) -> AlignmentGraph:
        if utterance.words:
            frontier, plain = self._words(utterance.words), partial(_first_choices, self._speller, utterance.words)
        else:
            plain = partial(self._speller.given, utterance.phones)
            frontier = self.walk([(START, 0.0)], list(plain()))
        self.add([(node, weight) for node, weight in frontier if node != START], None)
        sources, targets, weights = zip(*sorted(self.arcs, key=itemgetter(1)), strict=True)
        arcs, models = np.array([sources, targets], np.int32).T.copy(), tuple([unit.model for unit in self.units])
        network = Network(models, arcs, np.array(weights))
        return AlignmentGraph(tuple(self.units), network, plain)

    def add(self, frontier: _Frontier, unit: Unit | None, weight: float = 0.0) -> _Frontier:
        """Append a node for `unit`, with an arc from each node of the frontier. None stands for the end."""
        node = len(self.units)
        for source, own in frontier:
            self.arcs.append((source, node, own + weight))
        if unit:
            self.units.append(unit)
        return [(node, 0.0)]

    def _words(self, words: Sequence[Word]) -> _Frontier:
        priors, leniency = self._grammar.priors, self._grammar.leniency
        last = len(words) - 1
        frontier, firsts = self._gap([(START, 0.0)], [], 0.0), [START, START]
        for position, word in enumerate(words):
            piece, first, skipped = _piece(self._speller, word.text, word.pronunciations, True), len(self.units), []
            closable = self._before_closure(frontier, position) if piece.closed else frontier
            if not closable:
                piece = _piece(self._speller, word.text, word.pronunciations, False)
            self.arcs += [
                (source, first + node, own + weight)
                for node, weight, closure in piece.entries
                for source, own in (closable if closure else frontier)
            ]
            self.arcs += [(first + source, first + target, weight) for source, target, weight in piece.arcs]
            self.units += map(in_word, piece.units, repeat(position))
            if leniency:
                cost = leniency.word + leniency.unit * piece.length
                # At most two words in a row, or the arcs would grow with the square.
                skipped = [(node, weight - cost) for node, weight in frontier if node >= firsts[-2]]
                firsts.append(first)
            pause = (priors.punctuated_pause if word.punctuation else priors.pause) if priors and position < last else 0
            frontier = self._gap([(first + node, weight) for node, weight in piece.ends], skipped, pause)
        return frontier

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

    def branch(self, variants: Sequence[tuple[list[Unit], float]]) -> _Frontier:
        """Many variants share their first units, or the arcs between words would grow with the square."""
        heads: dict[tuple[Unit, ...], _Frontier] = {}
        ends = []
        for units, weight in variants:
            size = 1 + next(k for k, unit in enumerate(units) if not unit.added)
            if len(variants) <= _FEW_VARIANTS:
                ends += self.walk(self.walk([(_OUTSIDE, weight)], units[:size]), units, size)
                continue
            if (head := tuple(units[:size])) not in heads:
                heads[head] = self.walk([(_OUTSIDE, 0.0)], head)
            ends += self.walk([(node, own + weight) for node, own in heads[head]], units, size)
        return ends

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
                if sources := self._before_closure(frontier, unit.word):
                    frontier = frontier + self.add(sources, unit, self._grammar.closure_weight)
        return frontier + reduced

    def _before_closure(self, frontier: _Frontier, word: int) -> _Frontier:
        """The part of the frontier that an added closure of the `word` may follow."""
        sources = []
        for node, weight in frontier:
            if node == _OUTSIDE and self._closable:
                sources.append((node, weight))
            elif node >= 0 and (before := self.units[node]).kind is not _SILENCE and not is_unreleased(before):
                follows_release = before.kind is _PLOSIVE and before.word != word and self._grammar.priors
                sources.append((node, weight + tuned.RELEASED_INTO_CLOSURE_WEIGHT * bool(follows_release)))
        return sources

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
