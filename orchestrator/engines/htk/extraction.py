"""Features from HCopy."""

import io
import wave
from collections.abc import Sequence
from functools import partial
from pathlib import PurePosixPath

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import InputError
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.engines.htk.tools import Folder, ToolError, isolate_failures, render
from orchestrator.engines.protocol import Extraction
from orchestrator.engines.store import FolderStore
from orchestrator.features.config import CEPSTRA, SILENCE_FLOOR_DB, FeatureConfig


def extract_shard(task: tuple[Folder, Sequence[Extraction]]) -> list[str | None]:
    folder, extractions = task
    causes: list[str | None] = [None] * len(extractions)
    batches: dict[FeatureConfig, list[tuple[int, str, str]]] = {}
    for position, extraction in enumerate(extractions):
        try:
            audio = _wav(extraction.samples())
        except InputError as error:
            causes[position] = str(error)
            continue
        source = folder.file(f"u{position}.wav")
        (folder.root / source).write_bytes(audio)
        for config, target in extraction.targets:
            batches.setdefault(config, []).append((position, source, target))
    for number, (config, batch) in enumerate(batches.items()):
        for items, outcome in isolate_failures(partial(_copy, config), folder / f"kind{number}", batch):
            if isinstance(outcome, ToolError):
                causes[items[0][0]] = str(outcome)
    return causes


def _copy(config: FeatureConfig, folder: Folder, batch: Sequence[tuple[int, str, str]]) -> None:
    text = render("features.conf", config=config, cepstra=CEPSTRA, silence_floor=SILENCE_FLOOR_DB)
    # HCopy writes in place, so a killed run would leave half a file under the final name.
    drafts = [folder.file(PurePosixPath(target).name) for _, _, target in batch]
    script = "".join(f"{source} {draft}\n" for (_, source, _), draft in zip(batch, drafts, strict=True))
    folder.run("HCopy", "-C", folder.write("features.conf", text), "-S", folder.write("copy.scp", script))
    for (_, _, target), draft in zip(batch, drafts, strict=True):
        (folder.root / target).parent.mkdir(exist_ok=True)
        (folder.root / draft).replace(folder.root / target)
        FolderStore(folder.root).seal(target, (folder.root / target).read_bytes())
    folder.write("copy.scp", "".join(f"{source} {target}\n" for _, source, target in batch))


def _wav(samples: Samples) -> bytes:
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as file:
        file.setparams((1, 2, SAMPLE_RATE, len(samples), "NONE", ""))
        file.writeframes(samples.tobytes())
    return buffer.getvalue()
