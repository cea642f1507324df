"""Sizing models to the amount of speech."""

from orchestrator.core.timing import TICKS_PER_MINUTE
from orchestrator.engines.context import Context


def default_mixtures(context: Context) -> int:
    """The Gaussians per state that the settings ask for, or that the context's corpus can train."""
    utterances = context.corpus.utterances
    duration, speakers = sum(u.duration for u in utterances), len({u.speaker for u in utterances})
    return context.settings.training.mixtures or mixtures_for(duration, speakers)


def mixtures_for(duration: int, speakers: int) -> int:
    """Choose 1, 2 or 4 Gaussians per state. One voice varies little, so it needs far more speech for a second."""
    minutes = duration / TICKS_PER_MINUTE / (4 if speakers == 1 else 1)
    return 1 if minutes < 30 else 2 if minutes < 60 else 4
