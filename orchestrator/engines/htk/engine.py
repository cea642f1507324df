"""The HTK engine. It uses only the switches of stock HTK 3.4.1."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from orchestrator.core.errors import EngineError
from orchestrator.core.parallel import Workers, shard
from orchestrator.engines.htk.alignment import align_shard
from orchestrator.engines.htk.extraction import extract_shard
from orchestrator.engines.htk.tools import Folder, ToolError, render
from orchestrator.engines.htk.training import accumulate_shard, train_unit
from orchestrator.engines.protocol import Extraction, Pass, Transcribed
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_features import read_header
from orchestrator.formats.htk_models import format_models, htk_names, parse_models
from orchestrator.hmm.models import BEAM, MINIMUM_EXAMPLES, VARIANCE_FLOOR, Hmm, Models
from orchestrator.hmm.networks import BestPath, Network

log = logging.getLogger(__name__)
Item = TypeVar("Item")


@dataclass(frozen=True, slots=True)
class HtkEngine:
    folder: Folder
    """Where one call keeps its files."""
    workers: Workers

    def extract(self, extractions: Sequence[Extraction]) -> list[str | None]:
        tasks = self._parts(shard(extractions, lambda extraction: extraction.frames))
        return [cause for causes in self.workers.map(extract_shard, tasks) for cause in causes]

    def flat_start(self, states: Mapping[str, int], excerpts: Sequence[Excerpt]) -> Models:
        header = read_header(self.folder.root / excerpts[0].file)
        prototype = render("prototype.hmm", name="global", kind=header.kind, size=header.dimensions, states=1)
        # HCompV sums in float32, which loses precision beyond about a million frames.
        stride = 1 + sum(excerpt.frames for excerpt in excerpts) // 1_000_000
        script = self.folder.write("data.scp", render("excerpts.scp", excerpts=enumerate(excerpts[::stride])))
        source = (self.folder / "prototype").write("global", prototype)
        self.folder.run("HCompV", "-m", "-v", 1e-8, "-f", VARIANCE_FLOOR, "-M", self.folder.name, "-S", script, source)
        found = parse_models(self.folder.read("global") + self.folder.read("vFloors"), {"global": "global"})
        mean, variance = found.hmms["global"].means[0, 0], found.hmms["global"].variances[0, 0]
        hmms = {unit: Hmm.flat(states[unit], mean, variance) for unit in sorted(states)}
        return Models(header.kind, hmms, np.maximum(found.variance_floor, 1e-10))

    def train_embedded(self, models: Models, data: Sequence[Transcribed]) -> Pass:
        source, model_list = self._write(models)
        task = partial(accumulate_shard, source, model_list, htk_names(models.hmms), BEAM)
        shards = self._parts(shard(list(enumerate(data)), lambda item: item[1].excerpt.frames))
        outcomes = [outcome for outcomes in self.workers.map(task, shards) for outcome in outcomes]
        parts = [outcome for outcome in outcomes if not isinstance(outcome, ToolError)]
        for outcome in outcomes:
            if isinstance(outcome, ToolError):
                if not parts:
                    raise outcome
                log.warning("an utterance is left out of this pass: %s", outcome)
        used = {number: value for part in parts for number, value in part.log_likelihoods.items()}
        dropped = tuple(number for number in range(len(data)) if number not in used)
        if not used:
            return Pass(models, 0.0, dropped)
        update = self.folder / "update"
        sums = update.write("sums.scp", "".join(f"{part.file}\n" for part in parts))
        options = ("-C", update.write("update.conf", render("update.conf")), "-p", 0, "-m", MINIMUM_EXAMPLES)
        update.run("HERest", *options, "-H", source, "-M", update.name, "-S", sums, model_list)
        # Rare models stay exactly as they were, not as HTK rounds them.
        counts = Counter(unit for number in used for unit in data[number].units)
        trained = self._read(update, models).hmms
        hmms = {unit: trained[unit] for unit, count in counts.items() if count >= MINIMUM_EXAMPLES}
        average = np.average(list(used.values()), weights=[data[number].excerpt.frames for number in used])
        return Pass(models.updated(hmms), float(average), dropped)

    def split_mixtures(self, models: Models, mixtures: Mapping[str, int]) -> Models:
        source, model_list = self._write(models)
        names, result = htk_names(models.hmms), self.folder / "split"
        splits = [(names[unit], models.hmms[unit].states, count) for unit, count in mixtures.items()]
        script = result.write("mixtures.hed", render("mixtures.hed", splits=splits))
        result.run("HHEd", "-H", source, "-M", result.name, script, model_list)
        return self._read(result, models)

    def train_isolated(
        self, models: Models, examples: Mapping[str, Sequence[Excerpt]], mixtures: Mapping[str, int]
    ) -> Models:
        names = htk_names(models.hmms)
        units = sorted(examples, key=lambda unit: -sum(excerpt.frames for excerpt in examples[unit]))
        tasks = [(self.folder / names[u], examples[u], models.hmms[u].states, mixtures[u]) for u in units]
        outcomes = list(self.workers.map(partial(train_unit, models.kind, models.variance_floor), tasks))
        hmms = {}
        for unit, outcome in zip(units, outcomes, strict=True):
            if not isinstance(outcome, ToolError):
                hmms[unit] = outcome
            elif len(units) > 1 and all(isinstance(other, ToolError) for other in outcomes):
                raise outcome
            else:
                log.warning("%r keeps its earlier model: %s", unit, outcome)
        return models.updated(hmms)

    def align(self, models: Models, data: Sequence[tuple[Excerpt, Network]]) -> list[BestPath | str]:
        task = partial(align_shard, *self._write(models), htk_names(models.hmms))
        shards = self._parts(shard(data, lambda item: item[0].frames))
        return [path for paths in self.workers.map(task, shards) for path in paths]

    def _parts(self, shards: Sequence[Sequence[Item]]) -> list[tuple[Folder, Sequence[Item]]]:
        return [(self.folder / f"part{number}", items) for number, items in enumerate(shards)]

    def _write(self, models: Models) -> tuple[str, str]:
        listed = "".join(f"{name}\n" for name in htk_names(models.hmms).values())
        source = self.folder.write("models.mmf", format_models(models))
        return source, self.folder.write("models.list", listed)

    def _read(self, folder: Folder, like: Models) -> Models:
        units = {name: unit for unit, name in htk_names(like.hmms).items()}
        try:
            return like.updated(parse_models(folder.read("models.mmf"), units).hmms)
        except ValueError as error:
            raise EngineError(f"{folder.root / folder.file('models.mmf')}: {error}; see the log beside it") from error
