"""The OUT folder: one run at a time, and no harm to what the user keeps there."""

import errno
import json
import logging
import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from types import TracebackType
from typing import Self

from filelock import FileLock, Timeout

from orchestrator.core.errors import AutosegError
from orchestrator.core.files import Content, partial_path, write_atomically
from orchestrator.core.ledger import Ledger
from orchestrator.runtime.manifest import CLAIMS, MANIFEST, RECORD, Claimed, Manifest, read_manifest, write_manifest
from orchestrator.runtime.placing import Placer

log = logging.getLogger(__name__)


class OutputFolder:
    """Holds the folder's lock while it is entered, and explains any failure to write there."""

    def __init__(self, path: Path, *, corpus: Path | None) -> None:
        self.path = path
        self._placer = Placer(path, corpus)
        self._manifest = path / MANIFEST
        # The system releases this lock when its process dies, however that happens.
        self._lock = FileLock(path / "steps" / "lock", timeout=0, thread_local=False)

    def __enter__(self) -> Self:
        self._placer.refuse_corpus(self.path)
        self._placer.refuse_corpus(self._manifest.parent)
        try:
            self._manifest.parent.mkdir(parents=True, exist_ok=True)
            if not os.access(self.path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(self.path))
            if _has_locks(Path(self._lock.lock_file)):
                self._lock.acquire()
            else:
                log.warning("warning: %s: its file system has no locks; see that no other run writes here", self.path)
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

    def open_to_workers(self) -> Placer:
        """From now on until `publish`, the results are incomplete, and workers may place theirs."""
        self._placer.keep_aside(RECORD)
        self._remove_record()
        write_manifest(self._manifest, self._before().files, complete=False)
        self._drop_claims()
        return self._placer

    def publish(
        self, files: Iterable[tuple[str, Content]], placed: Ledger[list[str]] | None = None, keep: str = ""
    ) -> list[str]:
        """Make `files` the run's results, with those that workers have `placed`, in place of the last run's.

        Earlier results in the folder `keep` stay as they are. Returns a warning for each file of the user's.
        """
        self._remove_record()
        contents, before = dict(files), self._before() if placed is None else read_manifest(self._manifest)
        (own, warnings), pending = self._placer.plan(contents, before.files)
        ours = placed or Ledger()
        ours.update(own)
        ours.update({name: own for name, own in before.files.items() if keep and name.startswith(f"{keep}/")})
        if before.complete and not pending and ours == before.files:
            partial_path(self._manifest).unlink(missing_ok=True)
            return warnings
        # Both the old and the new content are ours until the end, so a kill leaves no file of unknown origin.
        write_manifest(self._manifest, _either(before.files, ours) if before.files else ours, complete=False)
        self._drop_claims()
        stale = sorted(name for name in before.files if name not in ours)
        # Where letter case is ignored, a stale name may be a result under its old spelling.
        respelt = {name.lower(): name for name in ours if name not in contents} if stale else {}
        for name in stale:
            if not self._same(name, respelt.get(name.lower())) and not self._remove(name, before.files[name]):
                warnings.append(f"{name}: no longer a result, but kept because it was edited; delete it if you wish")
        pending |= {name: data for name, data in contents.items() if not os.path.lexists(self.path / name)}
        for name, data in pending.items():
            write_atomically(self.path / name, data)
        write_manifest(self._manifest, ours, complete=True)
        return warnings

    def intact(self, record: str) -> bool:
        """Whether the last `publish` ended, its `record` is as it wrote it, and its other files are all there."""
        files, complete = read_manifest(self._manifest)
        unchanged = complete and self._placer.digest(record) in files.get(record, ())
        return unchanged and all((self.path / name).exists() for name in files)

    def _remove_record(self) -> None:
        """Remove our run.json, edited or not, before it becomes untrue. Another program's stays."""
        try:
            ours = "autoseg-htk" in json.loads((self.path / RECORD).read_bytes())["versions"]
        except (ValueError, RecursionError):
            ours = bool(read_manifest(self._manifest).files.get(RECORD))
        except (OSError, KeyError, TypeError):
            return
        if ours:
            (self.path / RECORD).unlink()

    def _before(self) -> Manifest:
        """With what the workers of a run that was stopped had claimed, and without their half-written files."""
        before = read_manifest(self._manifest)
        for claim in (self.path / CLAIMS).glob("*.json"):
            claimed = read_manifest(claim).files
            before.files.update(_either({name: before.files.get(name, []) for name in claimed}, claimed))
        for name in () if before.complete else before.files:
            with suppress(FileNotFoundError, NotADirectoryError):
                partial_path(self.path / name).unlink()
        return before

    def _drop_claims(self) -> None:
        shutil.rmtree(self.path / CLAIMS, ignore_errors=True)

    def _same(self, name: str, other: str | None) -> bool:
        with suppress(OSError):
            return other is not None and (self.path / name).samefile(self.path / other)
        return False

    def _remove(self, name: str, hashes: list[str]) -> bool:
        """Remove a stale file and the folders that this empties. False if it is one of ours that was edited."""
        found = self._placer.digest(name)
        if found in hashes:
            (self.path / name).unlink()
        elif found:
            return not hashes
        for folder in PurePosixPath(name).parents[:-1]:
            with suppress(OSError):
                (self.path / folder).rmdir()
        return True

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


def _has_locks(file: Path) -> bool:
    """Lustre and NFS may be mounted without them, which filelock takes for another run or for a lack of rights."""
    if sys.platform == "win32":
        return True
    import fcntl

    probe = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
    finally:
        os.close(probe)
    return True


def _either(old: Claimed, new: Claimed) -> dict[str, list[str]]:
    both = dict(new.items())
    return both | {name: sorted({*hashes, *both.get(name, ())}) for name, hashes in old.items()}


def _is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
