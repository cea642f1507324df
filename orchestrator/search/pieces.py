"""The pieces of which graphs are joined: all variants of a word, what may lie between two words, or given phones."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import Pronunciation, Word
from orchestrator.search import parameters as tuned
from orchestrator.search.grammar import Grammar, Leniency, is_unreleased
from orchestrator.search.spelling import Speller
from orchestrator.search.units import FILLER, PAUSE, UNWRITTEN_PAUSE, Unit

OUTSIDE = -1
"""In a piece's arcs, it stands for each node before the piece, or after it."""
SOUND, RELEASE, CLOSURE, UNRELEASED, QUIET, GAP, OTHER_SPEECH, EDGE = range(8)
"""A node's role, which decides what it may be joined to."""
_FEW_VARIANTS = 8
_PLOSIVE, _CLOSURE = PhoneClass.PLOSIVE, PhoneClass.CLOSURE
_Frontier = list[tuple[int, float]]
"""The nodes that a path may just have left, each with the log weight of going on from it."""


class Piece(NamedTuple):
    """It is made once, with nodes from 0, and copied into each graph that has it."""

    units: Sequence[Unit]
    roles: bytes
    """One for each node."""
    arcs: Floats
    """(3A,) from, to, and the log weight."""
    length: int = 0
    """The number of units that the transcript gives a word's likeliest variant."""
    closable: bool = False
    """A closure may follow it."""


BEGINNING = Piece((), bytes([EDGE]), np.array([0, OUTSIDE, 0.0]))
END = Piece((), bytes([EDGE]), np.array([OUTSIDE, 0, 0.0]))


def joining_weights(grammar: Grammar) -> Floats:
    """(roles, roles) the log weight of an arc between pieces, by the roles of its nodes. Infinite if there is none."""
    weights = np.zeros((EDGE + 1, EDGE + 1))
    weights[RELEASE, CLOSURE] = tuned.RELEASED_INTO_CLOSURE_WEIGHT * bool(grammar.priors)
    # Nothing tells a closure from the silence beside it.
    weights[[UNRELEASED, QUIET, GAP, EDGE], CLOSURE] = weights[[UNRELEASED, GAP], GAP] = -np.inf
    weights[OTHER_SPEECH, OTHER_SPEECH] = weights[EDGE, EDGE] = -np.inf
    return weights


@lru_cache(maxsize=1 << 15)
def word_piece(speller: Speller, text: str, pronunciations: tuple[Pronunciation, ...], closable: bool) -> Piece:
    """`closable`: a closure may come first."""
    builder, variants = _Builder(speller.grammar, closable), speller.variants(Word(text, pronunciations))
    return builder.piece(builder.branch(variants), [unit.added for unit in variants[0][0]].count(False))


@lru_cache(maxsize=32)
def gap_piece(pause: float, leniency: Leniency | None) -> Piece:
    """A pause of this log weight and, with leniency, other speech that may have a pause on either side."""
    builder = _Builder(Grammar(joined_closures=False), False)
    ends = builder.add([(OUTSIDE, pause)], PAUSE)
    if leniency:
        filler = builder.add([(OUTSIDE, 0.0), *ends], FILLER, -leniency.filler)
        ends += filler + builder.add(filler, PAUSE)
    return builder.piece(ends)


def phones_piece(speller: Speller, symbols: Sequence[str]) -> Piece:
    """A whole transcript of phones."""
    builder = _Builder(speller.grammar, False)
    ends = builder.walk([(OUTSIDE, 0.0)], list(speller.given(symbols)))
    return builder.piece([(node, weight) for node, weight in ends if node != OUTSIDE])


@lru_cache(maxsize=1 << 14)
def _role(unit: Unit) -> int:
    if unit.kind is PhoneClass.SILENCE:
        return GAP if unit == PAUSE else QUIET
    if unit.kind is _PLOSIVE:
        return UNRELEASED if is_unreleased(unit) else RELEASE
    return OTHER_SPEECH if unit == FILLER else CLOSURE if unit.added and unit.kind is _CLOSURE else SOUND


def _is_closable(role: int) -> bool:
    return role not in (UNRELEASED, QUIET, GAP)


class _Builder:
    """Collects the nodes and arcs of one piece."""

    def __init__(self, grammar: Grammar, closable: bool) -> None:
        self._grammar, self._closable = grammar, closable
        self._units: list[Unit] = []
        self._arcs: list[float] = []

    def piece(self, ends: _Frontier, length: int = 0) -> Piece:
        roles, closable = bytes(map(_role, self._units)), False
        for node, weight in ends:
            self._arcs += node, OUTSIDE, weight
            closable = closable or _is_closable(roles[node])
        return Piece(self._units, roles, np.array(self._arcs, float), length, closable)

    def add(self, frontier: _Frontier, unit: Unit, weight: float = 0.0) -> _Frontier:
        """Append a node for `unit`, with an arc from each node of the frontier."""
        node = len(self._units)
        for source, own in frontier:
            self._arcs += source, node, own + weight
        self._units.append(unit)
        return [(node, 0.0)]

    def branch(self, variants: Sequence[tuple[list[Unit], float]]) -> _Frontier:
        """Many variants share their first units, or the arcs between words would grow with the square."""
        heads: dict[tuple[Unit, ...], _Frontier] = {}
        ends = []
        for units, weight in variants:
            size = 1 + [unit.added for unit in units].index(False)
            if len(variants) <= _FEW_VARIANTS:
                ends += self.walk(self.walk([(OUTSIDE, weight)], units[:size]), units, size)
                continue
            if (head := tuple(units[:size])) not in heads:
                heads[head] = self.walk([(OUTSIDE, 0.0)], head)
            ends += self.walk([(node, own + weight) for node, own in heads[head]], units, size)
        return ends

    def walk(self, frontier: _Frontier, units: Sequence[Unit], first: int = 0) -> _Frontier:
        reduced = []
        for k in range(first, len(units)):
            unit = units[k]
            if not unit.added:
                frontier = self.add(frontier, unit)
            elif unit.kind is not _CLOSURE:
                frontier = frontier + self.add(frontier, unit, tuned.UNWRITTEN_PAUSE_WEIGHT * (unit is UNWRITTEN_PAUSE))
            else:
                if first and k == len(units) - 2:
                    reduced = self._reduced(frontier, units)
                if sources := [source for source in frontier if self._before_closure(source[0])]:
                    frontier = frontier + self.add(sources, unit, self._grammar.closure_weight)
        return frontier + reduced

    def _before_closure(self, node: int) -> bool:
        return self._closable if node == OUTSIDE else _is_closable(_role(self._units[node]))

    def _reduced(self, frontier: _Frontier, units: Sequence[Unit]) -> _Frontier:
        """The word's last plosive as a closure alone, or as the end of the consonant before it."""
        *earlier, closure, stop = units
        if not (priors := self._grammar.priors) or not earlier or stop.kind is not _PLOSIVE:
            return []
        ends = self.add(frontier, Unit(closure.model, *stop[1:]), self._grammar.closure_weight + priors.unreleased)
        if earlier[-1].kind in (PhoneClass.NASAL, PhoneClass.FRICATIVE):
            elided = Unit(earlier[-1].model, *stop[1:])
            ends += self.add(frontier, elided, self._grammar.closure_weight + tuned.ELIDED_WEIGHT)
        return ends
