"""Training on corrected files: in place of the flat start (Hoffmann and Pfister, table 1), or in every round."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segment, Tier
from orchestrator.engines.context import Context
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Models
from orchestrator.language.phones import PhoneClass
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar
from orchestrator.search.graphs import build_graphs
from orchestrator.search.units import GARBAGE_MODEL, PAUSE, Alignment, Alignments, Unit
from orchestrator.training import parameters as tuned
from orchestrator.training.isolated_training import train_isolated


def train_from_references(context: Context, flat: Models, features: Features, grammar: Grammar) -> Models:
    """Isolated training on the corrected files. Embedded training would unlearn their boundaries, so there is none.

    A phone that is rare in those files also learns from where the other phones leave room for it in the corpus.
    """
    seeds = reference_alignments(context, grammar, flat.hmms)
    if not (seeds := {name: seed for name, seed in seeds.items() if name in features.excerpts}):
        raise InputError(f"{context.corpus.root}: the audio of the corrected files cannot be used; run `validate`")
    models = train_isolated(context, flat, features, seeds)
    counts = Counter(model for seed in seeds.values() for model in seed.models)
    rare = [model for model in models.hmms if counts[model] < tuned.ENOUGH_CORRECTED and model != GARBAGE_MODEL]
    for _ in range(tuned.SEEDING_ROUNDS if rare else 0):
        found = align(context, models, features, grammar, names=features.sample(tuned.EARLY_MINUTES))
        wider = train_isolated(context, models, features, {**found, **seeds})
        models = models.updated({model: wider.hmms[model] for model in rare})
    return models


def with_corrections(context: Context, labels: Alignments, grammar: Grammar, models: Models) -> Alignments:
    """Put the corrected files' own boundaries in place of their training labels."""
    if not context.corpus.references:
        return labels
    seeds = reference_alignments(context, grammar, models.hmms)
    return {name: _with_bursts(seeds[name], own) if name in seeds else own for name, own in labels.items()}


def _with_bursts(seed: Alignment, found: Alignment) -> Alignment:
    """Where the labeller marks no closure, a plosive's release stays where the aligner heard it."""
    edges = seed.edges.copy()
    releases = found.edges[1:][[unit.kind is PhoneClass.CLOSURE for unit in found.units]]
    for k, unit in enumerate(seed.units[:-1]):
        if unit.added and unit.kind is PhoneClass.CLOSURE:
            inside = releases[(releases > edges[k]) & (releases < edges[k + 2])]
            edges[k + 1] = inside[-1] if len(inside) else edges[k + 1]
    return seed._replace(edges=edges)


def reference_alignments(context: Context, grammar: Grammar, models: Container[str]) -> Alignments:
    """The corrected phones as the grammar's units. One that has no model is garbage, which trains nothing."""
    corpus = context.corpus
    names = (utterance.name for utterance in corpus.utterances if utterance.name in corpus.references)
    tiers = {name: _join_silences(context, corpus.references[name]) for name in names}
    # Spelt as transcripts of phones, they get the units that the recipe would give them.
    spoken = tuple(
        replace(utterance, words=(), phones=tuple(segment.label for segment in tiers[utterance.name]))
        for utterance in corpus.utterances
        if utterance.name in tiers
    )
    graphs = build_graphs(replace(context, corpus=replace(corpus, utterances=spoken)), grammar)
    alignments = {}
    for name, tier in tiers.items():
        starts, units = zip(*_place(graphs[name].plain, tier), strict=True)
        units = tuple(unit if unit.model in models else unit._replace(model=GARBAGE_MODEL) for unit in units)
        alignments[name] = Alignment(units, np.array([*starts, tier[-1].end], np.int64))
    return alignments


def _join_silences(context: Context, tier: Tier) -> Tier:
    joined: list[Segment] = []
    for silent, group in groupby(tier, lambda s: context.corpus.phone_set.describe(s.label).kind is PhoneClass.SILENCE):
        run = list(group)
        joined += [run[0]._replace(end=run[-1].end)] if silent else run
    return Tier(joined)


def _place(units: Sequence[Unit], tier: Tier) -> Iterator[tuple[int, Unit]]:
    """Each unit after its start. Units that the labeller did not tell apart share their segment evenly."""
    groups: list[list[Unit]] = []
    for unit in units:
        if groups and (unit.continues or groups[-1][-1].added):
            groups[-1].append(unit)
        elif unit is not PAUSE:
            groups.append([unit])
    segments = iter(tier)
    for group in groups:
        first = next(segments)
        last = next(segments) if group[0].closure and not group[0].closure.added else first
        for position, unit in enumerate(group):
            yield first.start + (last.end - first.start) * position // len(group), unit
