"""A first segmentation from hidden semi-Markov models (Shanmugam and Murthy, section 3)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from orchestrator.engines.cached import restore_models, store_models
from orchestrator.engines.hsmm import STATES, HsmmEngine, Hsmms
from orchestrator.engines.htk.hsmm import HtsEngine, has_hts
from orchestrator.engines.htk.tools import Folder
from orchestrator.engines.protocol import Indices, Transcribed
from orchestrator.errors import EngineError
from orchestrator.stages.context import Context
from orchestrator.stages.features import Features
from orchestrator.stages.units import GARBAGE_MODEL, SILENCE_MODEL, Alignment, Alignments, Unit
from orchestrator.steps import Arrays, cut, join

# The weight of the features in each pass. While it is low, durations keep the phones near their likely places.
_SCALES = (0.1, 0.1, 0.2, 0.4, 0.7, 1.0)
_SILENCE_STRETCH = 3


def segment_by_hsmms(context: Context, features: Features, sequences: Mapping[str, Sequence[Unit]]) -> Alignments:
    """Train from a flat start on the given units of each utterance, and align them. One with no path is left out."""
    data = [Transcribed(features.excerpts[n], tuple(unit.model for unit in units)) for n, units in sequences.items()]
    found = _align(context, _choose_engine(context), train_hsmms(context, data), data)
    durations = {utterance.name: utterance.duration for utterance in context.corpus.utterances}
    alignments = {}
    for (utterance, units), edges in zip(sequences.items(), found, strict=True):
        if len(edges):
            ticks = features.framing.edges_to_ticks(edges)
            ticks[0], ticks[-1] = 0, durations[utterance]
            alignments[utterance] = Alignment(tuple(units), ticks)
    if not alignments:
        raise EngineError(f"{context.corpus.root}: every recording is too short for its transcript")
    return alignments


def train_hsmms(context: Context, data: Sequence[Transcribed]) -> Hsmms:
    name, hsmms = _choose_engine(context), _flat_start(context, data)
    for scale in _SCALES:
        hsmms = _train(context, name, hsmms, data, scale)
    return hsmms


def _choose_engine(context: Context) -> str:
    name = "hts" if context.engine.name == "htk" and has_hts() else "embedded"
    if context.engine.name == "htk" and name != "hts":
        context.journal.warn("this HTK lacks the HTS patch (HSMMAlign), so the embedded engine did the HSMM step")
    context.journal.measures["hsmm_engine"] = name
    return name


def _flat_start(context: Context, data: Sequence[Transcribed]) -> Hsmms:
    """The global mean and variance, and durations at the corpus's own pace."""
    units = [unit for item in data for unit in item.units]
    models = context.engine.flat_start(dict.fromkeys(sorted(set(units)), STATES), [item.excerpt for item in data])
    weight = len(units) + (_SILENCE_STRETCH - 1) * units.count(SILENCE_MODEL)
    pace = max(sum(item.excerpt.frames for item in data) / (STATES * weight), 1.0)
    means = {unit: pace * (_SILENCE_STRETCH if unit == SILENCE_MODEL else 1) for unit in models.hmms}
    return Hsmms(models, {unit: np.outer([mean, mean**2], np.ones(STATES)) for unit, mean in means.items()})


def _train(context: Context, name: str, hsmms: Hsmms, data: Sequence[Transcribed], scale: float) -> Hsmms:
    def train(engine: HsmmEngine) -> Arrays:
        done = engine.train(hsmms, data, scale=scale).hsmms
        return {**store_models(done.models), "durations": np.array([done.durations[u] for u in done.models.hmms])}

    stored = _run(context, name, "HSMM training", (hsmms, data, scale), train)
    # The garbage model stays as it is: a few unknown words would make it fit only those.
    kept = {unit: hmm for unit, hmm in hsmms.models.hmms.items() if unit == GARBAGE_MODEL}
    models = restore_models(stored).updated(kept)
    return Hsmms(models, dict(zip(models.hmms, stored["durations"], strict=True)))


def _align(context: Context, name: str, hsmms: Hsmms, data: Sequence[Transcribed]) -> list[Indices]:
    def align(engine: HsmmEngine) -> Arrays:
        found = engine.align(hsmms, data)
        return {"sizes": np.array([len(edges) for edges in found], int), "edges": join(found)}

    stored = _run(context, name, "HSMM alignment", (hsmms, data), align)
    return cut(stored["edges"], stored["sizes"].tolist())


def _run(
    context: Context, name: str, title: str, inputs: tuple[object, ...], call: Callable[[HsmmEngine], Arrays]
) -> Arrays:
    def compute(folder: str) -> Arrays:
        if name == "hts":
            return call(HtsEngine(Folder(context.steps.root, folder), context.workers))
        from orchestrator.engines.embedded.hsmm import EmbeddedHsmmEngine

        return call(EmbeddedHsmmEngine(context.steps.root, context.workers))

    return context.steps.run("hsmm", title, (name, context.engine.version, *inputs), compute)
