"""A voice's units: phones with their full contexts, or syllables with their place in the word."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from orchestrator.core.segmentation import Segment, Tier
from orchestrator.exports.contexts import full_contexts, model_name
from orchestrator.formats.labels import HTS_FRAME
from orchestrator.formats.written import WrittenWord, tie_to_words
from orchestrator.language.phones import PhoneSet
from orchestrator.language.syllables import syllable_starts
from orchestrator.language.words import Word

_PLACES = {(True, True): "whole", (True, False): "begin", (False, False): "middle", (False, True): "end"}


class Script(NamedTuple):
    """What a sentence's labels are made from."""

    phones: Tier
    """Without closures."""
    syllables: Tier
    words: Sequence[WrittenWord]


class Label(NamedTuple):
    name: str
    start: int
    stop: int
    """In frames."""


def script_of(words: Sequence[Word], phone_set: PhoneSet) -> Script:
    """For a text with no audio: each word's likeliest phones, and a pause at each punctuation mark."""
    phones, syllables, written = [Segment(0, 1, "")], [Segment(0, 1, "")], []
    for word in words:
        (said, _, starts, _), first = word.pronunciations[0], len(phones)
        edges = [*(starts or syllable_starts([*map(phone_set.describe, said)]) or (0,)), len(said)]
        phones += [Segment(first + k, first + k + 1, phone) for k, phone in enumerate(said)]
        syllables += [Segment(first + a, first + b, " ".join(said[a:b])) for a, b in pairwise(edges)]
        written.append(WrittenWord(first, len(phones), word.text, word.punctuation))
        if word.punctuation or len(written) == len(words):
            phones.append(Segment(len(phones), len(phones) + 1, ""))
            syllables.append(phones[-1])
    return Script(Tier(phones), Tier(syllables), written)


def phone_labels(script: Script, phone_set: PhoneSet) -> list[Label]:
    names = full_contexts(*script, phone_set)
    return [_label(name, phone.start, phone.end) for name, phone in zip(names, script.phones, strict=True)]


def lone_phones(script: Script, phone_set: PhoneSet) -> list[Label]:
    """With no context."""
    return [label._replace(name=phone_of(label.name)) for label in phone_labels(script, phone_set)]


def syllable_labels(script: Script, phone_set: PhoneSet) -> list[Label]:
    """Such as `K_AE_T@begin`. Stress is not marked."""
    owners, labels = tie_to_words(script.syllables, script.words)[0], []
    for k, (start, end, text, *_) in enumerate(script.syllables):
        names = [model_name(phone.label, phone_set) for phone in script.phones.crop(start, end) if phone.label]
        place = _PLACES[not k or owners[k - 1] != owners[k], owners[k + 1 : k + 2] != [owners[k]]]
        pause = "pau" if 0 < k < len(script.syllables) - 1 else "sil"
        labels.append(_label(f"{'_'.join(names)}@{place}" if text and names else pause, start, end))
    return labels


def with_seen_units(names: Sequence[str], seen: Counter[str]) -> Iterator[str]:
    """A syllable that training lacks is taken from another place in the word, or else put together.

    Its longest part that was seen as a syllable is kept, and the rest is said by models of single phones.
    """
    for name in names:
        phones = name.partition("@")[0].split("_")
        spans = ((a, a + size) for size in range(len(phones), 0, -1) for a in range(len(phones) - size + 1))
        options = (
            (a, b, max((f"{'_'.join(phones[a:b])}@{p}" for p in _PLACES.values()), key=seen.__getitem__))
            for a, b in spans
        )
        a, b, part = (0, len(phones), name) if seen[name] else next((o for o in options if seen[o[2]]), (0, 0, ""))
        yield from filter(seen.__getitem__, (*phones[:a], part, *phones[b:]))


def phone_of(context: str) -> str:
    return context.partition("-")[2].partition("+")[0]


def in_ascii(text: str) -> str:
    return re.sub(r"[^\0-\x7f]", lambda found: f"U{ord(found[0]):X}", text)


def _label(name: str, start: int, end: int) -> Label:
    return Label(in_ascii(name), round(start / HTS_FRAME), round(end / HTS_FRAME))
