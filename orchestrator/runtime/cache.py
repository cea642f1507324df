"""OUT/steps: a folder per step, named for its inputs, so that a rerun finds what is already done."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from orchestrator.core.files import write_atomically
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.journal import Journal
from orchestrator.engines.steps import FEATURES, SHARDS, Arrays, Steps
from orchestrator.engines.store import FolderStore

_RESULT = "result.npz"
_STEP = re.compile(r"[a-z]+-[0-9a-f]{20}")
# Only files with names like these are ever removed.
_OURS = re.compile(
    r"result\.npz|commands\.txt|dictionary|global|vFloors|\.[0-9a-f]{24}\.partial|[0-9a-f]{20}\.(htk|jsonl)"
    r"|H[\w.]+\.(log|acc)"
    r"|u\d+\.(wav|slf|lab)|(data|copy|sums)\.scp|(transcripts|aligned)\.mlf|(models|unit|durations)\.(mmf|list)"
    r"|(features|hsmm|update)\.conf|mixtures\.hed"
)


class StepCache(Steps):
    def __init__(self, root: Path, journal: Journal) -> None:
        super().__init__(FolderStore(root), journal)
        self.root = root
        self.used: dict[str, str] = {}
        """The title of each folder that this run has used, in order."""
        self._features: set[str] = set()

    def run(self, kind: str, title: str, inputs: Iterable[object], compute: Callable[[str], Arrays]) -> Arrays:
        name = f"{kind}-{fingerprint(*inputs)}"
        path = self.root / name / _RESULT
        if name in self.used and (stored := _load(path)) is not None:
            return stored
        with self.journal.step(title) as record:
            stored = _load(path)
            record.cached = stored is not None
            if stored is None:
                # A killed run may have left something there.
                _clear(self.root / name)
                stored, buffer = compute(name), io.BytesIO()
                np.savez(buffer, allow_pickle=False, **stored)
                write_atomically(path, buffer.getvalue())
        self.used[name] = title
        return stored

    def make_features(self, title: str, files: Mapping[str, int], write: Callable[[str, set[str]], None]) -> None:
        name, missing = f"extract-{fingerprint(tuple(files))}", self.missing(files)
        self._features.update(files)
        if missing or name not in self.used:
            with self.journal.step(title) as record:
                record.cached = not missing
                if missing:
                    _clear(self.root / name)
                    write(name, missing)
        self.used[name] = title

    def prune(self) -> None:
        """Remove the steps and features that this run did not use."""
        for folder in self.root.iterdir():
            if _STEP.fullmatch(folder.name) and folder.name not in self.used:
                _clear(folder)
        for kind, used in ((FEATURES, self._features), (SHARDS, self.shards)):
            for path in (self.root / kind).glob("*"):
                if f"{kind}/{path.name}" not in used and _OURS.fullmatch(path.name):
                    path.unlink()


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
