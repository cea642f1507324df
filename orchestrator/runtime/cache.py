"""OUT/steps: a folder per step, named for its inputs, so that a rerun finds what is already done."""

import io
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np

from orchestrator.core.cache import cached
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.journal import Journal, StepRecord
from orchestrator.engines.steps import FEATURES, RECORDS, SHARDS, Arrays, Steps
from orchestrator.engines.store import SEAL, FolderStore

_RESULT = "result.npz"
_STEP = re.compile(r"[a-z]+-[0-9a-f]{20}")
# Only files with names like these are ever removed.
_OURS = re.compile(
    r"result\.npz|commands\.txt|dictionary|global|vFloors|\.[0-9a-f]{24}\.partial|[0-9a-f]{20}\.(htk|htk\.crc|jsonl|kept|pickle)"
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

    def run(self, kind: str, title: str, inputs: Iterable[object], compute: Callable[[str], Arrays]) -> Arrays:
        def afresh() -> Arrays:
            # A killed run may have left something there.
            _clear(self.root / name)
            return compute(name)

        name = f"{kind}-{fingerprint(*inputs)}"
        with nullcontext(StepRecord(title)) if name in self.used else self.journal.step(title) as record:
            stored, record.cached = cached(self.root / name / _RESULT, afresh, _pack, _unpack)
        self.used[name] = title
        return stored

    def make_features(self, title: str, files: Collection[str], write: Callable[[str, set[str]], None]) -> None:
        name, missing = f"extract-{fingerprint(tuple(files))}", self.missing(files)
        self.used_files.update(files)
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
        for kind in (FEATURES, SHARDS, RECORDS):
            for path in (self.root / kind).glob("*"):
                if f"{kind}/{path.name}".removesuffix(SEAL) not in self.used_files and _OURS.fullmatch(path.name):
                    path.unlink()


def _pack(arrays: Arrays) -> bytes:
    np.savez(buffer := io.BytesIO(), allow_pickle=False, **arrays)
    return buffer.getvalue()


def _unpack(data: bytes) -> Arrays:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        return dict(archive)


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
