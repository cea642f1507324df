"""OUT/steps: a folder per step, named for its inputs, so that a rerun finds what is already done."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.files import write_atomically
from orchestrator.fingerprints import fingerprint
from orchestrator.journal import Journal

Arrays = Mapping[str, NDArray[Any]]
FEATURES = "features"
_RESULT = "result.npz"
_STEP = re.compile(r"[a-z]+-[0-9a-f]{20}")
# Only files with names like these are ever removed.
_OURS = re.compile(
    r"result\.npz|commands\.txt|dictionary|global|vFloors|\.[0-9a-f]{24}\.partial|[0-9a-f]{20}\.htk|H[\w.]+\.(log|acc)"
    r"|u\d+\.(wav|slf|lab)|(data|copy|sums)\.scp|(transcripts|aligned)\.mlf|(models|unit|durations)\.(mmf|list)"
    r"|(features|hsmm|update)\.conf|mixtures\.hed"
)


@dataclass(slots=True)
class Steps:
    root: Path
    journal: Journal
    used: dict[str, str] = field(default_factory=dict)
    """The title of each folder that this run has used, in order."""
    features: set[str] = field(default_factory=set)
    """The feature files that this run has used."""

    def run(self, kind: str, title: str, inputs: Iterable[object], compute: Callable[[str], Arrays]) -> Arrays:
        """The stored result for `inputs`, or else that of `compute`, which is given the step's folder."""
        name = f"{kind}-{fingerprint(*inputs)}"
        path = self.root / name / _RESULT
        if name in self.used and (stored := _load(path)) is not None:
            return stored
        with self.journal.step(title) as record:
            stored = _load(path)
            record.cached = stored is not None
            if stored is None:
                stored = self.redo(name, title, compute)
                buffer = io.BytesIO()
                np.savez(buffer, allow_pickle=False, **stored)
                write_atomically(path, buffer.getvalue())
        self.used[name] = title
        return stored

    def redo(self, name: str, title: str, compute: Callable[[str], Arrays]) -> Arrays:
        """Compute in a folder cleared of what a killed run left there."""
        _clear(self.root / name)
        self.used[name] = title
        return compute(name)

    def missing(self, files: Mapping[str, int]) -> set[str]:
        """Those of the feature files, given with their sizes in bytes, that are not there whole."""
        self.features.update(files)
        absent = set(files)
        for file, size in files.items():
            with suppress(FileNotFoundError):
                if (self.root / file).stat().st_size == size:
                    absent.remove(file)
        return absent

    def prune(self) -> None:
        """Remove the steps and features that this run did not use."""
        for folder in self.root.iterdir():
            if _STEP.fullmatch(folder.name) and folder.name not in self.used:
                _clear(folder)
        for path in (self.root / FEATURES).glob("*"):
            if f"{FEATURES}/{path.name}" not in self.features and _OURS.fullmatch(path.name):
                path.unlink()


def join(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Arrays end to end, for storing."""
    return np.concatenate(parts) if parts else np.empty(0)


def cut(joined: NDArray[Any], sizes: Iterable[int]) -> list[NDArray[Any]]:
    """Undo `join`."""
    parts, start = [], 0
    for size in sizes:
        parts.append(joined[start : start + size])
        start += size
    return parts


def _load(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return dict(archive)
    except (FileNotFoundError, zipfile.BadZipFile, EOFError, ValueError):
        return None


def _clear(folder: Path) -> None:
    if folder.is_dir() and not folder.is_symlink():
        # The result goes first: a folder that has one is complete.
        (folder / _RESULT).unlink(missing_ok=True)
        for path in folder.iterdir():
            if path.is_dir():
                _clear(path)
            elif _OURS.fullmatch(path.name):
                path.unlink()
        with suppress(OSError):
            folder.rmdir()
