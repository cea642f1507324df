"""Forced alignment."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from orchestrator.core.errors import EngineError
from orchestrator.hmm.models import Models
from orchestrator.hmm.networks import BestPath
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.graphs import AlignmentGraph, Grammar, build_graphs, glottal_unit
from orchestrator.stages.units import Alignment, Alignments


def align(
    context: Context, models: Models, features: Features, grammar: Grammar, *, names: Iterable[str] | None = None
) -> Alignments:
    """The best units and times for the named utterances, or for all. One that has no path is left out."""
    graphs = graphs_for(context, models, grammar)
    chosen = list(features.excerpts if names is None else names)
    paths = context.engine.align(models, [(features.excerpts[name], graphs[name].network) for name in chosen])
    durations = {utterance.name: utterance.duration for utterance in context.corpus.utterances}
    alignments = {}
    for name, path in zip(chosen, paths, strict=True):
        if isinstance(path, BestPath):
            edges = features.framing.edges_to_ticks(path.edges)
            edges[0], edges[-1] = 0, durations[name]
            units = graphs[name].units
            per_frame = path.log_likelihoods / np.diff(path.edges)
            alignments[name] = Alignment(tuple([units[node] for node in path.nodes.tolist()]), edges, per_frame)
        else:
            context.journal.causes[name] = path
    if not alignments:
        raise EngineError(f"no utterance could be aligned; {chosen[0]}: {paths[0]}")
    return alignments


def graphs_for(context: Context, models: Models, grammar: Grammar) -> Mapping[str, AlignmentGraph]:
    """The scripts, without added glottal stops if there were too few to train a model for them."""
    glottal = glottal_unit(context)
    return build_graphs(
        context,
        replace(grammar, glottal_stops=grammar.glottal_stops and bool(glottal and glottal.model in models.hmms)),
    )
