"""The record of which files in OUT are ours."""

import glob
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.errors import AutosegError
from orchestrator.core.files import is_inside, write_atomically
from orchestrator.core.ledger import Ledger, in_pieces
from orchestrator.core.sampling import spread
from orchestrator.corpus.audio_files import AUDIO_SUFFIXES

VERSION, _PROBES = 1, 20
RECORD, MANIFEST = "run.json", "steps/outputs.json"
SIZE = "corpus_bytes"
"""A key of the record."""
CLAIMS = "steps/claims"
"""A manifest for each shard that has written its files, until they join the main one."""
PREVIOUS = "steps/previous"
"""The last complete run's record, and those of its TextGrids that have been replaced since."""
_TEXTGRID = re.compile(r"textgrids/(.*)(?<!\.new)\.TextGrid", re.DOTALL)
Claimed = Mapping[str, list[str]]


class Manifest(NamedTuple):
    files: dict[str, list[str]]
    """For each path, the SHA-256 of every content that we may have left there."""
    complete: bool
    """False while the files are being written."""


def read_manifest(path: Path) -> Manifest:
    """A missing or damaged manifest claims no file, which errs on the side of keeping them."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] > VERSION:
            raise AutosegError(f"{path}: written by a newer autoseg-htk; upgrade, or choose another folder with -o")
        files = {name: list(map(str, hashes)) for name, hashes in stored["files"].items() if is_inside(name)}
        return Manifest(files, stored["complete"] is True)
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError, AttributeError):
        return Manifest({}, complete=False)


def write_manifest(path: Path, files: Claimed, *, complete: bool) -> None:
    def pieces() -> Iterator[bytes]:
        yield f'{{"complete": {json.dumps(complete)}, "files": {{'.encode()
        for number, piece in enumerate(
            in_pieces(files.items() if isinstance(files, Ledger) else sorted(files.items()))
        ):
            yield (", " * bool(number) + json.dumps(piece)[1:-1]).encode()
        yield f'}}, "version": {VERSION}}}\n'.encode()

    write_atomically(path, pieces)


def holds_more_than(output: Path, corpus: Path) -> bool:
    """Whether OUT has the results of a corpus of which this file or folder is only a part."""
    names = [match[1] for match in map(_TEXTGRID.fullmatch, read_manifest(output / MANIFEST).files) if match]
    place = Path(os.path.abspath(corpus))  # noqa: PTH100  Links stay as the user named them.

    def recordings(root: Path) -> Iterator[Path]:
        files = (file for name in spread(names, _PROBES) for file in root.glob(f"{glob.escape(name)}.*"))
        return (file for file in files if file.suffix.lower() in AUDIO_SUFFIXES)

    with suppress(OSError, ValueError):
        if place.is_file() and len(names) > 1:
            return True
        others = (file for root in place.parents for file in recordings(root) if not file.is_relative_to(place))
        return not any(recordings(place)) and any(others)
    return False
