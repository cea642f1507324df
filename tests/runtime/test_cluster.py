"""A real Dask scheduler and worker processes of our own, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest

from orchestrator.cli import main
from orchestrator.core.errors import EngineError
from orchestrator.runtime import cluster
from tests.conftest import ROOT, treat_as_large

distributed = pytest.importorskip("distributed", reason="the extra [cluster] is not installed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        file = folder / "scheduler.json"
        self.scheduler = self.start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start(self, program, *arguments):
        # In another folder than the run's, as on another machine.
        process = subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *arguments],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stderr=subprocess.DEVNULL,
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def worker(self):
        return self.start("dask_worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", ".")


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as stack:
        (tmp_path / "dask").mkdir()
        yield Cluster(tmp_path / "dask", stack)


def results(out):
    files = (path for top in ("textgrids", "model") for path in (out / top).rglob("*") if path.is_file())
    return {path.relative_to(out): path.read_bytes() for path in files}


def test_a_cluster_that_loses_a_busy_worker_gives_the_local_bytes(dask, engine_name, tmp_path):
    (tmp_path / "quick.toml").write_text("[training]\nembedded_passes = 2\nsecond_stage_passes = 1\n")
    words = ["examples/corpus", "--engine", engine_name, "--config", str(tmp_path / "quick.toml")]
    command = [sys.executable, "-m", "orchestrator", *words, "-o"]
    workers = {worker.pid: worker for worker in (dask.worker(), dask.worker())}
    subprocess.run([*command, tmp_path / "local"], cwd=ROOT, check=True)
    with distributed.Client(dask.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        pids = client.run(os.getpid)
        run = subprocess.Popen([*command, tmp_path / "cluster", "--scheduler", dask.address], cwd=ROOT)
        dask.stack.callback(run.kill)
        wait_for(lambda: any((tmp_path / "cluster/steps").glob("align-*/result.npz")))
        while not (busy := [address for address, tasks in client.processing().items() if tasks]):
            assert run.poll() is None
        workers[pids[busy[0]]].kill()
        assert run.wait(300) == 0
        assert len(client.nthreads()) == 1
    assert len(results(tmp_path / "local")) > 52
    assert results(tmp_path / "cluster") == results(tmp_path / "local")


def test_a_large_corpus_gives_the_local_bytes_and_report(dask, tmp_path, monkeypatch):
    dask.worker()
    treat_as_large(monkeypatch)
    monkeypatch.setattr(cluster, "_BUNDLES_PER_THREAD", 2)
    words, local, spread = [str(ROOT / "examples/corpus"), "--engine", "embedded", "-o"], tmp_path / "a", tmp_path / "b"
    assert main([*words, str(local), "--jobs", "1"]) == main([*words, str(spread), "--scheduler", dask.address]) == 0
    assert json.loads((spread / "run.json").read_bytes())["shards"]["count"] > 4
    assert results(spread) == results(local)
    assert (spread / "report.html").read_bytes() == (local / "report.html").read_bytes()


def test_many_tasks_go_in_bundles_and_come_back_in_order(dask, tmp_path):
    dask.worker()
    with distributed.Client(dask.address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
        with distributed.get_task_stream(client) as sent, cluster.cluster_workers(dask.address, shared=[]) as workers:
            assert list(workers.map(abs, range(0, -203, -1))) == list(range(203))
    assert 16 <= len(sent.data) <= 203 / 4


def test_what_can_go_wrong_on_a_cluster_is_explained(dask, tmp_path, monkeypatch):
    dask.worker()
    add_one = partial(sum, start=1)
    unshared = cluster.cluster_workers(dask.address, shared=[tmp_path / "absent"])
    with unshared as workers, pytest.raises(EngineError, match="absent: a worker cannot see this"):
        list(workers.map(add_one, [(1, 2)]))
    with cluster.cluster_workers(dask.address, shared=[tmp_path]) as workers:
        monkeypatch.setattr(cluster, "_IN_FLIGHT", 3)
        assert list(workers.map(add_one, [(n, n) for n in range(10)])) == [2 * n + 1 for n in range(10)]
        with monkeypatch.context() as patch, pytest.raises(EngineError, match="other versions"):
            patch.setattr(cluster, "_installation", lambda: "another")
            list(workers.map(add_one, [(1, 2)]))


def test_a_scheduler_that_is_not_there_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        # Bound but not listening, so the port is ours and refuses.
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main([str(ROOT / "examples/corpus"), "-o", str(tmp_path / "out"), "--scheduler", address]) == 1
    assert f"{address}: no Dask scheduler answers" in capsys.readouterr().err
