"""A transcript as one chain of states, with an optional pause at each place where a phrase may end."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Indices
from orchestrator.corpus.records import Utterance
from orchestrator.language.phones import GARBAGE_LABEL, PhoneClass, PhoneSet
from orchestrator.language.words import SENTENCE_ENDS
from orchestrator.search.spelling import garbage_length

STATES = 3
# The last two columns of a table of scores.
PAUSE_COLUMN, GARBAGE_COLUMN = -2, -1


class Mark(IntEnum):
    """The punctuation after a token. A silence in a transcript of phones counts as the end of a sentence."""

    NONE = 0
    CLAUSE = 1
    SENTENCE = 2


def mark_of(punctuation: str) -> Mark:
    if not SENTENCE_ENDS.isdisjoint(punctuation):
        return Mark.SENTENCE
    return Mark.CLAUSE if punctuation.strip("'’") else Mark.NONE


class ChainToken(NamedTuple):
    """A word, or a phone of a transcript that has no words."""

    phones: tuple[str, ...]
    """Without stress. An unknown word has a garbage phone for every other letter."""
    mark: Mark
    position: int
    """In the utterance's words or phones."""


class Chain(NamedTuple):
    columns: Indices
    """(S,) the column of scores for each state."""
    pauses: Indices
    """(W + 1,) the state of the pause before each token, and of the last pause."""
    punctuated: NDArray[np.bool_]
    """(S,) whether a state is a pause that the transcript leads one to expect."""


def tokens_of(utterance: Utterance, phone_set: PhoneSet) -> list[ChainToken]:
    def bases(symbols: Sequence[str]) -> tuple[str, ...]:
        return tuple([phone.base for phone in map(phone_set.describe, symbols) if phone.kind is not PhoneClass.SILENCE])

    tokens = []
    for position, word in enumerate(utterance.words):
        likeliest = max(word.pronunciations, key=lambda p: p.probability).phones if word.pronunciations else ()
        phones = bases(likeliest) or (GARBAGE_LABEL,) * garbage_length(word)
        tokens.append(ChainToken(phones, mark_of(word.punctuation), position))
    held = False
    for position, symbol in enumerate(utterance.phones):
        if not (phones := bases([symbol])):
            tokens[-1:] = [token._replace(mark=Mark.SENTENCE) for token in tokens[-1:]]
        elif held:
            tokens[-1] = tokens[-1]._replace(phones=tokens[-1].phones + phones)
        else:
            tokens.append(ChainToken(phones, Mark.NONE, position))
        # A closure stays with its release.
        held = phone_set.describe(symbol).kind is PhoneClass.CLOSURE
    return tokens


def build_chain(tokens: Sequence[ChainToken], phones: Sequence[str]) -> Chain:
    """String the tokens' states together, with pauses between. State k of `phones[p]` has column 3p + k."""
    own = {phone: range(STATES * p, STATES * (p + 1)) for p, phone in enumerate(phones)}
    columns, pauses = [PAUSE_COLUMN], [0]
    for token in tokens:
        for phone in token.phones:
            columns += own.get(phone, [GARBAGE_COLUMN] * STATES)
        pauses.append(len(columns))
        columns.append(PAUSE_COLUMN)
    punctuated = np.zeros(len(columns), bool)
    punctuated[pauses] = [True, *(bool(token.mark) for token in tokens)]
    punctuated[-1] = True
    return Chain(np.array(columns, np.int32), np.array(pauses, np.int32), punctuated)
