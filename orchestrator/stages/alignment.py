"""Forced alignment."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from orchestrator.engines.protocol import Route
from orchestrator.errors import EngineError
from orchestrator.models import Models
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.networks import Grammar, Script, build_scripts, glottal_unit
from orchestrator.stages.units import Alignment, Alignments


def align(
    context: Context, models: Models, features: Features, grammar: Grammar, *, names: Iterable[str] | None = None
) -> Alignments:
    """The best units and times for the named utterances, or for all. One that has no path is left out."""
    scripts = scripts_for(context, models, grammar)
    chosen = list(features.excerpts if names is None else names)
    routes = context.engine.align(models, [(features.excerpts[name], scripts[name].network) for name in chosen])
    durations = {utterance.name: utterance.duration for utterance in context.corpus.utterances}
    alignments = {}
    for name, route in zip(chosen, routes, strict=True):
        if isinstance(route, Route):
            edges = features.framing.edges_to_ticks(route.edges)
            edges[0], edges[-1] = 0, durations[name]
            units = scripts[name].units
            per_frame = route.log_likelihoods / np.diff(route.edges)
            alignments[name] = Alignment(tuple([units[node] for node in route.nodes.tolist()]), edges, per_frame)
        else:
            context.journal.causes[name] = route
    if not alignments:
        raise EngineError(f"no utterance could be aligned; {chosen[0]}: {routes[0]}")
    return alignments


def scripts_for(context: Context, models: Models, grammar: Grammar) -> Mapping[str, Script]:
    """The scripts, without added glottal stops if there were too few to train a model for them."""
    glottal = glottal_unit(context)
    return build_scripts(
        context,
        replace(grammar, glottal_stops=grammar.glottal_stops and bool(glottal and glottal.model in models.hmms)),
    )
