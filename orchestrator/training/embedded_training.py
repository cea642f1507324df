"""The flat start and embedded training (Hoffmann and Pfister, sections 2 and 3.1)."""

from collections import Counter
from collections.abc import Mapping, Sequence

from orchestrator.core.errors import EngineError
from orchestrator.core.sampling import spread
from orchestrator.engines.context import Context
from orchestrator.engines.protocol import Transcribed
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Models
from orchestrator.language.phones import VOWELS, PhoneClass
from orchestrator.search.alignment import align
from orchestrator.search.grammar import Grammar
from orchestrator.search.graphs import build_graphs
from orchestrator.search.spelling import assumed_glottal_stop, with_glottal_stops
from orchestrator.search.units import CLOSURE_MODELS, GARBAGE_MODEL, SILENCE_MODEL, Unit
from orchestrator.training import parameters as tuned
from orchestrator.training.seeding import train_from_references
from orchestrator.training.sizing import default_mixtures


def train_from_flat_start(
    context: Context, features: Features, grammar: Grammar, *, passes: int = 12, class_passes: int = 0
) -> Models:
    """Train in three rounds, the first on the plain transcripts, the others on what alignment finds was spoken.

    The settings may override `passes`. The `class_passes` come before them.
    """
    graphs = build_graphs(context, grammar)
    sequences = {name: graphs[name].plain for name in features.excerpts}
    glottal = assumed_glottal_stop(context, sequences.values()) if grammar.glottal_stops else None
    units = {unit.model for graph in graphs.values() for unit in graph.units if not unit.added}
    units |= {*CLOSURE_MODELS, SILENCE_MODEL, GARBAGE_MODEL, *([glottal.model] if glottal else [])}
    early = features.sample(tuned.EARLY_MINUTES)
    states = dict.fromkeys(sorted(units), tuned.STATES)
    models = context.engine.flat_start(states, [features.excerpts[name] for name in early])
    if context.corpus.references:
        return train_from_references(context, models, features, grammar)

    passes = context.settings.training.embedded_passes or passes
    second, third = (passes + 1) // 2, passes - passes // 4
    sequences = {name: sequences[name] for name in early}
    if class_passes:
        models = _train_classes(context, models, features, sequences, class_passes)
    for number in range(passes):
        if number in (second, third):
            found = align(context, models, features, grammar, names=early if number < third else None)
            sequences = {name: alignment.units for name, alignment in found.items()}
        if number == min(third, passes - 1):
            models = _add_gaussians(context, models, sequences, default_mixtures(context))
        if number in (0, second, third):
            spoken = {name: with_glottal_stops(units, glottal) for name, units in sequences.items()}
            data = [Transcribed(features.excerpts[n], tuple(u.model for u in units)) for n, units in spoken.items()]
        models = train_embedded(context, models, data)
    return models


def train_embedded(
    context: Context, models: Models, data: Sequence[Transcribed], *, stage: str = "flat start"
) -> Models:
    """One Baum-Welch pass. The garbage model stays as it is: a few unknown words would make it fit only those."""
    done = context.engine.train_embedded(models, data)
    if len(done.dropped) == len(data):
        raise EngineError(f"{context.corpus.root}: every recording is too short for its transcript")
    context.journal.training.append((stage, done.log_likelihood))
    return done.models.updated({GARBAGE_MODEL: models.hmms[GARBAGE_MODEL]})


def _train_classes(
    context: Context, models: Models, features: Features, sequences: Mapping[str, Sequence[Unit]], passes: int
) -> Models:
    """Train one model for each class of phones, and start its members from it.

    A phone that is heard in few contexts would otherwise settle on its neighbour's sound as readily as on its own.
    """
    describe, leaders = context.corpus.phone_set.describe, dict[object, str]()
    leader = {}
    for _, unit in sorted({unit.model: unit for units in sequences.values() for unit in units}.items()):
        kind = PhoneClass.VOWEL if unit.kind in VOWELS else unit.kind
        key = unit.model if kind is PhoneClass.OTHER else (kind, describe(unit.label).voiced)
        leader[unit.model] = leaders.setdefault(key, unit.model)
    names = spread(list(sequences), tuned.UTTERANCES_FOR_CLASSES)
    data = [Transcribed(features.excerpts[n], tuple([leader[unit.model] for unit in sequences[n]])) for n in names]
    for _ in range(passes):
        models = train_embedded(context, models, data, stage="phone classes")
    return models.updated({model: models.hmms[leader[model]] for model in leader})


def _add_gaussians(context: Context, models: Models, sequences: Mapping[str, Sequence[Unit]], mixtures: int) -> Models:
    counts = Counter(unit.model for units in sequences.values() for unit in units if unit.model != GARBAGE_MODEL)
    wanted = {name: min(mixtures, count // tuned.EXAMPLES_PER_SPLIT) for name, count in sorted(counts.items())}
    wanted = {name: count for name, count in wanted.items() if count > 1}
    return context.engine.split_mixtures(models, wanted) if wanted else models
