"""An engine that does each piece of work once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.core.arrays import Indices
from orchestrator.core.parallel import Workers
from orchestrator.engines.choice import EngineChoice
from orchestrator.engines.protocol import Engine, Extraction, Hsmms, Pass, Transcribed
from orchestrator.engines.steps import Arrays, Steps, cut, join
from orchestrator.engines.store import Excerpt
from orchestrator.hmm.models import Hmm, Models
from orchestrator.hmm.networks import BestPath, Network


@dataclass(frozen=True, slots=True)
class CachedEngine:
    choice: EngineChoice
    steps: Steps
    workers: Workers

    @property
    def key(self) -> tuple[str, str]:
        """What its results depend on."""
        return self.choice.name, self.choice.version

    def extract(self, extractions: Sequence[Extraction]) -> list[str | None]:
        causes: dict[object, str | None] = {}

        def write(folder: str, missing: set[str]) -> None:
            # Identical audio under two names shares its files, so it is analysed once.
            waiting = {item.targets: item for item in extractions if not missing.isdisjoint(item.files)}
            causes.update(zip(waiting, self._open(folder).extract(list(waiting.values())), strict=True))

        self.steps.make_features("features", [file for item in extractions for file in item.files], write)
        return [causes.get(item.targets) for item in extractions]

    def flat_start(self, states: Mapping[str, int], excerpts: Sequence[Excerpt]) -> Models:
        return self._models("flat", "flat start", (states, excerpts), lambda e: e.flat_start(states, excerpts))

    def train_embedded(self, models: Models, data: Sequence[Transcribed]) -> Pass:
        def compute(folder: str) -> Arrays:
            done = self._open(folder).train_embedded(models, data)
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

    def align(self, models: Models, data: Sequence[tuple[Excerpt, Network]]) -> list[BestPath | str]:
        def compute(folder: str) -> Arrays:
            outcomes = self._open(folder).align(models, data)
            paths = [outcome for outcome in outcomes if isinstance(outcome, BestPath)]
            return {
                "causes": np.array([outcome if isinstance(outcome, str) else "" for outcome in outcomes]),
                "sizes": np.array([len(path.nodes) for path in paths], int),
                **{field: join([getattr(path, field) for path in paths]) for field in BestPath._fields},
            }

        stored = self._run("align", "alignment", (models, data), compute)
        sizes = stored["sizes"].tolist()
        edges = cut(stored["edges"], [size + 1 for size in sizes])
        paths = map(BestPath, cut(stored["nodes"], sizes), edges, cut(stored["log_likelihoods"], sizes))
        return [cause or next(paths) for cause in stored["causes"].tolist()]

    def train_hsmms(self, hsmms: Hsmms, data: Sequence[Transcribed], *, scale: float) -> Hsmms:
        def compute(folder: str) -> Arrays:
            done = self.choice.open_hsmms(self.steps.store, folder, self.workers).train(hsmms, data, scale=scale).hsmms
            return {**store_models(done.models), "durations": np.array([done.durations[u] for u in done.models.hmms])}

        stored = self._run("hsmm", "HSMM training", (self._hsmm_engine(), hsmms, data, scale), compute)
        models = restore_models(stored)
        return Hsmms(models, dict(zip(models.hmms, stored["durations"], strict=True)))

    def align_hsmms(self, hsmms: Hsmms, data: Sequence[Transcribed]) -> list[Indices]:
        def compute(folder: str) -> Arrays:
            found = self.choice.open_hsmms(self.steps.store, folder, self.workers).align(hsmms, data)
            return {"sizes": np.array([len(edges) for edges in found], int), "edges": join(found)}

        stored = self._run("hsmm", "HSMM alignment", (self._hsmm_engine(), hsmms, data), compute)
        return cut(stored["edges"], stored["sizes"].tolist())

    def _hsmm_engine(self) -> str:
        name, warning = self.choice.hsmm_engine()
        self.steps.journal.measures["hsmm_engine"] = name
        if warning:
            self.steps.journal.warn(warning)
        return name

    def _open(self, folder: str) -> Engine:
        return self.choice.open(self.steps.store, folder, self.workers)

    def _run(self, kind: str, title: str, inputs: tuple[object, ...], compute: Callable[[str], Arrays]) -> Arrays:
        return self.steps.run(kind, title, (*self.key, *inputs), compute)

    def _models(self, kind: str, title: str, inputs: tuple[object, ...], call: Callable[[Engine], Models]) -> Models:
        return restore_models(self._run(kind, title, inputs, lambda folder: store_models(call(self._open(folder)))))


def store_models(models: Models) -> Arrays:
    hmms = models.hmms.values()
    return {
        "kind": np.array(models.kind),
        "units": np.array(list(models.hmms)),
        "floor": models.variance_floor,
        "shapes": np.array([hmm.weights.shape for hmm in hmms]),
        "values": join(
            [part.ravel() for hmm in hmms for part in (hmm.self_loop, hmm.weights, hmm.means, hmm.variances)]
        ),
    }


def restore_models(stored: Arrays) -> Models:
    size, shapes = len(stored["floor"]), stored["shapes"].tolist()
    parts = iter(cut(stored["values"], [n for s, m in shapes for n in (s, s * m, s * m * size, s * m * size)]))
    hmms = {
        unit: Hmm(next(parts), next(parts).reshape(s, m), *(next(parts).reshape(s, m, size) for _ in range(2)))
        for unit, (s, m) in zip(stored["units"].tolist(), shapes, strict=True)
    }
    return Models(str(stored["kind"]), hmms, stored["floor"])
