"""An engine that does each piece of work once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.engines.protocol import Engine, Excerpt, Extraction, Network, Pass, Route, Transcribed
from orchestrator.fingerprints import fingerprint
from orchestrator.models import Hmm, Models
from orchestrator.steps import Arrays, Steps, cut, join


@dataclass(frozen=True, slots=True)
class CachedEngine:
    name: str
    version: str
    open: Callable[[str], Engine]
    """The real engine, working in the named folder of the steps."""
    steps: Steps

    def extract(self, extractions: Sequence[Extraction]) -> list[str | None]:
        sizes = {file: size for item in extractions for file, size in item.sizes().items()}
        missing = self.steps.missing(sizes)
        # Identical audio under two names shares its files, so it is analysed once.
        waiting = {item.targets: item for item in extractions if not missing.isdisjoint(item.sizes())}
        causes: dict[object, str | None] = {}

        def compute(folder: str) -> Arrays:
            causes.update(zip(waiting, self.open(folder).extract(list(waiting.values())), strict=True))
            return {}

        name, title = f"extract-{fingerprint(tuple(sizes))}", "features"
        if waiting or name not in self.steps.used:
            with self.steps.journal.step(title) as record:
                record.cached = not waiting
                if waiting:
                    self.steps.redo(name, title, compute)
        self.steps.used[name] = title
        return [causes.get(item.targets) for item in extractions]

    def flat_start(self, states: Mapping[str, int], excerpts: Sequence[Excerpt]) -> Models:
        return self._models("flat", "flat start", (states, excerpts), lambda e: e.flat_start(states, excerpts))

    def train_embedded(self, models: Models, data: Sequence[Transcribed]) -> Pass:
        def compute(folder: str) -> Arrays:
            done = self.open(folder).train_embedded(models, data)
            extra = {"log_likelihood": np.array(done.log_likelihood), "dropped": np.array(done.dropped, int)}
            return {**store_models(done.models), **extra}

        stored = self._run("embedded", "embedded training", (models, data), compute)
        return Pass(restore_models(stored), float(stored["log_likelihood"]), tuple(stored["dropped"].tolist()))

    def split_mixtures(self, models: Models, mixtures: Mapping[str, int]) -> Models:
        return self._models("split", "mixtures", (models, mixtures), lambda e: e.split_mixtures(models, mixtures))

    def train_isolated(
        self, models: Models, examples: Mapping[str, Sequence[Excerpt]], mixtures: Mapping[str, int]
    ) -> Models:
        inputs = (models, {unit: tuple(zip(*excerpts, strict=True)) for unit, excerpts in examples.items()}, mixtures)
        return self._models(
            "isolated", "isolated training", inputs, lambda e: e.train_isolated(models, examples, mixtures)
        )

    def align(self, models: Models, data: Sequence[tuple[Excerpt, Network]]) -> list[Route | str]:
        def compute(folder: str) -> Arrays:
            outcomes = self.open(folder).align(models, data)
            routes = [outcome for outcome in outcomes if isinstance(outcome, Route)]
            return {
                "causes": np.array([outcome if isinstance(outcome, str) else "" for outcome in outcomes]),
                "sizes": np.array([len(route.nodes) for route in routes], int),
                **{field: join([getattr(route, field) for route in routes]) for field in Route._fields},
            }

        stored = self._run("align", "alignment", (models, data), compute)
        sizes = stored["sizes"].tolist()
        edges = cut(stored["edges"], [size + 1 for size in sizes])
        routes = map(Route, cut(stored["nodes"], sizes), edges, cut(stored["log_likelihoods"], sizes))
        return [cause or next(routes) for cause in stored["causes"].tolist()]

    def _run(self, kind: str, title: str, inputs: tuple[object, ...], compute: Callable[[str], Arrays]) -> Arrays:
        return self.steps.run(kind, title, (self.name, self.version, *inputs), compute)

    def _models(self, kind: str, title: str, inputs: tuple[object, ...], call: Callable[[Engine], Models]) -> Models:
        return restore_models(self._run(kind, title, inputs, lambda folder: store_models(call(self.open(folder)))))


def store_models(models: Models) -> Arrays:
    hmms = models.hmms.values()
    return {
        "kind": np.array(models.kind),
        "units": np.array(list(models.hmms)),
        "floor": models.variance_floor,
        "shapes": np.array([hmm.weights.shape for hmm in hmms]),
        "values": join([part.ravel() for hmm in hmms for part in (hmm.stay, hmm.weights, hmm.means, hmm.variances)]),
    }


def restore_models(stored: Arrays) -> Models:
    size, shapes = len(stored["floor"]), stored["shapes"].tolist()
    parts = iter(cut(stored["values"], [n for s, m in shapes for n in (s, s * m, s * m * size, s * m * size)]))
    hmms = {
        unit: Hmm(next(parts), next(parts).reshape(s, m), *(next(parts).reshape(s, m, size) for _ in range(2)))
        for unit, (s, m) in zip(stored["units"].tolist(), shapes, strict=True)
    }
    return Models(str(stored["kind"]), hmms, stored["floor"])
