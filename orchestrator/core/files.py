"""Paths, and writing a file so that it is either complete or not there."""

import hashlib
import io
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

from orchestrator.core.errors import UsageError

# Writers of one path share a temporary file, so they take turns.
_TURNS = tuple(threading.Lock() for _ in range(64))
_LONGEST_NAME = 255

AnyPath = str | os.PathLike[str]
Content = bytes | Callable[[], Iterable[bytes]]
"""A function gives, in pieces, what is too large to keep in memory. It may be called twice."""


def as_path(given: AnyPath, name: str) -> Path:
    """For an argument of the Python API."""
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise UsageError(f"{name}: this must be a path, not {given!r:.60}")
    return Path(given)


def add_suffix(name: str, suffix: str) -> str:
    """`name + suffix` for a POSIX path. A last part too long for a file system is cut, and ends in a hash."""
    folder, slash, base = name.rpartition("/")
    if len(os.fsencode(base + suffix)) > _LONGEST_NAME:
        whole = os.fsencode(base)
        base = f"{whole[:220].decode(errors='ignore')}~{hashlib.sha256(whole).hexdigest()[:8]}"
    return folder + slash + base + suffix


def is_inside(name: str) -> bool:
    """Whether a POSIX path stays inside the folder that it is relative to."""
    parts = set(name.split("/"))
    return bool(parts - {"", "."}) and not name.startswith("/") and ".." not in parts and "\0" not in name


def lies_in(path: AnyPath, folder: AnyPath) -> bool:
    """Whether it is that folder or inside it, once links are followed. Neither need exist."""
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def partial_path(path: Path) -> Path:
    """Where `path` is written before it gets its name.

    Always the same, so that a rerun uses up what a killed run left; and short, as the name may already be at the limit.
    """
    return path.with_name(_partial_name(path.name))


def _partial_name(name: str) -> str:
    return f".{hashlib.sha256(os.fsencode(name)).hexdigest()[:24]}.partial"


def hash_file(path: AnyPath) -> str:
    """Its SHA-256. `hashlib.file_digest` takes longer to set up than a small file takes to read."""
    digest = hashlib.sha256()
    with io.FileIO(path) as file:
        while data := file.read(1 << 18):
            digest.update(data)
    return digest.hexdigest()


def pieces_of(content: Content) -> Iterable[bytes]:
    return content() if callable(content) else [content]


def write_atomically(path: AnyPath, data: Content, *, sync: bool = False) -> None:
    """Create or replace `path` and its parents. Safe between threads, and when the process is killed."""
    # With strings and no buffer, since pathlib would take as long as the writing.
    folder, name = os.path.split(path)
    partial = os.path.join(folder, name := _partial_name(name))  # noqa: PTH118
    if not os.path.isdir(folder):  # noqa: PTH112  It never raises.
        Path(folder).mkdir(parents=True, exist_ok=True)
    with _TURNS[hash(name) % len(_TURNS)]:
        try:
            with io.FileIO(partial, "w") as file:
                for piece in (memoryview(piece) for piece in pieces_of(data)):
                    while piece:
                        piece = piece[file.write(piece) :]
                if sync:
                    os.fsync(file.fileno())
            os.replace(partial, path)  # noqa: PTH105
        except BaseException as error:
            Path(partial).unlink(missing_ok=True)
            if isinstance(error, OSError):
                error.filename, error.filename2 = str(path), None
            raise
