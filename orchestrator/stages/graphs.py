"""From a transcript to the unit sequences that may have been spoken (Hoffmann and Pfister, section 3.1)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from orchestrator.core.segmentation import CLOSURE_SUFFIX
from orchestrator.corpus.records import Utterance, symbols_of
from orchestrator.hmm.networks import START, Network
from orchestrator.language.phones import GARBAGE_LABEL, STOPS, VOWELS, Phone, PhoneClass
from orchestrator.language.syllables import syllable_starts
from orchestrator.language.words import Pronunciation, Word
from orchestrator.stages.context import Context
from orchestrator.stages.units import CLOSURE_MODELS, GARBAGE_MODEL, NOWHERE, PAUSE, Unit

_SENTENCE_ENDS = frozenset(".!?;:…।॥。")
_FEW_VARIANTS = 8
_Frontier = list[tuple[int, float]]
"""The nodes that a path may just have left, each with the log weight of going on from it."""


@dataclass(frozen=True, slots=True)
class Grammar:
    joined_closures: bool
    """A plosive's model includes its closure. Otherwise the closure is a unit before it."""
    glottal_stops: bool = True
    """Ignored if the settings turn them off."""
    closure_weight: float = 0.0
    """The log weight of taking a closure that the transcript does not have."""


class AlignmentGraph(NamedTuple):
    units: tuple[Unit, ...]
    """One for each node of the network."""
    network: Network
    plain: tuple[Unit, ...]
    """The likeliest sequence, before anything is known of the audio."""


def build_graphs(context: Context, grammar: Grammar) -> Mapping[str, AlignmentGraph]:
    if grammar not in context.memo:
        speller = _Speller(context, grammar)
        context.memo[grammar] = {utterance.name: speller.graph(utterance) for utterance in context.corpus.utterances}
    return context.memo[grammar]


def glottal_unit(context: Context) -> Unit | None:
    """The glottal stop that may be added, spelt as the corpus's own if it has one."""
    if not context.settings.training.glottal_stops:
        return None
    describe = context.corpus.phone_set.describe
    symbols = phone_symbols(context)
    symbol = context.corpus.phone_set.glottal_stop
    own = [other for other in symbols if symbol and describe(other).base == describe(symbol).base]
    symbol = own[0] if own else symbol
    if symbol and not own and sum(map(str.isupper, symbols)) > 0.9 * len(symbols):
        symbol = symbol.upper()
    return Unit(describe(symbol).base, symbol, PhoneClass.GLOTTAL, added=True) if symbol else None


def phone_symbols(context: Context) -> list[str]:
    if "symbols" not in context.memo:
        context.memo["symbols"] = symbols_of(context.corpus.utterances)
    return context.memo["symbols"]


@dataclass(slots=True)
class _GraphBuilder:
    units: list[Unit] = field(default_factory=list)
    arcs: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)

    def add(self, frontier: _Frontier, unit: Unit | None, weight: float = 0.0) -> _Frontier:
        """None stands for the end."""
        node = len(self.units)
        for source, own in frontier:
            self.arcs += (source, node)
            self.weights.append(own + weight)
        if unit:
            self.units.append(unit)
        return [(node, 0.0)]


def _in_word(unit: Unit, position: int) -> Unit:
    return unit._replace(word=position, closure=unit.closure and _in_word(unit.closure, position))


