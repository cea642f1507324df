import errno
import io
import json
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from orchestrator.core.errors import AutosegError, UsageError
from orchestrator.core.files import partial_path, write_atomically
from orchestrator.runtime import folder as folder_module
from orchestrator.runtime.folder import OutputFolder
from tests.conftest import ROOT

FIRST = {"textgrids/a/1.TextGrid": b"one", "textgrids/b/2.TextGrid": b"two", "report.html": b"page"}
SECOND = {"textgrids/a/1.TextGrid": b"uno", "textgrids/c/3.TextGrid": b"tres", "report.html": b"page"}


def publish(out, files):
    with OutputFolder(out, corpus=None) as folder:
        return folder.publish(files.items())


def contents(out):
    found = {path.relative_to(out).as_posix(): path.read_bytes() for path in out.rglob("*") if path.is_file()}
    return {name: data for name, data in found.items() if name not in ("steps/lock", "steps/outputs.json")}


def intact(out):
    return OutputFolder(out, corpus=None).intact("report.html")


def test_threads_write_the_longest_name_and_use_up_a_killed_runs_leftover(tmp_path):
    path = tmp_path / ("é" * 127 + "x")
    partial_path(path).write_bytes(b"half")
    versions = [bytes([n]) * 50_000 for n in range(20)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda data: write_atomically(path, data), versions))
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() in versions


def test_only_differences_are_written_and_only_our_stale_files_go(tmp_path):
    assert not intact(tmp_path)
    publish(tmp_path, FIRST)
    (tmp_path / "textgrids/notes").write_bytes(b"mine")
    page = (tmp_path / "report.html").stat()
    assert publish(tmp_path, SECOND) == []
    assert contents(tmp_path) == SECOND | {"textgrids/notes": b"mine"}
    assert not (tmp_path / "textgrids/b").exists()
    assert (tmp_path / "report.html").stat().st_ino == page.st_ino
    assert intact(tmp_path)
    (tmp_path / "report.html").unlink()
    assert not intact(tmp_path)


def test_edits_are_kept_until_the_user_deletes_them(tmp_path):
    publish(tmp_path, FIRST)
    edits = {"textgrids/a/1.TextGrid": b"edited", "textgrids/b/2.TextGrid": b"edited too"}
    for name, data in edits.items():
        (tmp_path / name).write_bytes(data)
    assert intact(tmp_path)
    assert [warning.split(":")[0] for warning in publish(tmp_path, SECOND)] == list(edits)
    assert len(publish(tmp_path, SECOND)) == 1
    assert contents(tmp_path) == SECOND | edits | {"textgrids/a/1.TextGrid.new": b"uno"}
    for name in edits:
        (tmp_path / name).unlink()
    assert not intact(tmp_path)
    assert publish(tmp_path, SECOND) == []
    assert contents(tmp_path) == SECOND


@pytest.mark.parametrize("name", ["a", "é" * 127])
def test_files_of_the_user_are_not_overwritten_even_beside_ours(tmp_path, name):
    (tmp_path / name).write_bytes(b"theirs")
    assert "did not write" in publish(tmp_path, {name: b"ours"})[0]
    (beside,) = tmp_path.glob("*.new")
    beside.write_bytes(b"edited")
    publish(tmp_path, {name: b"newer"})
    assert sorted(contents(tmp_path).values()) == [b"edited", b"newer", b"theirs"]


@pytest.mark.parametrize("then", [FIRST, SECOND, {"report.html": b"other"}])
def test_a_kill_at_any_point_is_made_good(tmp_path, monkeypatch, then):
    class Killed(BaseException):
        pass

    def mortal(action):
        def step(*arguments, **options):
            # A dead process does not clean up, so every later step fails as well.
            if next(steps) >= lifetime:
                raise Killed
            return action(*arguments, **options)

        return step

    for lifetime in count():
        out, steps = tmp_path / str(lifetime), count()
        publish(out, FIRST)
        with OutputFolder(out, corpus=None) as folder, monkeypatch.context() as patch:
            for module, action in ((io, "FileIO"), (os, "replace"), (os, "unlink"), (os, "rmdir")):
                patch.setattr(module, action, mortal(getattr(module, action)))
            try:
                folder.publish(SECOND.items())
                break
            except Killed:
                pass
        assert not intact(out) or contents(out).items() >= FIRST.items()
        assert publish(out, then) == []
        assert contents(out) == then
        assert all(any(path.iterdir()) for path in out.rglob("*") if path.is_dir())
    assert lifetime > 8


@pytest.mark.parametrize("manifest", ["", "[]", '{"version": 1, "files": 3}'])
def test_a_damaged_manifest_loses_nothing(tmp_path, manifest):
    publish(tmp_path, FIRST)
    (tmp_path / "steps/outputs.json").write_text(manifest)
    publish(tmp_path, SECOND)
    assert contents(tmp_path).items() >= FIRST.items()


def test_a_newer_manifest_is_refused(tmp_path):
    write_atomically(tmp_path / "steps/outputs.json", json.dumps({"version": 2}).encode())
    with pytest.raises(AutosegError, match="newer"):
        publish(tmp_path, FIRST)


def test_nothing_is_written_into_the_corpus_or_outside(tmp_path):
    corpus = tmp_path / "textgrids"
    corpus.mkdir()
    (tmp_path / "link").symlink_to(corpus)
    for out in (corpus, tmp_path / "link/out", tmp_path):
        with pytest.raises(UsageError, match="inside the corpus"), OutputFolder(out, corpus=corpus) as folder:
            folder.publish(FIRST.items())
    assert not any(corpus.iterdir())
    with pytest.raises(AutosegError, match="outside"):
        publish(tmp_path / "out", {"textgrids/../../x": b""})


def test_a_second_run_is_refused_until_the_first_is_killed(tmp_path):
    code = (
        "import sys, pathlib; from orchestrator.runtime.folder import OutputFolder\n"
        "with OutputFolder(pathlib.Path(sys.argv[1]), corpus=None): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], cwd=ROOT, **pipes) as first:
        first.stdout.readline()
        with pytest.raises(AutosegError, match="another run"):
            publish(tmp_path, FIRST)
        first.kill()
    assert publish(tmp_path, FIRST) == []


def test_write_failures_are_explained_and_other_errors_are_not(tmp_path):
    def fail(number, *filename):
        with OutputFolder(tmp_path / "out", corpus=None):
            raise OSError(number, os.strerror(number), *filename)

    with pytest.raises(AutosegError, match="disk is full"):
        fail(errno.ENOSPC)
    with pytest.raises(AutosegError, match="features: cannot be written"):
        fail(errno.EROFS, str(tmp_path / "out/steps/features"))
    with pytest.raises(PermissionError):
        fail(errno.EACCES, str(tmp_path / "elsewhere"))
    (tmp_path / "file").touch()
    with pytest.raises(AutosegError, match="cannot be written"):
        publish(tmp_path / "file", FIRST)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_one_warning(tmp_path, monkeypatch, caplog, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr("orchestrator.runtime.folder.log", logging.Logger("own"))
    folder_module.log.addHandler(caplog.handler)
    with OutputFolder(tmp_path / "out", corpus=None) as folder:
        folder.publish([("a.txt", b"a")])
    assert (tmp_path / "out/a.txt").read_bytes() == b"a"
    assert ["no locks" in message for message in caplog.messages] == [True]
