"""Sizing models and training sets to the amount of speech."""

from collections.abc import Sequence
from typing import TypeVar

from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.timing import TICKS_PER_SECOND

Item = TypeVar("Item")
_MINUTE = 60 * TICKS_PER_SECOND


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


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the items, evenly spaced."""
    count = min(most, len(items))
    return [items[i * len(items) // count] for i in range(count)]