class _Speller:
    def __init__(self, context: Context, grammar: Grammar) -> None:
        self._describe = context.corpus.phone_set.describe
        self._backoff = context.backoff
        self._grammar = grammar
        self._glottal = glottal_unit(context) if grammar.glottal_stops else None
        given = set().union(*(utterance.phones for utterance in context.corpus.utterances))
        # Whoever wrote closures into the transcripts also meant those that they left out.
        self._closures_given = any(self._describe(symbol).kind is PhoneClass.CLOSURE for symbol in given)
        # Equal units share one record, which is most of the memory that a large corpus takes.
        self._in_word = cache(_in_word)
        self._spelt: dict[Pronunciation, list[Unit]] = {}

    def graph(self, utterance: Utterance) -> AlignmentGraph:
        graph, frontier = _GraphBuilder(), [(START, 0.0)]
        if utterance.words:
            plain = [PAUSE]
            frontier += graph.add(frontier, PAUSE)
            for position, word in enumerate(utterance.words):
                variants = self._variants(word, position)
                ends = self._branch(graph, frontier, variants)
                last = position == len(utterance.words) - 1
                frontier = ends + graph.add(ends, PAUSE)
                plain += variants[0][0]
                if last or not _SENTENCE_ENDS.isdisjoint(word.punctuation):
                    plain.append(PAUSE)
        else:
            plain = list(self._given(utterance.phones))
            frontier = self._walk(graph, frontier, plain, 0.0)
        graph.add(frontier, None)
        arcs = np.array(graph.arcs, np.int32).reshape(-1, 2)
        network = Network(tuple([unit.model for unit in graph.units]), arcs, np.array(graph.weights))
        likely = [
            unit
            for before, unit in zip([PAUSE, *plain], plain, strict=False)
            if not unit.added or unit is PAUSE or (unit.kind is PhoneClass.CLOSURE and before is not PAUSE)
        ]
        return AlignmentGraph(tuple(graph.units), network, tuple(likely))

    def _branch(
        self, graph: _GraphBuilder, frontier: _Frontier, variants: Sequence[tuple[list[Unit], float]]
    ) -> _Frontier:
        """Variants that begin alike share their first unit, or the arcs between words would grow with the square."""
        if len(variants) <= _FEW_VARIANTS:
            return [end for units, weight in variants for end in self._walk(graph, frontier, units, weight)]
        heads: dict[tuple[Unit, ...], _Frontier] = {}
        ends = []
        for units, weight in variants:
            head = tuple(units[: 1 + next(at for at, unit in enumerate(units) if not unit.added)])
            if head not in heads:
                heads[head] = self._walk(graph, frontier, head, 0.0)
            ends += self._walk(graph, heads[head], units[len(head) :], weight)
        return ends

    def _walk(self, graph: _GraphBuilder, frontier: _Frontier, units: Sequence[Unit], weight: float) -> _Frontier:
        frontier = [(node, before + weight) for node, before in frontier]
        for unit in units:
            if not unit.added:
                frontier = graph.add(frontier, unit)
                continue
            sources, own = frontier, 0.0
            if unit.kind is PhoneClass.CLOSURE:
                # Nothing tells a closure from the silence before it.
                sources = [(n, w) for n, w in frontier if n != START and graph.units[n].kind is not PhoneClass.SILENCE]
                own = self._grammar.closure_weight
            if sources:
                frontier = frontier + graph.add(sources, unit, own)
        return frontier

    def _variants(self, word: Word, position: int) -> list[tuple[list[Unit], float]]:
        if not word.pronunciations:
            # A piece for every other letter keeps an unknown word from shrinking to nothing.
            pieces = range(min(max(len(word.text) // 2, 1), 8))
            return [([Unit(GARBAGE_MODEL, GARBAGE_LABEL, PhoneClass.OTHER, position, 0, i > 0) for i in pieces], 0.0)]
        variants = []
        for pronunciation in sorted(word.pronunciations, key=lambda p: -p.probability):
            if (units := self._spelt.get(pronunciation)) is None:
                spelling = self._spell(pronunciation.phones, pronunciation.syllable_starts, 0, first=0)
                units = self._spelt[pronunciation] = list(spelling)
            placed = [self._in_word(unit, position) for unit in units]
            variants.append((placed, math.log(max(pronunciation.probability, 1e-9))))
        return variants

    def _given(self, symbols: Sequence[str]) -> Iterator[Unit]:
        units: list[Unit] = []
        for silent, group in groupby(symbols, lambda symbol: self._describe(symbol).kind is PhoneClass.SILENCE):
            if silent:
                units.append(PAUSE._replace(added=False))
            else:
                first = max((unit.syllable for unit in units[-2:]), default=NOWHERE) + 1
                units += self._spell(tuple(group), (), NOWHERE, first=first)
        if units[0].kind is not PhoneClass.SILENCE:
            yield PAUSE
        yield from units
        if units[-1].kind is not PhoneClass.SILENCE:
            yield PAUSE

    def _spell(self, symbols: Sequence[str], starts: Sequence[int], word: int, *, first: int) -> Iterator[Unit]:
        phones = [self._describe(symbol) for symbol in symbols]
        starts = starts or syllable_starts(phones)
        syllable, held = first - 1, None
        for i, (symbol, phone) in enumerate(zip(symbols, phones, strict=True)):
            if i in starts or i == 0:
                syllable += 1
                after_glottal = i > 0 and phones[i - 1].kind is PhoneClass.GLOTTAL
                if self._glottal and word != NOWHERE and phone.kind in VOWELS and not after_glottal:
                    yield self._glottal._replace(word=word, syllable=syllable)
            unit = Unit(self._backoff.get(phone.base, phone.base), symbol, phone.kind, word, syllable)
            if phone.kind is PhoneClass.CLOSURE and i + 1 < len(phones) and phones[i + 1].kind in STOPS:
                held = unit
            elif phone.kind in STOPS:
                closure, held = held or self._missing_closure(unit, phone), None
                if closure and not self._grammar.joined_closures:
                    yield closure
                yield unit._replace(closure=closure) if self._grammar.joined_closures else unit
            elif phone.kind is PhoneClass.DIPHTHONG:
                yield unit._replace(model=f"{unit.model} 1")
                yield unit._replace(model=f"{unit.model} 2", continues=True)
            else:
                yield unit._replace(label=PAUSE.label) if phone.kind is PhoneClass.SILENCE else unit

    def _missing_closure(self, stop: Unit, phone: Phone) -> Unit | None:
        if stop.word == NOWHERE and self._closures_given:
            return None
        model = CLOSURE_MODELS[phone.voiced]
        model = self._backoff.get(model, model)
        return stop._replace(model=model, label=stop.label + CLOSURE_SUFFIX, kind=PhoneClass.CLOSURE, added=True)
