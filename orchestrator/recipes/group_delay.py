"""Shanmugam and Murthy's figure 3."""

from dataclasses import replace

from orchestrator.engines.context import Context
from orchestrator.frontend.features import extract
from orchestrator.recipes.flat_start import JOINED, MFCC
from orchestrator.search.alignment import align
from orchestrator.search.units import Alignments
from orchestrator.timing.correction import FINE_PLP
from orchestrator.timing.plosives import split_plosives
from orchestrator.timing.syllables import align_in_syllables, correct_syllables
from orchestrator.training.acoustic import Acoustic
from orchestrator.training.hsmm import train_from_hsmms, train_in_syllables


def train(context: Context) -> Acoustic:
    mfcc, plp = extract(context, MFCC, FINE_PLP)
    models = train_from_hsmms(context, mfcc, JOINED)
    for _ in range(2):
        syllables = correct_syllables(context, models, align(context, models, mfcc, JOINED), mfcc, plp)
        models = train_in_syllables(context, models, mfcc, syllables)
    return Acoustic(models)


def segment(context: Context, acoustic: Acoustic) -> Alignments:
    mfcc, plp = extract(context, MFCC, FINE_PLP)
    free = align(context, acoustic.models, mfcc, replace(JOINED, closures_given=acoustic.closures_given))
    syllables = correct_syllables(context, acoustic.models, free, mfcc, plp)
    return split_plosives(context, align_in_syllables(context, acoustic.models, mfcc, syllables), plp, elide=False)
