"""`accept`: store a run's faults as decisions, each tied to its audio and its text."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.container import require_mounted
from orchestrator.core.errors import InputError
from orchestrator.core.faults import FaultKind
from orchestrator.corrections.decisions import Decisions, KnownFault
from orchestrator.runtime.inputs import digest
from orchestrator.workflows.past_run import open_with_corpus


class Accepted(NamedTuple):
    folder: Path
    faults: int
    refused: list[str]


def accept_faults(output: Path, corpus: Path | None, corrections: Path | None, names: Sequence[str]) -> Accepted:
    """Those of the `names`, or of all recordings."""
    past, corpus = open_with_corpus(output, corpus)
    folder, listed = past.corrections(corrections, corpus, must_exist=False), past.list_text(corpus)[0]
    require_mounted(folder.path)
    if unknown := set(names) - {*past.record["segmented"], *past.faults}:
        raise InputError(f"{min(unknown)}: the run has no such recording; name it by its path, without the suffix")
    files = {
        audio.name.rpartition("/")[2] if listed.sources.only else audio.name: audio for audio in listed.audio_files
    }
    count, refused, aligned = 0, [], past.record.get("inputs", {})
    for name in names or past.faults:
        faults = [fault for fault in past.faults.get(name, ()) if fault.kind is not FaultKind.GUESSED]
        if skipped := [fault for fault in faults if fault.kind is FaultKind.SKIPPED]:
            refused.append(f"{skipped[0].file}: what was skipped has no result to accept; mend it, or exclude it")
        if not (new := [KnownFault.of(fault) for fault in faults if fault not in skipped]):
            continue
        audio = files.get(name)
        now = {p.source: listed.sources.hashes.get(p.source) for p in audio.passages} if audio else {}
        now |= {audio.file: digest(audio.path)} if audio else {}
        if not audio or any(aligned.get(file, own) != own for file, own in now.items()):
            refused.append(f"{name}: it has changed since it was aligned; run the alignment again")
            continue
        old, state = folder.read_decisions(name), {"audio": now[audio.file], "transcript": audio.text_digest()}
        if any(getattr(old, key) not in ("", own) for key, own in state.items()):
            if old.boundaries or old.texts or folder.textgrid_file(name).is_file():
                refused.append(f"{name}: it has corrections that were made on other content; open it in `review`")
                continue
            old = Decisions()
        accepted = list(dict.fromkeys((*old.accepted, *new)))
        folder.write_decisions(name, old.model_copy(update={**state, "accepted": accepted}))
        count += len(new)
    return Accepted(folder.path, count, refused)
