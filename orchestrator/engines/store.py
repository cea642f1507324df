"""Where features are kept: in HTK files, or in memory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from orchestrator.core.arrays import Frames
from orchestrator.core.files import write_atomically
from orchestrator.formats.htk_features import Header, format_features, read_features, read_header


class Excerpt(NamedTuple):
    """Frames start..stop of a feature file."""

    file: str
    """A short ASCII path below the steps folder that depends only on the file's content."""
    start: int
    stop: int

    @property
    def frames(self) -> int:
        return self.stop - self.start


class FeatureStore(Protocol):
    def read(self, excerpt: Excerpt) -> Frames: ...

    def header(self, file: str) -> Header: ...

    def write(self, file: str, frames: Frames, *, step: int, kind: str) -> None: ...

    def has(self, file: str, size: int) -> bool:
        """Whether the file is there whole, which as an HTK file is `size` bytes."""


@dataclass(frozen=True, slots=True)
class FolderStore:
    """HTK files, which either engine and any worker can read."""

    root: Path

    def read(self, excerpt: Excerpt) -> Frames:
        return read_features(f"{self.root}/{excerpt.file}", excerpt.start, excerpt.stop)

    def header(self, file: str) -> Header:
        return read_header(self.root / file)

    def write(self, file: str, frames: Frames, *, step: int, kind: str) -> None:
        write_atomically(self.root / file, format_features(frames, step=step, kind=kind))

    def has(self, file: str, size: int) -> bool:
        try:
            return (self.root / file).stat().st_size == size
        except FileNotFoundError:
            return False


@dataclass(frozen=True, slots=True)
class MemoryStore:
    """For the native engine in one process."""

    files: dict[str, tuple[Header, Frames]] = field(default_factory=dict)

    def read(self, excerpt: Excerpt) -> Frames:
        return self.files[excerpt.file][1][excerpt.start : excerpt.stop].copy()

    def header(self, file: str) -> Header:
        return self.files[file][0]

    def write(self, file: str, frames: Frames, *, step: int, kind: str) -> None:
        self.files[file] = Header(len(frames), step, frames.shape[1], kind), np.asarray(frames, np.float32)

    def has(self, file: str, size: int) -> bool:
        return file in self.files
