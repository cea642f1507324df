"""First HMMs from the segmentation of hidden semi-Markov models (Shanmugam and Murthy, section 3)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from orchestrator.core.errors import EngineError
from orchestrator.engines.protocol import HSMM_STATES, Hsmms, Transcribed
from orchestrator.hmm.models import MINIMUM_EXAMPLES, Models
from orchestrator.language.phones import VOWELS, PhoneClass
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.grammar import Grammar
from orchestrator.stages.graphs import build_graphs
from orchestrator.stages.isolated_training import train_isolated
from orchestrator.stages.pitch import add_pitch
from orchestrator.stages.seeding import train_from_references
from orchestrator.stages.spelling import glottal_unit
from orchestrator.stages.training_subset import subset
from orchestrator.stages.units import CLOSURE_MODELS, GARBAGE_MODEL, NOWHERE, SILENCE_MODEL, Alignment, Alignments, Unit

# Models of one Gaussian per state learn nothing from more.
_MINUTES = 15

# The weight of the features in each pass. While it is low, durations keep the phones near their likely places.
_SCALES = (0.1, 0.1, 0.2, 0.4, 0.7, 1.0)
_SILENCE_STRETCH = 3


def segment_by_hsmms(context: Context, features: Features, sequences: Mapping[str, Sequence[Unit]]) -> Alignments:
    """Train from a flat start on the given units of each utterance, and align them. One with no path is left out."""
    data = [Transcribed(features.excerpts[n], tuple(unit.model for unit in units)) for n, units in sequences.items()]
    found = context.engine.align_hsmms(train_hsmms(context, data), data)
    durations = {utterance.name: utterance.duration for utterance in context.corpus.utterances}
    alignments = {}
    for (utterance, units), edges in zip(sequences.items(), found, strict=True):
        if len(edges):
            ticks = features.framing.edges_to_ticks(edges)
            ticks[0], ticks[-1] = 0, durations[utterance]
            alignments[utterance] = Alignment(tuple(units), ticks)
    if not alignments:
        raise EngineError(f"{context.corpus.root}: every recording is too short for its transcript")
    return alignments


def train_hsmms(context: Context, data: Sequence[Transcribed]) -> Hsmms:
    hsmms = _flat_start(context, data)
    # The garbage model stays as it is: a few unknown words would make it fit only those.
    kept = {unit: hmm for unit, hmm in hsmms.models.hmms.items() if unit == GARBAGE_MODEL}
    for scale in _SCALES:
        hsmms = context.engine.train_hsmms(hsmms, data, scale=scale)
        hsmms = Hsmms(hsmms.models.updated(kept), hsmms.durations)
    return hsmms


def _flat_start(context: Context, data: Sequence[Transcribed]) -> Hsmms:
    """The global mean and variance, and durations at the corpus's own pace."""
    units = [unit for item in data for unit in item.units]
    models = context.engine.flat_start(dict.fromkeys(sorted(set(units)), HSMM_STATES), [item.excerpt for item in data])
    weight = len(units) + (_SILENCE_STRETCH - 1) * units.count(SILENCE_MODEL)
    pace = max(sum(item.excerpt.frames for item in data) / (HSMM_STATES * weight), 1.0)
    means = {unit: pace * (_SILENCE_STRETCH if unit == SILENCE_MODEL else 1) for unit in models.hmms}
    return Hsmms(models, {unit: np.outer([mean, mean**2], np.ones(HSMM_STATES)) for unit, mean in means.items()})


def train_from_hsmms(context: Context, features: Features, grammar: Grammar) -> Models:
    graphs, names = build_graphs(context, grammar), subset(features, minutes=_MINUTES)
    sequences = _assume_glottal_stops(context, {name: graphs[name].plain for name in names})
    units = {unit.model for graph in graphs.values() for unit in graph.units if not unit.added}
    units |= {unit.model for sequence in sequences.values() for unit in sequence}
    states = dict.fromkeys(sorted({*units, *CLOSURE_MODELS, SILENCE_MODEL, GARBAGE_MODEL}), HSMM_STATES)
    flat = context.engine.flat_start(states, [features.excerpts[name] for name in names])
    if context.corpus.references:
        return train_from_references(context, flat, features, grammar)
    first = segment_by_hsmms(context, add_pitch(context, features, names), sequences)
    return train_isolated(context, flat, features, first)


def _assume_glottal_stops(context: Context, plain: Mapping[str, Sequence[Unit]]) -> Mapping[str, Sequence[Unit]]:
    """HSMMs know no optional units. If the transcripts lack glottal stops, assume one between silence and vowel."""
    glottal = glottal_unit(context)
    if not glottal or sum(u.model == glottal.model for units in plain.values() for u in units) >= MINIMUM_EXAMPLES:
        return plain
    assumed: dict[str, list[Unit]] = {name: list(units[:1]) for name, units in plain.items()}
    for name, units in plain.items():
        for before, unit in pairwise(units):
            opens = before.kind is PhoneClass.SILENCE and unit.kind in VOWELS and unit.word != NOWHERE
            assumed[name] += (glottal, unit) if opens else (unit,)
    return assumed if sum(len(assumed[name]) - len(plain[name]) for name in plain) >= MINIMUM_EXAMPLES else plain
