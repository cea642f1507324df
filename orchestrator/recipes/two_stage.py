"""Hoffmann and Pfister's figure 1."""

from dataclasses import replace
from functools import partial

from orchestrator.engines.context import Context
from orchestrator.frontend.features import extract
from orchestrator.recipes.flat_start import JOINED, MFCC
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar
from orchestrator.search.graphs import build_graphs
from orchestrator.search.units import Alignments
from orchestrator.timing.correction import FINE_PLP, correct
from orchestrator.timing.plosives import split_plosives
from orchestrator.training.acoustic import Acoustic
from orchestrator.training.embedded_training import train_from_flat_start
from orchestrator.training.isolated_training import train_isolated

SPLIT = Grammar(joined_closures=False)


def train(context: Context) -> Acoustic:
    for grammar in (JOINED, SPLIT):
        context.meanwhile(partial(build_graphs, context, grammar))
    mfcc, plp = extract(context, MFCC, FINE_PLP)
    models = train_from_flat_start(context, mfcc, JOINED)
    first = correct(context, split_plosives(context, align(context, models, mfcc, JOINED), plp, elide=True), plp)
    models = train_isolated(context, models, mfcc, first)
    for _ in range((context.settings.training.second_stage_passes or 3) - 1):
        models = train_isolated(context, models, mfcc, segment(context, Acoustic(models)))
    return Acoustic(models)


def segment(context: Context, acoustic: Acoustic) -> Alignments:
    mfcc, plp = extract(context, MFCC, FINE_PLP)
    found = align(context, acoustic.models, mfcc, replace(SPLIT, closures_given=acoustic.closures_given))
    return correct(context, found, plp)
