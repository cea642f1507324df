"""Where features are kept: in HTK files, or in memory."""

import os
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from orchestrator.core.arrays import Frames
from orchestrator.core.cache import checksum
from orchestrator.core.files import write_atomically
from orchestrator.formats.htk_features import Header, format_features, read_features, read_header

SEAL = ".crc"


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
    def read(self, excerpt: Excerpt) -> Frames:
        """They must not be changed."""

    def header(self, file: str) -> Header: ...

    def write(self, file: str, frames: Frames, *, step: int, kind: str) -> None: ...

    def has(self, file: str) -> bool:
        """Whether the file is there, and undamaged."""

    def kept(self, key: Hashable, compute: Callable[[], Frames]) -> Frames:
        """What is worth keeping in memory, but not worth a file. It must not be changed."""


@dataclass(frozen=True, slots=True)
class FolderStore:
    """HTK files, which either engine and any worker can read."""

    root: Path
    earlier: "FolderStore | None" = None
    """What is there already is taken over, and not computed again."""

    def read(self, excerpt: Excerpt) -> Frames:
        return read_features(f"{self.root}/{excerpt.file}", excerpt.start, excerpt.stop)

    def header(self, file: str) -> Header:
        return read_header(self.root / file)

    def write(self, file: str, frames: Frames, *, step: int, kind: str) -> None:
        write_atomically(self.root / file, data := format_features(frames, step=step, kind=kind))
        self.seal(file, data)

    def seal(self, file: str, data: bytes) -> None:
        """Note the checksum of what the file should hold. HTK's format has no place for one."""
        (self.root / f"{file}{SEAL}").write_bytes(checksum(data))

    def has(self, file: str) -> bool:
        if os.access(seal := f"{self.root}/{file}{SEAL}", os.F_OK):
            with suppress(OSError):
                return Path(seal).read_bytes() == checksum((self.root / file).read_bytes())
        if self.earlier and self.earlier.has(file):
            write_atomically(self.root / file, (self.earlier.root / file).read_bytes())
            return True
        return False

    def kept(self, key: Hashable, compute: Callable[[], Frames]) -> Frames:
        return compute()


@dataclass(frozen=True, slots=True)
class MemoryStore:
    """For the native engine in one process."""

    earlier: FolderStore | None = None
    """What is there already is read, and not computed again."""
    files: dict[str, tuple[Header, Frames]] = field(default_factory=dict)
    _kept: dict[Hashable, Frames] = field(default_factory=dict)

    def read(self, excerpt: Excerpt) -> Frames:
        return self.files[excerpt.file][1][excerpt.start : excerpt.stop]

    def header(self, file: str) -> Header:
        return self.files[file][0]

    def write(self, file: str, frames: Frames, *, step: int, kind: str) -> None:
        self.files[file] = Header(len(frames), step, frames.shape[1], kind), np.ascontiguousarray(frames, np.float32)

    def has(self, file: str) -> bool:
        if file not in self.files and self.earlier and self.earlier.has(file):
            header = self.earlier.header(file)
            self.files[file] = header, self.earlier.read(Excerpt(file, 0, header.frames))
        return file in self.files

    def kept(self, key: Hashable, compute: Callable[[], Frames]) -> Frames:
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]
