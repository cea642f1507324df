"""From a transcript to the unit sequences that may have been spoken (Hoffmann and Pfister, sections 3.1 and 3.2)."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Indices, Positions
from orchestrator.core.groups import ranges
from orchestrator.core.parallel import shard
from orchestrator.corpus.records import Utterance
from orchestrator.engines.context import Context
from orchestrator.hmm.networks import START, Network
from orchestrator.language.phones import PhoneClass
from orchestrator.language.words import SENTENCE_ENDS, Word
from orchestrator.search.grammar import Grammar, Leniency
from orchestrator.search.pieces import (
    BEGINNING,
    END,
    OUTSIDE,
    Piece,
    gap_piece,
    joining_weights,
    phones_piece,
    word_piece,
)
from orchestrator.search.spelling import Speller, in_word, speller_for
from orchestrator.search.units import PAUSE, Unit

_PAUSE_MARKS = SENTENCE_ENDS | set(";:")
# Words in a row, or the arcs would grow with the square.
_MOST_SKIPPED = 2
_JOINED_AT_ONCE = 200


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
        groups = shard(context.corpus.utterances, lambda _: 1, size=_JOINED_AT_ONCE)
        context.memo[grammar] = dict(pair for group in groups for pair in _graphs(speller, grammar, group))
    return context.memo[grammar]


def _first_choices(speller: Speller, words: Sequence[Word]) -> Iterator[Unit]:
    yield PAUSE
    for position, word in enumerate(words):
        yield from (in_word(unit, position) for unit in speller.variants(word)[0][0])
        if position == len(words) - 1 or not _PAUSE_MARKS.isdisjoint(word.punctuation):
            yield PAUSE


def _graphs(
    speller: Speller, grammar: Grammar, utterances: Sequence[Utterance]
) -> Iterator[tuple[str, AlignmentGraph]]:
    pieces, costs, nodes = list[Piece](), list[float](), list[tuple[Unit, ...]]()
    for utterance in utterances:
        if utterance.words:
            own, skips, units = _word_pieces(speller, grammar.leniency, utterance.words)
        else:
            own, skips = [phones_piece(speller, utterance.phones)], [math.inf]
            units = list(own[0].units)
        pieces += BEGINNING, *own, END
        costs += math.inf, *skips, math.inf
        nodes.append(tuple(units))
    arcs, weights = _join(pieces, np.array(costs), joining_weights(grammar))
    # The beginning and the end of each are nodes too.
    firsts = np.cumsum([0, *[len(units) + 2 for units in nodes]])
    bounds = np.searchsorted(arcs[:, 1], firsts)
    arcs -= np.repeat(firsts[:-1] - START, np.diff(bounds)).astype(np.int32)[:, None]
    for utterance, own_units, (start, stop) in zip(utterances, nodes, pairwise(bounds.tolist()), strict=True):
        network = Network(tuple(map(attrgetter("model"), own_units)), arcs[start:stop], weights[start:stop])
        words, phones = utterance.words, utterance.phones
        plain = partial(_first_choices, speller, words) if words else partial(speller.given, phones)
        yield utterance.name, AlignmentGraph(own_units, network, plain)


def _word_pieces(
    speller: Speller, leniency: Leniency | None, words: Sequence[Word]
) -> tuple[list[Piece], list[float], list[Unit]]:
    """The words and the gaps around them, what it costs to pass over each, and the units of all."""
    priors, outer = speller.grammar.priors, gap_piece(0.0, leniency)
    gaps = [gap_piece(pause, leniency) for pause in ((priors.pause, priors.punctuated_pause) if priors else (0.0, 0.0))]
    pieces, costs, units, piece, last = [outer], [0.0], list(outer.units), outer, len(words) - 1
    for position, word in enumerate(words):
        piece = word_piece(speller, word.text, word.pronunciations, piece.closable or outer.closable)
        gap = gaps[bool(word.punctuation)] if position < last else outer
        pieces += piece, gap
        costs += leniency.word + leniency.unit * piece.length if leniency else math.inf, 0.0
        units += map(in_word, piece.units, repeat(position))
        units += gap.units
    return pieces, costs, units


def _join(pieces: Sequence[Piece], costs: Floats, joining: Floats) -> tuple[Indices, Floats]:
    """The (A, 2) arcs of the pieces end to end, in the order of their targets, and their (A,) log weights."""
    _, roles, tables, *_ = zip(*pieces, strict=True)
    sizes, counts = np.fromiter(map(len, roles), int), np.fromiter(map(len, tables), int) // 3
    sources, targets, weights = np.concatenate(tables).reshape(-1, 3).T
    entries, exits = np.flatnonzero(sources == OUTSIDE), np.flatnonzero(targets == OUTSIDE)
    inner, owner = (sources != OUTSIDE) & (targets != OUTSIDE), np.repeat(np.arange(len(pieces)), counts)
    sources, targets = (nodes.astype(int) + (np.cumsum(sizes) - sizes)[owner] for nodes in (sources, targets))
    # Each exit is joined to each entry of the pieces that it reaches, where their roles allow it.
    ways, reached, paid = _onward(owner[exits], costs)
    first = np.searchsorted(owner[entries], np.arange(len(pieces) + 1))
    fan, role = np.diff(first)[reached], np.frombuffer(b"".join(roles), np.uint8)
    left, entered = np.repeat(exits[ways], fan), entries[ranges(first[reached], fan)]
    across = weights[left] - np.repeat(paid, fan) + joining[role[sources[left]], role[targets[entered]]]
    allowed = np.isfinite(across := across + weights[entered])
    sources = np.append(sources[left[allowed]], sources[inner])
    targets = np.append(targets[entered[allowed]], targets[inner])
    weights, order = np.append(across[allowed], weights[inner]), np.argsort(targets, kind="stable")
    return np.column_stack([sources, targets]).astype(np.int32)[order], weights[order]


def _onward(origins: Positions, costs: Floats) -> tuple[Positions, Positions, Floats]:
    """Each way on from the pieces `origins`: the position among those, the piece that it reaches, and its cost."""
    ways, reached, paid, skipped = np.arange(len(origins)), origins + 1, np.zeros(len(origins)), np.zeros(len(origins))
    found = []
    while len(ways):
        found.append((ways, reached, paid))
        paid, skipped = paid + costs[reached], skipped + (costs[reached] > 0)
        going = np.isfinite(paid) & (skipped <= _MOST_SKIPPED)
        ways, reached, paid, skipped = ways[going], reached[going] + 1, paid[going], skipped[going]
    # Of paths that tie, a search takes the first arc: that from a word, and not from the pause after it.
    ways, reached, paid = map(np.concatenate, zip(*reversed(found), strict=True))
    return ways, reached, paid
