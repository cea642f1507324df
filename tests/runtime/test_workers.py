"""Forked workers, which only a large corpus gets by itself."""

import os
import signal
import subprocess
import sys

import pytest

from tests.conftest import ROOT
from tests.runtime.test_rebuilds import processes, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")
PROGRAM = """
import signal
# A shell that runs the tests in the background has them ignore Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
from orchestrator.cli import program
from orchestrator.corpus import reader
from orchestrator.runtime import run
reader._WORTH_PROCESSES = run._WORTH_PROCESSES = 0
raise SystemExit(program())
"""


def start(out, jobs):
    command = [sys.executable, "-c", PROGRAM, "examples/corpus", "-o", out, "--engine", "embedded", "--jobs", str(jobs)]
    command.append("--verbose")
    return subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, start_new_session=True)


def finish(out, jobs):
    run = start(out, jobs)
    assert "52 segmented" in run.communicate(timeout=300)[1]
    return {path.relative_to(out): path.read_bytes() for path in (*out.glob("textgrids/*/*"), *out.glob("model/*"))}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return finish(tmp_path_factory.mktemp("alone"), 1)


@pytest.mark.parametrize(
    ("target", "number", "status", "message"),
    [
        ("all", signal.SIGINT, 130, "run the same command again"),
        ("all", signal.SIGTERM, 143, "run the same command again"),
        ("parent", signal.SIGKILL, -9, ""),
        ("worker", signal.SIGKILL, 1, "a worker was killed"),
    ],
)
def test_no_worker_outlives_a_run_and_it_resumes_to_the_same_bytes(alone, tmp_path, target, number, status, message):
    run = start(tmp_path, 3)
    next(line for line in run.stderr if line.startswith("  alignment"))
    workers = set(processes(run.pid)) - {run.pid}
    assert len(workers) == 3
    os.kill({"all": -run.pid, "parent": run.pid, "worker": min(workers)}[target], number)
    printed = run.communicate(timeout=120)[1]
    assert (run.wait(), message in printed, "ForkProcess" in printed) == (status, True, False), printed
    wait_for(lambda: not processes(run.pid))
    assert finish(tmp_path, 3) == alone
