"""Sizing models and training sets to the amount of speech."""

from collections import Counter
from dataclasses import replace

from orchestrator.core.sampling import spread
from orchestrator.core.timing import TICKS_PER_MINUTE
from orchestrator.engines.context import Context
from orchestrator.frontend.features import Features
from orchestrator.settings.root import Settings
from orchestrator.training import parameters as tuned


def default_mixtures(context: Context) -> int:
    utterances = context.corpus.utterances
    duration, speakers = sum(u.duration for u in utterances), len({u.speaker for u in utterances})
    return context.settings.training.mixtures or mixtures_for(duration, speakers)


def mixtures_for(duration: int, speakers: int) -> int:
    # One voice varies little, so it takes far more speech before a second Gaussian pays.
    minutes = duration / TICKS_PER_MINUTE / (4 if speakers == 1 else 1)
    return 1 if minutes < 30 else 2 if minutes < 60 else 4


def set_mixtures(settings: Settings, mixtures: int) -> Settings:
    return settings.model_copy(update={"training": settings.training.model_copy(update={"mixtures": mixtures})})


def subset(features: Features, *, minutes: float) -> list[str]:
    """The names of about this much speech, spread over the corpus."""
    total = sum(excerpt.frames for excerpt in features.excerpts.values()) * features.framing.step
    return spread(list(features.excerpts), max(1, round(len(features.excerpts) * minutes * TICKS_PER_MINUTE / total)))


def training_subset(context: Context, features: Features) -> tuple[Context, Features]:
    """As much of the corpus as its models can learn from, with its rare phones and all its corrected files."""
    mixtures, corpus = default_mixtures(context), context.corpus
    chosen = {*subset(features, minutes=tuned.MINUTES_PER_GAUSSIAN * mixtures), *corpus.references}
    usable = [utterance for utterance in corpus.utterances if utterance.name in features.excerpts]
    seen = Counter[str]()
    for utterance in sorted(usable, key=lambda utterance: utterance.name not in chosen):
        symbols = {corpus.phone_set.describe(symbol).base for symbol in set(utterance.symbols)}
        if utterance.name in chosen or any(seen[symbol] < tuned.UTTERANCES_PER_PHONE for symbol in symbols):
            chosen.add(utterance.name)
            seen.update(symbols)
    kept = tuple(u for u in corpus.utterances if u.name in chosen or u.name not in features.excerpts)
    part = replace(context, corpus=replace(corpus, utterances=kept), settings=set_mixtures(context.settings, mixtures))
    return part, features.only(chosen)
