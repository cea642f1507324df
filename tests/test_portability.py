"""Other people's machines: their HTK settings, their paths, their git, and systems that do not fork."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from orchestrator import Settings, align, segment
from orchestrator.core.install import install_command
from tests.conftest import ROOT

CORPUS = ROOT / "examples/corpus"


def test_htk_sees_none_of_the_users_settings(htk, tmp_path, monkeypatch):
    def build(name):
        training = {"embedded_passes": 1, "second_stage_passes": 1}
        settings = Settings(
            engine="htk", recipe="two-stage", training=training, corpus={"lexicon": CORPUS / "lexicon.txt"}
        )
        return segment(CORPUS / "low/01.flac", tmp_path / name, settings=settings).output / "model/models.mmf"

    plain = build("plain").read_bytes()
    (tmp_path / "mine.conf").write_text("LOFREQ = 1500\nSAVEBINARY = T\n")
    monkeypatch.setenv("HCONFIG", str(tmp_path / "mine.conf"))
    monkeypatch.setenv("HWAVEFILTER", "gunzip -c $")
    assert build("set").read_bytes() == plain
    features = {path: path.read_bytes() for path in (tmp_path / "set/steps").rglob("*.mmf")}
    subprocess.run([tmp_path / "set/steps/replay.sh"], check=True, capture_output=True)
    assert features and {path: path.read_bytes() for path in features} == features


def test_without_fork_the_results_are_the_same(trained, tmp_path, monkeypatch):
    monkeypatch.setattr("orchestrator.runtime.run._WORTH_PROCESSES", 0)
    monkeypatch.setattr("orchestrator.runtime.forks.sys", type("System", (), {"platform": "darwin"}))
    for name in ("fork", "sched_getaffinity"):
        monkeypatch.delattr(os, name, raising=False)
    result = segment(CORPUS, tmp_path, settings=Settings(engine="embedded", jobs=2))
    assert all(path.read_bytes() == result.textgrids[name].read_bytes() for name, path in trained.textgrids.items())


def test_times_are_written_to_a_tenth_of_a_millisecond(trained, tmp_path):
    result = align(CORPUS / "low/01.flac", tmp_path, model=trained.output, settings=Settings(engine="embedded"))
    times = [line.split()[-1] for line in result.textgrids["01"].read_text().splitlines() if "xmin" in line]
    assert len(times) > 20 and all(time.endswith("000") for time in times)


@pytest.mark.parametrize("can_shorten", [True, False])
def test_espeak_in_a_long_path_works_or_says_why_not(tmp_path, can_shorten):
    loader = pytest.importorskip("espeakng_loader")
    if can_shorten and sys.platform != "linux":
        pytest.skip("long paths are shortened on Linux only")
    deep = tmp_path / ("é" * 120)
    deep.symlink_to(Path(loader.get_data_path()))
    program = f"""
import espeakng_loader
from orchestrator.language import espeak, espeak_library
espeakng_loader.get_data_path = lambda: {str(deep)!r}
if not {can_shorten}:
    espeak_library.can_shorten_paths = lambda: False
print([len(espeak.Espeak("de", isolated=isolated).pronounce("Haus")[0]) for isolated in (False, True)])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "[3, 3]\n" if can_shorten else "install into a shorter folder" in done.stderr, done.stderr


def test_the_advice_on_an_extra_names_this_python(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my tools/bin/python")
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name)
    assert shlex.split(install_command("av")) == ["/my tools/bin/python", "-m", "pip", "install", "av"]
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert shlex.split(install_command("av")) == ["uv", "pip", "install", "--python", "/my tools/bin/python", "av"]


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="this is not a git clone")
def test_scripts_keep_their_line_ends_where_git_would_convert_them(tmp_path):
    files = [".ci/run", "docker/entrypoint.sh", "htk_templates/replay.sh.j2"]
    command = ["git", "-c", "core.autocrlf=true", "checkout-index", f"--prefix={tmp_path}/", *files]
    subprocess.run(command, cwd=ROOT, check=True)
    assert not any(b"\r" in (tmp_path / name).read_bytes() for name in files)
