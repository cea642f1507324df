"""Shanmugam and Murthy's training (section 3): from the segmentation of HSMMs, and then within syllables."""

from collections.abc import Mapping, Sequence

import numpy as np

from orchestrator.core.errors import EngineError
from orchestrator.engines.context import Context
from orchestrator.engines.protocol import Hsmms, Transcribed
from orchestrator.frontend.features import Features
from orchestrator.frontend.pitch import add_pitch
from orchestrator.hmm.models import HSMM_STATES, Models
from orchestrator.search.grammar import Grammar
from orchestrator.search.graphs import build_graphs
from orchestrator.search.spelling import assumed_glottal_stop, with_glottal_stops
from orchestrator.search.units import CLOSURE_MODELS, GARBAGE_MODEL, SILENCE_MODEL, Alignment, Alignments, Unit
from orchestrator.timing.syllables import Syllables, syllable_pieces
from orchestrator.training import parameters as tuned
from orchestrator.training.embedded_training import train_embedded
from orchestrator.training.isolated_training import train_isolated
from orchestrator.training.seeding import train_from_references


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
    """Train HSMMs from a flat start by deterministic annealing."""
    hsmms = _flat_start(context, data)
    # The garbage model stays as it is: a few unknown words would make it fit only those.
    kept = {unit: hmm for unit, hmm in hsmms.models.hmms.items() if unit == GARBAGE_MODEL}
    for scale in tuned.HSMM_SCALES:
        hsmms = context.engine.train_hsmms(hsmms, data, scale=scale)
        hsmms = Hsmms(hsmms.models.updated(kept), hsmms.durations)
    return hsmms


def _flat_start(context: Context, data: Sequence[Transcribed]) -> Hsmms:
    """The global mean and variance, and durations at the corpus's own pace."""
    units = [unit for item in data for unit in item.units]
    models = context.engine.flat_start(dict.fromkeys(sorted(set(units)), HSMM_STATES), [item.excerpt for item in data])
    weight = len(units) + (tuned.HSMM_SILENCE_STRETCH - 1) * units.count(SILENCE_MODEL)
    pace = max(sum(item.excerpt.frames for item in data) / (HSMM_STATES * weight), 1.0)
    means = {unit: pace * (tuned.HSMM_SILENCE_STRETCH if unit == SILENCE_MODEL else 1) for unit in models.hmms}
    return Hsmms(models, {unit: np.outer([mean, mean**2], np.ones(HSMM_STATES)) for unit, mean in means.items()})


def train_from_hsmms(context: Context, features: Features, grammar: Grammar) -> Models:
    """Train first HMMs on the segmentation that HSMMs find, or on the corrected files."""
    graphs, names = build_graphs(context, grammar), features.sample(tuned.EARLY_MINUTES)
    # HSMMs know no optional units.
    glottal = assumed_glottal_stop(context, [graphs[name].plain for name in names])
    sequences = {name: with_glottal_stops(graphs[name].plain, glottal) for name in names}
    units = {unit.model for graph in graphs.values() for unit in graph.units if not unit.added}
    units |= {unit.model for sequence in sequences.values() for unit in sequence}
    states = dict.fromkeys(sorted({*units, *CLOSURE_MODELS, SILENCE_MODEL, GARBAGE_MODEL}), HSMM_STATES)
    flat = context.engine.flat_start(states, [features.excerpts[name] for name in names])
    if context.corpus.references:
        return train_from_references(context, flat, features, grammar)
    first = segment_by_hsmms(context, add_pitch(context, features, names), sequences)
    return train_isolated(context, flat, features, first)


def train_in_syllables(context: Context, models: Models, features: Features, cut: dict[str, Syllables]) -> Models:
    """Embedded re-estimation with each syllable as an utterance of its own."""
    data = [piece for name, syllables in cut.items() for piece in syllable_pieces(features, name, syllables)]
    for _ in range(tuned.SYLLABLE_PASSES):
        models = train_embedded(context, models, data, stage="within syllables")
    return models
