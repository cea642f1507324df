"""Putting a word's pronunciations together."""

import math
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate, chain, islice, product
from typing import TypeVar

from orchestrator.language.words import Pronunciation

Variants = tuple[Pronunciation, ...]
"""The likeliest first."""
MOST_GUESSES = 48
_MOST_JOINED = 8
_LESS_LIKELY = 0.5
_Item = TypeVar("_Item")


def distinct(variants: Iterable[Pronunciation]) -> Variants:
    """The first of those that differ only in stress marks."""
    found: dict[tuple[str, ...], Pronunciation] = {}
    for variant in variants:
        found.setdefault(tuple(phone.lstrip("ˈˌ") for phone in variant.phones), variant)
    return tuple(found.values())


def alternatives(*groups: Variants) -> Variants:
    """The first group that is not empty is the likeliest. Past the limit, each group loses its last variants."""
    first, *others = [group for group in groups if group] or [()]
    if not others:
        return first
    weighted = [[p._replace(probability=p.probability * _LESS_LIKELY) for p in group] for group in others]
    return distinct(chain(first, interleave(*weighted)))[: max(MOST_GUESSES, len(first))]


def join(parts: Sequence[Variants]) -> Variants:
    """The parts said one after another. Empty if one of them is unknown."""
    joined = []
    for choice in likeliest_choices(parts, _MOST_JOINED):
        phones = tuple(phone for part in choice for phone in part.phones)
        offsets = accumulate((len(part.phones) for part in choice), initial=0)
        starts = tuple(at + start for at, part in zip(offsets, choice, strict=False) for start in part.syllable_starts)
        marked = all(part.syllable_starts for part in choice)
        joined.append(Pronunciation(phones, math.prod(p.probability for p in choice), starts if marked else ()))
    return distinct(joined) if parts else ()


def nearest(variants: Sequence[Pronunciation], phones: Sequence[str]) -> Pronunciation:
    """The first of the variants that are most like these phones."""
    return max(variants, key=lambda variant: SequenceMatcher(None, variant.phones, phones, autojunk=False).ratio())


def likeliest_choices(choices: Sequence[Sequence[_Item]], most: int) -> Iterator[list[_Item]]:
    """One item of each, those nearest the front of their lists first."""
    ranks = islice(product(*(range(min(len(own), most)) for own in choices)), 50 * most)
    for picks in sorted(ranks, key=sum)[:most]:
        yield [own[rank] for own, rank in zip(choices, picks, strict=True)]


def interleave(*lists: Sequence[_Item]) -> list[_Item]:
    return [own[at] for at in range(max(map(len, lists), default=0)) for own in lists if at < len(own)]
