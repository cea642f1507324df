"""The first stage of Hoffmann and Pfister's figure 1, up to its alignment: the usual way to use HTK."""

from dataclasses import replace

from orchestrator.core.timing import Framing, ms_to_ticks
from orchestrator.engines.context import Context
from orchestrator.features.config import FeatureConfig
from orchestrator.frontend.features import extract
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar
from orchestrator.search.units import Alignments
from orchestrator.timing.correction import FINE_PLP
from orchestrator.timing.plosives import split_plosives
from orchestrator.training.acoustic import Acoustic
from orchestrator.training.embedded_training import train_from_flat_start

MFCC = FeatureConfig("MFCC", Framing(ms_to_ticks(4), ms_to_ticks(20)))
JOINED = Grammar(joined_closures=True)


def train(context: Context) -> Acoustic:
    mfcc, _ = extract(context, MFCC, FINE_PLP)
    return Acoustic(train_from_flat_start(context, mfcc, JOINED))


def segment(context: Context, acoustic: Acoustic) -> Alignments:
    mfcc, plp = extract(context, MFCC, FINE_PLP)
    found = align(context, acoustic.models, mfcc, replace(JOINED, closures_given=acoustic.closures_given))
    return split_plosives(context, found, plp, elide=False)
