"""The first HMMs, built on the segmentation of hidden semi-Markov models (Shanmugam and Murthy, section 3)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from orchestrator.corpus.phones import VOWELS, PhoneClass
from orchestrator.engines.hsmm import STATES
from orchestrator.engines.protocol import MINIMUM_EXAMPLES
from orchestrator.models import Models
from orchestrator.stages.amounts import subset
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.isolated_training import train_isolated
from orchestrator.stages.networks import Grammar, build_scripts, glottal_unit
from orchestrator.stages.pitch import add_pitch
from orchestrator.stages.seeding import train_from_references
from orchestrator.stages.semi_markov import segment_by_hsmms
from orchestrator.stages.units import CLOSURE_MODELS, GARBAGE_MODEL, NOWHERE, SILENCE_MODEL, Unit

# Models of one Gaussian per state learn nothing from more.
_MINUTES = 15


def train_from_hsmms(context: Context, features: Features, grammar: Grammar) -> Models:
    scripts, names = build_scripts(context, grammar), subset(features, minutes=_MINUTES)
    sequences = _assume_glottal_stops(context, {name: scripts[name].plain for name in names})
    units = {unit.model for script in scripts.values() for unit in script.units if not unit.added}
    units |= {unit.model for sequence in sequences.values() for unit in sequence}
    states = dict.fromkeys(sorted({*units, *CLOSURE_MODELS, SILENCE_MODEL, GARBAGE_MODEL}), STATES)
    flat = context.engine.flat_start(states, [features.excerpts[name] for name in names])
    if context.corpus.references:
        return train_from_references(context, flat, features, grammar)
    first = segment_by_hsmms(context, add_pitch(context, features, names), sequences)
    return train_isolated(context, flat, features, first)


def _assume_glottal_stops(context: Context, plain: Mapping[str, Sequence[Unit]]) -> Mapping[str, Sequence[Unit]]:
    """HSMMs know no optional units. If the transcripts lack glottal stops, assume one between silence and vowel."""
    glottal = glottal_unit(context)
    if not glottal or sum(u.model == glottal.model for units in plain.values() for u in units) >= MINIMUM_EXAMPLES:
        return plain
    assumed: dict[str, list[Unit]] = {name: list(units[:1]) for name, units in plain.items()}
    for name, units in plain.items():
        for before, unit in pairwise(units):
            opens = before.kind is PhoneClass.SILENCE and unit.kind in VOWELS and unit.word != NOWHERE
            assumed[name] += (glottal, unit) if opens else (unit,)
    return assumed if sum(len(assumed[name]) - len(plain[name]) for name in plain) >= MINIMUM_EXAMPLES else plain
