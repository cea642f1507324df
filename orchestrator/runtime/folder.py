"""The OUT folder: one run at a time, and no harm to what the user keeps there."""

import errno
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath
from types import TracebackType
from typing import Self

from filelock import FileLock, Timeout

from orchestrator.core.errors import AutosegError, UsageError
from orchestrator.core.files import add_suffix, partial_path, write_atomically
from orchestrator.runtime.manifest import Manifest, is_inside, read_manifest, write_manifest

_NOT_A_FILE = "not a file"
# A function stands for content that is too large to keep in memory. It may be called twice.
Content = bytes | Callable[[], bytes]


class OutputFolder:
    """Holds the folder's lock while it is entered, and explains any failure to write there."""

    def __init__(self, path: Path, *, corpus: Path | None) -> None:
        self.path = path
        self._corpus = corpus
        self._manifest = path / "steps" / "outputs.json"
        # The system releases this lock when its process dies, however that happens.
        self._lock = FileLock(path / "steps" / "lock", timeout=0, thread_local=False)

    def __enter__(self) -> Self:
        self._refuse_corpus(self.path)
        self._refuse_corpus(self._manifest.parent)
        try:
            self._manifest.parent.mkdir(parents=True, exist_ok=True)
            if not os.access(self.path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(self.path))
            self._lock.acquire()
        except Timeout:
            raise AutosegError(
                f"{self.path}: another run is writing here; wait for it to end, or choose another folder with -o"
            ) from None
        except OSError as error:
            raise self._explain(error) from error
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        self._lock.release()
        if isinstance(error, OSError) and (_is_full(error) or self._concerns(error)):
            raise self._explain(error) from error

    def publish(self, files: Iterable[tuple[str, Content]]) -> list[str]:
        """Make `files` the run's results, in place of the last run's. Returns a warning for each file of the user's."""
        contents = self._collect(files)
        before = read_manifest(self._manifest)
        ours, pending, warnings = self._plan(contents, before)
        after = Manifest(ours, complete=True)
        if after == before and not pending:
            partial_path(self._manifest).unlink(missing_ok=True)
            return warnings
        # Both the old and the new content are ours until the end, so a kill leaves no file of unknown origin.
        either = {name: sorted({*before.files.get(name, ()), *ours.get(name, ())}) for name in before.files | ours}
        write_manifest(self._manifest, Manifest(either, complete=False))
        if not before.complete:
            for name in before.files:
                with suppress(FileNotFoundError, NotADirectoryError):
                    partial_path(self.path / name).unlink()
        for name in sorted(before.files.keys() - ours.keys()):
            if not self._remove(name, before.files[name]):
                warnings.append(f"{name}: no longer a result, but kept because it was edited; delete it if you wish")
        # Where letter case is ignored, a removed file may have been a result under its old spelling.
        pending |= {name: data for name, data in contents.items() if not os.path.lexists(self.path / name)}
        for name, data in pending.items():
            write_atomically(self.path / name, _bytes(data))
        write_manifest(self._manifest, after)
        return warnings

    def intact(self) -> bool:
        """Whether the last `publish` ended and all of its files are still there, edited or not."""
        manifest = read_manifest(self._manifest)
        return manifest.complete and all((self.path / name).exists() for name in manifest.files)

    def _collect(self, files: Iterable[tuple[str, Content]]) -> dict[str, Content]:
        contents = dict(files)
        for name in contents:
            if not is_inside(name):
                raise AutosegError(f"{name}: would be written outside {self.path}; rename the recording")
        for top in {PurePosixPath(name).parts[0] for name in contents}:
            self._refuse_corpus(self.path / top)
        return contents

    def _plan(
        self, contents: dict[str, Content], before: Manifest
    ) -> tuple[dict[str, list[str]], dict[str, Content], list[str]]:
        """The next manifest's files, what must be written, and the warnings."""
        ours: dict[str, list[str]] = {}
        pending: dict[str, Content] = {}
        warnings = []
        for name, data in contents.items():
            wanted = hashlib.sha256(_bytes(data)).hexdigest()
            for place in _places(name):
                found = self._digest(place)
                if found in (None, wanted, *before.files.get(place, ())):
                    break
                # Remembered, so that the file is ours again if the edit is undone.
                ours[place] = before.files.get(place, [])
            ours[place] = [wanted]
            if found != wanted:
                pending[place] = data
            if place != name:
                why = "it was edited" if ours[name] else "autoseg-htk did not write it"
                warnings.append(f"{name}: kept because {why}; the new result is {place}. Delete yours to get ours")
        return ours, pending, warnings

    def _digest(self, name: str) -> str | None:
        path = self.path / name
        if path.is_file():
            return hashlib.sha256(path.read_bytes()).hexdigest()
        return _NOT_A_FILE if os.path.lexists(path) else None

    def _remove(self, name: str, hashes: list[str]) -> bool:
        """Remove a stale file and the folders that this empties. False if it is one of ours that was edited."""
        found = self._digest(name)
        if found in hashes:
            (self.path / name).unlink()
        elif found:
            return not hashes
        for folder in PurePosixPath(name).parents[:-1]:
            with suppress(OSError):
                (self.path / folder).rmdir()
        return True

    def _refuse_corpus(self, place: Path) -> None:
        if self._corpus and Path(os.path.realpath(place)).is_relative_to(os.path.realpath(self._corpus)):
            raise UsageError(
                f"{place}: this is inside the corpus, where nothing is ever written; choose another folder with -o"
            )

    def _concerns(self, error: OSError) -> bool:
        """Whether `error` is about a path in OUT that we may not, or cannot, write."""
        if not isinstance(error.filename, str | Path) or isinstance(error, FileNotFoundError):
            return False
        return Path(error.filename).absolute().is_relative_to(self.path.absolute())

    def _explain(self, error: OSError) -> AutosegError:
        if _is_full(error):
            return AutosegError(
                f"{self.path}: the disk is full ({error.strerror}); free some space and run the same command "
                "again to resume, or choose another folder with -o"
            )
        return AutosegError(
            f"{error.filename or self.path}: cannot be written ({error.strerror}); check the path and its "
            "permissions, or choose another folder with -o"
        )


def _bytes(content: Content) -> bytes:
    return content() if callable(content) else content


def _is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _places(name: str) -> Iterator[str]:
    """`name`, then names beside it. The suffix comes last so that `*.TextGrid` finds each recording once."""
    yield name
    for number in count(1):
        yield add_suffix(name, ".new" if number == 1 else f".new{number}")
