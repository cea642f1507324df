"""Mounts and limits, as Linux shows them to a container."""

import pytest

from orchestrator.cli import main
from orchestrator.core import container
from tests.conftest import ROOT
from tests.corpora import write


@pytest.fixture
def system(tmp_path, monkeypatch):
    monkeypatch.setattr(container, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(container, "_CGROUPS", tmp_path / "groups")
    return lambda files: write(tmp_path, files)


@pytest.mark.parametrize(
    ("files", "most"),
    [
        ({"proc/cgroup": "0::/\n", "groups/cpu.max": "150000 100000\n", "groups/memory.max": "max\n"}, 2),
        ({"proc/cgroup": "0::/a/b\n", "groups/a/b/cpu.max": "max 100000\n", "groups/a/memory.max": str(1300 << 20)}, 3),
        ({"proc/cgroup": "0::/\n", "groups/memory.max": str(100 << 20)}, 1),
        (
            {
                "proc/cgroup": "3:cpu,cpuacct:/x\n",
                "groups/cpu/cpu.cfs_quota_us": "400",
                "groups/cpu/cpu.cfs_period_us": "100",
            },
            4,
        ),
        (
            {"proc/cgroup": "3:cpu:/\n", "groups/cpu/cpu.cfs_quota_us": "-1", "groups/cpu/cpu.cfs_period_us": "100"},
            float("inf"),
        ),
    ],
)
def test_the_workers_fit_the_limits(system, files, most):
    system(files)
    assert container.most_workers() == most


def test_the_image_writes_only_where_something_is_mounted(tmp_path, system, monkeypatch, capsys):
    monkeypatch.setenv(container.IN_IMAGE, "1")
    system({"proc/mountinfo": f"1 0 0:1 / / rw\n2 1 8:1 /x {tmp_path}/my\\040out rw\n"})
    file = ["align", str(ROOT / "examples/corpus/low/01.flac"), "--letters", "--engine", "embedded", "-o"]
    assert main([*file, str(tmp_path / "out")]) == 2
    assert f'-v "$PWD/out:{tmp_path}/out"' in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main([str(tmp_path / "corpus")]) == 2
    assert "nothing is mounted" in capsys.readouterr().err
    assert main([*file, str(tmp_path / "my out/a")]) == 0
