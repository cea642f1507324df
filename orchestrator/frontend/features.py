"""Features of every utterance, in files named for their content."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from orchestrator.core.arrays import Frames, Samples
from orchestrator.core.errors import InputError
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import shard
from orchestrator.core.sampling import sample_minutes
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE, Framing, ticks_to_samples
from orchestrator.corpus.audio import read_samples, require_sound
from orchestrator.corpus.records import Recording
from orchestrator.engines.context import Context
from orchestrator.engines.protocol import NO_PATH, Extraction
from orchestrator.engines.steps import FEATURES
from orchestrator.engines.store import Excerpt, FeatureStore
from orchestrator.features.config import FeatureConfig
from orchestrator.features.silence import fill_digital_silence

_Fill = Callable[[Samples], Samples]


class NothingHeard(InputError):
    """No utterance has features. The journal has the cause of each."""


@dataclass(frozen=True, slots=True)
class Features:
    framing: Framing
    excerpts: Mapping[str, Excerpt]
    """By the utterance's name. One whose audio cannot be decoded is absent."""

    def only(self, names: Container[str]) -> "Features":
        return Features(self.framing, {name: excerpt for name, excerpt in self.excerpts.items() if name in names})

    def sample(self, minutes: float) -> list[str]:
        """The names of about so much speech, spread over the corpus."""
        duration = sum(excerpt.frames for excerpt in self.excerpts.values()) * self.framing.step
        return sample_minutes(list(self.excerpts), minutes, duration=duration)


def extract(context: Context, *configs: FeatureConfig, fill: _Fill = fill_digital_silence) -> tuple[Features, ...]:
    """Decode each utterance once, `fill` its digital silence, and compute every kind of features from it."""
    if (configs, fill) in context.memo:
        names = {utterance.name for utterance in context.corpus.utterances}
        return tuple(features.only(names) for features in context.memo[configs, fill])
    keys = [fingerprint(context.engine.key, config, fill.__name__) for config in configs]
    extractions = {}
    for utterance in context.corpus.utterances:
        first, last = (ticks_to_samples(time, rate=SAMPLE_RATE) for time in (utterance.start, utterance.end))
        duration = (last - first) * TICKS_PER_SAMPLE
        if any(config.framing.count(duration) < 1 for config in configs):
            context.journal.causes[utterance.name] = NO_PATH
            continue
        audio = (utterance.recording.sha256, utterance.start, utterance.end)
        targets = tuple(zip(configs, (feature_file(key, *audio) for key in keys), strict=True))
        samples = partial(_samples, fill, utterance.recording, utterance.start, utterance.end)
        extractions[utterance.name] = Extraction(samples, duration, targets)
    for name, cause in zip(list(extractions), context.engine.extract(list(extractions.values())), strict=True):
        if cause:
            context.journal.causes[name] = cause
            del extractions[name]
    if not extractions:
        name, cause = min(context.journal.causes.items())
        raise NothingHeard(f"{context.corpus.root}: no audio could be used; {name}: {cause}")
    context.memo[configs, fill] = tuple(
        Features(
            c.framing, {n: Excerpt(e.targets[i][1], 0, c.framing.count(e.duration)) for n, e in extractions.items()}
        )
        for i, c in enumerate(configs)
    )
    return context.memo[configs, fill]


def feature_file(*content: object) -> str:
    """Name a feature file for all that decides its content."""
    return f"{FEATURES}/{fingerprint(*content)}.htk"


def _samples(fill: _Fill, recording: Recording, start: int, end: int) -> Samples:
    return fill(require_sound(read_samples(recording, start, end)))


class Derivation(NamedTuple):
    target: Excerpt
    """A whole file, named by `feature_file` for all that decides its content."""
    source: Any


def derive(
    context: Context,
    title: str,
    compute: Callable[[FeatureStore, Any], Frames],
    derivations: Mapping[str, Derivation],
    *,
    framing: Framing,
) -> Features:
    """Write `compute(feature store, source)` for each utterance whose file is not there yet."""
    files = {derivation.target.file: derivation for derivation in derivations.values()}

    def write(_: str, missing: set[str]) -> None:
        shards = shard([d for file, d in files.items() if file in missing], lambda d: d.target.frames)
        list(context.workers.map(partial(_write, context.steps.store, compute, framing.step), shards))

    context.steps.make_features(title, files, write)
    return Features(framing, {name: derivation.target for name, derivation in derivations.items()})


def _write(
    store: FeatureStore, compute: Callable[[FeatureStore, Any], Frames], step: int, derivations: Sequence[Derivation]
) -> None:
    for target, source in derivations:
        store.write(target.file, compute(store, source), step=step, kind="USER")
