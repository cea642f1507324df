"""Sizing models and training sets to the amount of speech."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from orchestrator.core.timing import TICKS_PER_SECOND
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features

Item = TypeVar("Item")
_MINUTE = 60 * TICKS_PER_SECOND
_MINUTES_PER_GAUSSIAN = 12
_UTTERANCES_PER_PHONE = 30


def default_mixtures(context: Context) -> int:
    if context.settings.training.mixtures:
        return context.settings.training.mixtures
    utterances = context.corpus.utterances
    minutes = sum(utterance.duration for utterance in utterances) / _MINUTE
    # One voice varies little, so it takes far more speech before a second Gaussian pays.
    if len({utterance.speaker for utterance in utterances}) == 1:
        minutes /= 4
    return 1 if minutes < 30 else 2 if minutes < 60 else 4


def subset(features: Features, *, minutes: float) -> list[str]:
    """The names of about this much speech, spread over the corpus."""
    total = sum(excerpt.frames for excerpt in features.excerpts.values()) * features.framing.step
    return spread(list(features.excerpts), max(1, round(len(features.excerpts) * minutes * _MINUTE / total)))


def training_subset(context: Context, features: Features) -> tuple[Context, Features]:
    """As much of the corpus as its models can learn from, with its rare phones and all its corrected files."""
    mixtures, corpus = default_mixtures(context), context.corpus
    chosen = {*subset(features, minutes=_MINUTES_PER_GAUSSIAN * mixtures), *corpus.references}
    usable = [utterance for utterance in corpus.utterances if utterance.name in features.excerpts]
    seen = Counter[str]()
    for utterance in sorted(usable, key=lambda utterance: utterance.name not in chosen):
        symbols = {corpus.phone_set.describe(symbol).base for symbol in set(utterance.symbols)}
        if utterance.name in chosen or any(seen[symbol] < _UTTERANCES_PER_PHONE for symbol in symbols):
            chosen.add(utterance.name)
            seen.update(symbols)
    kept = tuple(u for u in corpus.utterances if u.name in chosen or u.name not in features.excerpts)
    training = context.settings.training.model_copy(update={"mixtures": mixtures})
    settings = context.settings.model_copy(update={"training": training})
    excerpts = {name: excerpt for name, excerpt in features.excerpts.items() if name in chosen}
    return replace(context, corpus=replace(corpus, utterances=kept), settings=settings), replace(
        features, excerpts=excerpts
    )


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spaced."""
    count = min(most, len(items))
    return [items[i * len(items) // count] for i in range(count)]
