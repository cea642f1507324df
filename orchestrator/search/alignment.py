"""Forced alignment."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from orchestrator.core.errors import EngineError
from orchestrator.engines.context import Context
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Models
from orchestrator.hmm.networks import BestPath
from orchestrator.search.durations import with_durations
from orchestrator.search.grammar import Grammar
from orchestrator.search.graphs import AlignmentGraph, build_graphs
from orchestrator.search.noises import noises_of, with_noises
from orchestrator.search.spelling import glottal_unit
from orchestrator.search.units import Alignment, Alignments


class NothingAligned(EngineError):
    """No utterance had a path. The journal has the cause of each."""


def align(
    context: Context, models: Models, features: Features, grammar: Grammar, *, names: Iterable[str] | None = None
) -> Alignments:
    """Viterbi forced alignment of the named utterances, or of all. One that has no path is left out."""
    graphs, models = graphs_for(context, models, grammar), with_noises(models)
    chosen = list(features.excerpts if names is None else names)
    outcomes = context.engine.align(models, [(features.excerpts[name], graphs[name].network) for name in chosen])
    paths = {name: path for name, path in zip(chosen, outcomes, strict=True) if isinstance(path, BestPath)}
    context.journal.causes.update(
        {n: cause for n, cause in zip(chosen, outcomes, strict=True) if isinstance(cause, str)}
    )
    if not paths:
        raise NothingAligned(f"no utterance could be aligned; {chosen[0]}: {outcomes[0]}")
    if grammar.timed:
        data = [(features.excerpts[name], graphs[name], path) for name, path in paths.items()]
        paths = dict(zip(paths, with_durations(context, models, data), strict=True))
    durations, alignments = {utterance.name: utterance.duration for utterance in context.corpus.utterances}, {}
    for name, path in paths.items():
        edges, units = features.framing.edges_to_ticks(path.edges), graphs[name].units
        edges[0], edges[-1] = 0, durations[name]
        per_frame = path.log_likelihoods / (path.edges[1:] - path.edges[:-1])
        alignments[name] = Alignment(tuple([units[node] for node in path.nodes.tolist()]), edges, per_frame)
    return alignments


def graphs_for(context: Context, models: Models, grammar: Grammar) -> Mapping[str, AlignmentGraph]:
    """The graphs, without added glottal stops or tagged noises if there is no model for them."""
    glottal = glottal_unit(context)
    trained = bool(glottal and glottal.model in models.hmms)
    noises = grammar.noises and bool(noises_of(models))
    return build_graphs(context, replace(grammar, glottal_stops=grammar.glottal_stops and trained, noises=noises))
