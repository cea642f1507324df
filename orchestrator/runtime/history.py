"""changes.md and changes.json. What a run replaces is kept aside until they are written, even if it is stopped."""

import filecmp
import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from orchestrator.core.errors import InputError
from orchestrator.core.files import add_suffix, write_atomically
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import Segmentation
from orchestrator.formats.textgrid import SUFFIX, read_textgrid
from orchestrator.report.changes import MARK, Changes, faults_apart, format_changes, largest_moves
from orchestrator.runtime.manifest import PREVIOUS, RECORD, SIZE
from orchestrator.runtime.tables import encoded

_MOST_COMPARED = 300


def earlier_record(folder: Path) -> dict[str, Any]:
    """The recordings, the faults and the corpus's size in its run.json. Empty if it has none that can be read."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        record = json.loads((folder / RECORD).read_bytes())
        return {"segmented": list(record["segmented"]), "faults": record.get("faults"), SIZE: record.get(SIZE)}
    return {}


def write_changes(output: Path, record: Mapping[str, Any], given: Path | None) -> list[str]:
    """Against the `given` result folder, or against what was kept aside. Warns of each file of the user's."""
    changes, warnings = _changes(given or output / PREVIOUS, output, record), []
    texts = {
        "changes.md": (format_changes(changes), MARK),
        "changes.json": (json.dumps(changes.as_json(), indent=1, ensure_ascii=False) + "\n", '"autoseg-htk"'),
    }
    for name, (text, mark) in texts.items():
        old = (output / name).read_bytes() if (output / name).is_file() else b""
        if os.path.lexists(output / name) and mark.encode() not in old[:60]:
            warnings.append(f"{name}: kept because autoseg-htk did not write it. Delete yours to get ours")
        elif old != encoded(text):
            write_atomically(output / name, encoded(text))
    shutil.rmtree(output / PREVIOUS, ignore_errors=True)
    return warnings


def _changes(earlier: Path, output: Path, record: Mapping[str, Any]) -> Changes:
    if not (old := earlier_record(earlier)):
        return Changes()
    before, now = set(old["segmented"]), record["segmented"]
    # Of this folder's own past, only what was replaced is there.
    files = {name: add_suffix(f"textgrids/{name}", SUFFIX) for name in now if name in before}
    there = {file.relative_to(earlier).as_posix() for file in (earlier / "textgrids").rglob(f"*{SUFFIX}")}
    changed = [
        n for n, file in files.items() if file in there and not filecmp.cmp(earlier / file, output / file, False)
    ]
    compared = spread(changed, _MOST_COMPARED)
    # Releases before 0.3.0 have no such list.
    was, are = old["faults"], record["faults"]
    return Changes(
        [name for name in now if name not in before],
        sorted(before.difference(now)),
        changed,
        largest_moves(_pairs([(name, earlier / files[name], output / files[name]) for name in compared])),
        faults_apart(are, was) if was is not None else (),
        faults_apart(was or (), are),
        len(compared),
    )


def _pairs(files: Sequence[tuple[str, Path, Path]]) -> Iterator[tuple[str, Segmentation, Segmentation]]:
    for name, old, new in files:
        with suppress(InputError):
            yield name, read_textgrid(old), read_textgrid(new)
