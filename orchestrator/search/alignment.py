"""Forced alignment."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from orchestrator.core.errors import EngineError
from orchestrator.engines.context import Context
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Models
from orchestrator.hmm.networks import BestPath
from orchestrator.search.grammar import Grammar
from orchestrator.search.graphs import AlignmentGraph, build_graphs
from orchestrator.search.spelling import glottal_unit
from orchestrator.search.units import SILENCE_MODEL, Alignment, Alignments


class NothingAligned(EngineError):
    """No utterance had a path. The journal has the cause of each."""


def align(
    context: Context,
    models: Models,
    features: Features,
    grammar: Grammar,
    *,
    names: Iterable[str] | None = None,
    silences: Mapping[str, str] | None = None,
) -> Alignments:
    """Viterbi forced alignment of the named utterances, or of all. One that has no path is left out.

    `silences` names the model of silence for utterances that have their own.
    """
    graphs = graphs_for(context, models, grammar)
    if silences:
        graphs = {n: _with_silence(graph, silences[n]) if n in silences else graph for n, graph in graphs.items()}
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
        raise NothingAligned(f"no utterance could be aligned; {chosen[0]}: {paths[0]}")
    return alignments


def _with_silence(graph: AlignmentGraph, model: str) -> AlignmentGraph:
    units = tuple(unit._replace(model=model) if unit.model == SILENCE_MODEL else unit for unit in graph.units)
    return graph._replace(units=units, network=graph.network._replace(units=tuple(unit.model for unit in units)))


def graphs_for(context: Context, models: Models, grammar: Grammar) -> Mapping[str, AlignmentGraph]:
    """The graphs, without added glottal stops if there were too few to train a model for them."""
    glottal = glottal_unit(context)
    trained = bool(glottal and glottal.model in models.hmms)
    return build_graphs(context, replace(grammar, glottal_stops=grammar.glottal_stops and trained))
