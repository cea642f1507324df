"""The flat start and embedded training (Hoffmann and Pfister, sections 2 and 3.1)."""

from collections import Counter
from collections.abc import Mapping, Sequence

from orchestrator.core.errors import EngineError
from orchestrator.engines.protocol import Transcribed
from orchestrator.hmm.models import MINIMUM_EXAMPLES, Models
from orchestrator.language.phones import VOWELS, PhoneClass
from orchestrator.stages.alignment import align
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.grammar import Grammar
from orchestrator.stages.graphs import build_graphs
from orchestrator.stages.seeding import train_from_references
from orchestrator.stages.spelling import glottal_unit
from orchestrator.stages.training_subset import default_mixtures, spread, subset
from orchestrator.stages.units import CLOSURE_MODELS, GARBAGE_MODEL, SILENCE_MODEL, Unit

_STATES = 5
# While the models are still vague, more speech than this teaches them nothing more.
_EARLY_MINUTES = 15
_UTTERANCES_FOR_CLASSES = 80
_EXAMPLES_PER_GAUSSIAN = 15


def train_from_flat_start(
    context: Context, features: Features, grammar: Grammar, *, passes: int = 12, class_passes: int = 0
) -> Models:
    """Train in three rounds, the first on the plain transcripts, the others on what alignment finds was spoken.

    The settings may override `passes`. The `class_passes` come before them.
    """
    graphs = build_graphs(context, grammar)
    sequences = {name: graphs[name].plain for name in features.excerpts}
    glottal = _glottal_to_bootstrap(context, grammar, sequences)
    units = {unit.model for graph in graphs.values() for unit in graph.units if not unit.added}
    units |= {*CLOSURE_MODELS, SILENCE_MODEL, GARBAGE_MODEL, *([glottal.model] if glottal else [])}
    early = subset(features, minutes=_EARLY_MINUTES)
    models = context.engine.flat_start(
        dict.fromkeys(sorted(units), _STATES), [features.excerpts[name] for name in early]
    )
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
            spoken = {name: _with_glottals(units, glottal) for name, units in sequences.items()}
            data = [Transcribed(features.excerpts[name], units) for name, units in spoken.items()]
        models = train_embedded(context, models, data)
    return models


def train_embedded(
    context: Context, models: Models, data: Sequence[Transcribed], *, stage: str = "flat start"
) -> Models:
    """One pass. The garbage model stays as it is: a few unknown words would make it fit only those."""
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
    names = spread(list(sequences), _UTTERANCES_FOR_CLASSES)
    data = [Transcribed(features.excerpts[n], tuple([leader[unit.model] for unit in sequences[n]])) for n in names]
    for _ in range(passes):
        models = train_embedded(context, models, data, stage="phone classes")
    return models.updated({model: models.hmms[leader[model]] for model in leader})


def _glottal_to_bootstrap(context: Context, grammar: Grammar, plain: Mapping[str, Sequence[Unit]]) -> Unit | None:
    """The glottal stop to assume between silence and vowel, unless the transcripts have their own."""
    glottal = glottal_unit(context)
    spelt = [plain[u.name] for u in context.corpus.utterances if u.words and u.name in plain]
    if not (glottal and grammar.glottal_stops):
        return None
    if sum(unit.model == glottal.model for units in plain.values() for unit in units) >= MINIMUM_EXAMPLES:
        return None
    assumed = sum(len(_with_glottals(units, glottal)) - len(units) for units in spelt)
    return glottal if assumed >= MINIMUM_EXAMPLES else None


def _with_glottals(units: Sequence[Unit], glottal: Unit | None) -> tuple[str, ...]:
    models, after_silence = [], False
    for unit in units:
        if glottal and after_silence and unit.kind in VOWELS and unit.word >= 0:
            models.append(glottal.model)
        models.append(unit.model)
        after_silence = unit.kind is PhoneClass.SILENCE
    return tuple(models)


def _add_gaussians(context: Context, models: Models, sequences: Mapping[str, Sequence[Unit]], mixtures: int) -> Models:
    counts = Counter(unit.model for units in sequences.values() for unit in units if unit.model != GARBAGE_MODEL)
    wanted = {name: min(mixtures, count // _EXAMPLES_PER_GAUSSIAN) for name, count in sorted(counts.items())}
    wanted = {name: count for name, count in wanted.items() if count > 1}
    return context.engine.split_mixtures(models, wanted) if wanted else models
