"""The tasks of training: HERest on a shard, and HInit with HRest on a unit."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from orchestrator.core.arrays import Floats
from orchestrator.engines.htk.tools import Folder, ToolError, isolate_failures, render
from orchestrator.engines.protocol import Transcribed
from orchestrator.engines.store import Excerpt
from orchestrator.formats.htk_models import parse_models
from orchestrator.hmm.models import BAUM_WELCH_ITERATIONS, VITERBI_ITERATIONS, Hmm

_Numbered = tuple[int, Transcribed]


class Accumulated(NamedTuple):
    file: str
    log_likelihoods: dict[int, float]
    """Per frame, for each utterance that HERest used."""


def accumulate_shard(
    models: str, model_list: str, names: Mapping[str, str], beam: float, task: tuple[Folder, Sequence[_Numbered]]
) -> list[Accumulated | ToolError]:
    return [outcome for _, outcome in isolate_failures(partial(_accumulate, models, model_list, names, beam), *task)]


def _accumulate(
    models: str, model_list: str, names: Mapping[str, str], beam: float, folder: Folder, items: Sequence[_Numbered]
) -> Accumulated:
    script = render("excerpts.scp", excerpts=[(number, item.excerpt) for number, item in items])
    labels = render("transcripts.mlf", transcripts=[(n, [names[unit] for unit in item.units]) for n, item in items])
    printed = folder.run(
        "HERest",
        *("-p", 1, "-t", beam, 4 * beam, 41 * beam, "-I", folder.write("transcripts.mlf", labels), "-L", "labels"),
        *("-H", models, "-M", folder.name, "-S", folder.write("data.scp", script), model_list),
    )
    # The HTS patch renames the file.
    patched = folder.file("HER1.hmm.acc")
    sums = patched if (folder.root / patched).exists() else folder.file("HER1.acc")
    return Accumulated(sums, used_by_herest(printed))


def train_unit(kind: str, floor: Floats, task: tuple[Folder, Sequence[Excerpt], int, int]) -> Hmm | ToolError:
    """The script names just this unit's frames, so the corpus is not read again for each unit."""
    folder, excerpts, states, mixtures = task
    prototype = render("prototype.hmm", name="unit", kind=kind, size=len(floor), states=states, floor=floor.tolist())
    script = folder.write("data.scp", render("excerpts.scp", excerpts=enumerate(excerpts)))
    current = folder.write("unit.mmf", prototype)

    def run(tool: str, *arguments: object) -> str:
        result = (folder / tool).file("unit.mmf")
        folder.run(tool, "-H", current, "-M", (folder / tool).name, *arguments)
        return result

    try:
        # A tiny tolerance makes the number of iterations fixed, as in the embedded engine.
        current = run("HInit", "-i", VITERBI_ITERATIONS, "-e", 1e-20, "-m", 1, "-S", script, "unit")
        if mixtures > 1:
            edit = folder.write("mixtures.hed", render("mixtures.hed", splits=[("unit", states, mixtures)]))
            current = run("HHEd", edit, folder.write("models.list", "unit\n"))
        iterations = BAUM_WELCH_ITERATIONS * mixtures.bit_length()
        run("HRest", "-i", iterations, "-e", 1e-20, "-m", 1, "-S", script, "unit")
    except ToolError as error:
        return error
    try:
        return parse_models((folder / "HRest").read("unit.mmf"), {"unit": "unit"}).hmms["unit"]
    except ValueError as error:
        return ToolError(f"HRest failed: {error}; see {folder.root / folder.file('HRest.log')}")


def used_by_herest(printed: str) -> dict[int, float]:
    """The log likelihood per frame of each utterance that has one. HERest ends with status 0 after skipping some."""
    reports = printed.split("Processing Data: u")[1:]
    found = (re.match(r"(\d+)\..*?Utterance prob per frame = (\S+)", text, re.S) for text in reports)
    return {int(match[1]): float(match[2]) for match in found if match}
