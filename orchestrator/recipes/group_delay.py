"""Shanmugam and Murthy's figure 3."""

from orchestrator.checks.confidence import log_probabilities
from orchestrator.engines.context import Context
from orchestrator.frontend.features import extract
from orchestrator.hmm.models import Trained
from orchestrator.recipes.flat_start import JOINED, MFCC
from orchestrator.search.alignment import align
from orchestrator.search.units import Alignments
from orchestrator.timing.correction import FINE_PLP
from orchestrator.timing.plosives import split_plosives
from orchestrator.timing.syllables import align_in_syllables, correct_syllables
from orchestrator.training.embedded_training import train_in_syllables
from orchestrator.training.hsmm import train_from_hsmms


def train(context: Context) -> Trained:
    mfcc, plp = extract(context, MFCC, FINE_PLP)
    models = train_from_hsmms(context, mfcc, JOINED)
    for _ in range(2):
        syllables = correct_syllables(context, models, align(context, models, mfcc, JOINED), mfcc, plp)
        models = train_in_syllables(context, models, mfcc, syllables)
    return Trained(models)


def segment(context: Context, trained: Trained) -> Alignments:
    mfcc, plp = extract(context, MFCC, FINE_PLP)
    free = align(context, trained.models, mfcc, JOINED)
    context.journal.measures["log_probability_per_frame"] = log_probabilities(free)
    syllables = correct_syllables(context, trained.models, free, mfcc, plp)
    return split_plosives(context, align_in_syllables(context, trained.models, mfcc, syllables), plp, elide=False)
