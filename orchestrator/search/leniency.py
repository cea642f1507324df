"""Lenient alignment: a word may be left out, and a filler may take speech that the transcript lacks."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from orchestrator.engines.context import Context
from orchestrator.frontend.features import Features
from orchestrator.hmm.blending import state_moments, with_gaussians, with_mixtures
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.phones import PhoneClass
from orchestrator.search import parameters as tuned
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar, Leniency
from orchestrator.search.noises import tag_models, with_noises
from orchestrator.search.units import (
    FILLER_MODEL,
    GARBAGE_MODEL,
    NOISE_MODELS,
    NOWHERE,
    PAUSE,
    SILENCE_MODEL,
    Alignment,
    Alignments,
    Unit,
)

_CLICKS = f"{SILENCE_MODEL} with clicks"
_NOT_PHONES = {SILENCE_MODEL, GARBAGE_MODEL, *NOISE_MODELS}


@dataclass(frozen=True)
class Lenient:
    context: Context
    models: Models
    features: Features
    grammar: Grammar

    @cached_property
    def _wider(self) -> Models:
        return self.models.updated(_fillers(self.models.trained or self.models))

    def models_for(self, alignments: Alignments) -> Models:
        """The models, with the fillers and tags if the alignments use any."""
        plain = all(unit.model in self.models.hmms for alignment in alignments.values() for unit in alignment.units)
        return self.models if plain else self._wider.updated(tag_models(self.models))

    def align(self, names: Collection[str], leniency: Leniency) -> dict[str, Alignment]:
        """Align again with skips and fillers at these costs. Return only what departs from its transcript."""
        if not names:
            return {}
        context, grammar = self.context.only(set(names)), replace(self.grammar, leniency=leniency)
        found = align(context, self._wider, self.features, grammar, names=names)
        counts = {utterance.name: len(utterance.words) for utterance in context.corpus.utterances}
        return {n: a for n, a in found.items() if {u.word for u in a.units} - {NOWHERE} != set(range(counts[n]))}

    def resolve_fillers(self, lenient: Alignment, strict: Alignment) -> Alignment:
        """Turn a brief filler into a pause, and one that took the place of words back into those words."""
        hmms, step = with_noises(self._wider).hmms, self.features.framing.step
        units: list[Unit] = []
        starts, sources, edges = list[int](), list[int](), lenient.edges.tolist()
        for k, unit in enumerate(lenient.units):
            parts, length = [unit], edges[k + 1] - edges[k]
            if unit.model == FILLER_MODEL:
                low = max([NOWHERE, *(placed.word for placed in units)])
                high = min((later.word for later in lenient.units[k:] if later.word >= 0), default=math.inf)
                instead = [other for other in strict.units if low < other.word < high]
                if instead and sum(hmms[other.model].states for other in instead) * step <= length:
                    parts = instead
                elif length < tuned.SHORTEST_FILLER:
                    parts = [PAUSE._replace(model=FILLER_MODEL)]
            if units and _is_pause(parts[0]) and _is_pause(units[-1]):
                units[-1] = PAUSE._replace(model=_CLICKS)
                continue
            states = np.cumsum([0, *(hmms[part.model].states for part in parts)])
            starts += (edges[k] + length // step * states[:-1] // states[-1] * step).tolist()
            units += parts
            sources += [k] * len(parts)
        fits = None if lenient.log_likelihoods is None else lenient.log_likelihoods[sources]
        return Alignment(tuple(units), np.array([*starts, edges[-1]]), fits)


def missing_words(lenient: Alignment, strict: Alignment) -> set[int]:
    return {unit.word for unit in strict.units} - {unit.word for unit in lenient.units} - {NOWHERE}


def _is_pause(unit: Unit) -> bool:
    return unit.kind is PhoneClass.SILENCE and unit.word == NOWHERE


@lru_cache(maxsize=4)
def _fillers(models: Models) -> dict[str, Hmm]:
    """One state for any speech at all, which is a mixture of all phones; and silence with a little of that."""
    speech = [state_moments(hmm) for unit, hmm in models.hmms.items() if unit not in _NOT_PHONES]
    means, variances = (np.concatenate([own[1::2] for own in part])[None] for part in zip(*speech, strict=True))
    count = means.shape[1]
    # The first Gaussians are those that remain, so they are taken from all over.
    order = np.argsort(np.arange(count) * 0.618 % 1)
    weights = np.full((1, count), 1 / count)
    pooled = Hmm(np.array([tuned.FILLER_SELF_LOOP]), weights, means[:, order], variances[:, order])
    silence = models.hmms[SILENCE_MODEL]
    other = with_mixtures(pooled, tuned.CLICK_GAUSSIANS)
    clicks = with_gaussians(silence, other.means[0], other.variances[0], tuned.CLICK_WEIGHT * other.weights[0])
    return {FILLER_MODEL: with_mixtures(pooled, tuned.FILLER_GAUSSIANS), _CLICKS: clicks}
