"""Hidden semi-Markov models with HTS's HERest and HSMMAlign. Only this module uses switches that stock HTK lacks."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orchestrator.core.arrays import Floats, Indices
from orchestrator.core.errors import EngineError
from orchestrator.core.parallel import Workers, shard
from orchestrator.engines.htk.tools import Folder, ToolError, isolate_failures, render
from orchestrator.engines.htk.training import used_by_herest
from orchestrator.engines.protocol import HsmmPass, Hsmms, Transcribed
from orchestrator.formats.htk_features import read_header
from orchestrator.formats.htk_models import format_models, htk_names, parse_models
from orchestrator.hmm.models import BEAM, DURATION_VARIANCE_FLOOR, HSMM_STATES, LONGEST_DEVIATIONS, MINIMUM_EXAMPLES

_Numbered = tuple[int, Transcribed]
# Means and variances of the features, then of the durations.
_UPDATES = "mvdmv"
# HSMMAlign's beam counts hypotheses: the first width, its growth after a failure, and the limit.
_HYPOTHESES = (1500, 4500, 15000)


class _Files(NamedTuple):
    options: tuple[str, ...]
    lists: tuple[str, str]
    names: Mapping[str, str]


@dataclass(frozen=True, slots=True)
class HtsEngine:
    folder: Folder
    """Where one call keeps its files."""
    workers: Workers

    def train(self, hsmms: Hsmms, data: Sequence[Transcribed], *, scale: float = 1.0) -> HsmmPass:
        files = self._write(hsmms, scale)
        task = partial(_accumulate_shard, files, BEAM * scale)
        parts = [part for parts in self.workers.map(task, self._shards(data)) for part in parts]
        used = {number: value for _, found in parts for number, value in found.items()}
        if not used:
            return HsmmPass(hsmms, 0.0, 0)
        update = self.folder / "update"
        sums = "".join(f"{name}/HER1.hmm.acc {name}/HER1.dur.acc\n" for name, found in parts if found)
        update.run(
            "HERest",
            *("-p", 0, "-m", MINIMUM_EXAMPLES, "-u", _UPDATES, *files.options, "-M", update.name, "-R", update.name),
            *("-S", update.write("sums.scp", sums), *files.lists),
        )
        units = {name: unit for unit, name in files.names.items()}
        try:
            hmms = parse_models(update.read("models.mmf"), units).hmms
            durations = _parse_durations(update.read("durations.mmf"), units)
        except ValueError as error:
            raise EngineError(f"{update.root / update.name}: {error}; see HERest.log there") from error
        # Rare models come back as they went in, which is with their variances scaled.
        counts = Counter(unit for number in used for unit in data[number].units)
        trained = [unit for unit, count in counts.items() if count >= MINIMUM_EXAMPLES]
        models = hsmms.models.updated({unit: hmms[unit] for unit in trained})
        average = np.average(list(used.values()), weights=[data[number].excerpt.frames for number in used])
        return HsmmPass(Hsmms(models, {**hsmms.durations, **durations}), float(average), len(used))

    def align(self, hsmms: Hsmms, data: Sequence[Transcribed]) -> list[Indices]:
        found: dict[int, Indices] = {}
        for part in self.workers.map(partial(_align_shard, self._write(hsmms, 1.0)), self._shards(data)):
            found |= part
        return [found.get(number, np.empty(0, np.int32)) for number in range(len(data))]

    def _shards(self, data: Sequence[Transcribed]) -> list[tuple[Folder, list[_Numbered]]]:
        possible = [(n, item) for n, item in enumerate(data) if HSMM_STATES * len(item.units) <= item.excerpt.frames]
        shards = shard(possible, lambda item: item[1].excerpt.frames)
        return [(self.folder / f"part{number}", items) for number, items in enumerate(shards)]

    def _write(self, hsmms: Hsmms, scale: float) -> _Files:
        names, write = htk_names(hsmms.models.hmms), self.folder.write
        rows = [(name, hsmms.durations[unit].T.tolist()) for unit, name in names.items()]
        durations = render("durations.mmf", states=HSMM_STATES, floor=DURATION_VARIANCE_FLOOR, durations=rows)
        options = (
            *("-C", write("hsmm.conf", render("hsmm.conf", deviations=LONGEST_DEVIATIONS))),
            *("-H", write("models.mmf", format_models(hsmms.models, scale=scale))),
            *("-N", write("durations.mmf", durations)),
        )
        listed = write("models.list", "".join(f"{name}\n" for name in names.values()))
        return _Files(options, (listed, listed), names)


def _inputs(files: _Files, folder: Folder, items: Sequence[_Numbered]) -> tuple[str, ...]:
    labels = render("transcripts.mlf", transcripts=[(n, [files.names[u] for u in item.units]) for n, item in items])
    script = render("excerpts.scp", excerpts=[(number, item.excerpt) for number, item in items])
    return (
        *("-I", folder.write("transcripts.mlf", labels), "-L", "labels", *files.options),
        *("-S", folder.write("data.scp", script), *files.lists),
    )


def _accumulate_shard(
    files: _Files, beam: float, task: tuple[Folder, Sequence[_Numbered]]
) -> list[tuple[str, dict[int, float]]]:
    """Each folder of sums, with the log likelihood per frame of the utterances that went into them."""

    def accumulate(folder: Folder, items: Sequence[_Numbered]) -> tuple[str, dict[int, float]]:
        printed = folder.run(
            "HERest",
            *("-p", 1, "-u", _UPDATES, "-t", beam, 4 * beam, 17 * beam, "-M", folder.name, "-R", folder.name),
            *_inputs(files, folder, items),
        )
        return folder.name, used_by_herest(printed)

    return [outcome for _, outcome in isolate_failures(accumulate, *task) if not isinstance(outcome, ToolError)]


def _align_shard(files: _Files, task: tuple[Folder, Sequence[_Numbered]]) -> dict[int, Indices]:
    def align(folder: Folder, items: Sequence[_Numbered]) -> dict[int, Indices]:
        folder.run("HSMMAlign", "-t", *_HYPOTHESES, "-w", 1.0, "-m", folder.name, *_inputs(files, folder, items))
        step = read_header(folder.root / items[0][1].excerpt.file).step
        found = {}
        for number, item in items:
            # An utterance without a path gets a warning and no file.
            if (folder.root / folder.file(f"u{number}.lab")).exists():
                starts = [round(int(line.split()[0]) / step) for line in folder.read(f"u{number}.lab").splitlines()]
                if len(starts) == len(item.units):
                    found[number] = np.array([*starts, item.excerpt.frames], np.int32)
        return found

    outcomes = [outcome for _, outcome in isolate_failures(align, *task) if not isinstance(outcome, ToolError)]
    return {number: edges for outcome in outcomes for number, edges in outcome.items()}


def _parse_durations(text: str, units: Mapping[str, str]) -> dict[str, Floats]:
    durations = {}
    for name, body in re.findall(r'~h\s*"?([^"\s]+)"?([^~]*)', text):
        values = np.array([re.findall(rf"<{tag}>\s*1\s+([^\s<]+)", body) for tag in ("MEAN", "VARIANCE")], float)
        if values.shape != (2, HSMM_STATES) or not np.isfinite(values).all():
            raise ValueError(f"the durations of model {name} are damaged")
        durations[units[name]] = np.array([values[0], np.maximum(values[1], DURATION_VARIANCE_FLOOR)])
    return durations
