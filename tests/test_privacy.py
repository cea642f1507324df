import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.conftest import ROOT


@pytest.mark.parametrize("module", ["autoseg_htk", "orchestrator.cli", "orchestrator.language.japanese"])
def test_telemetry_is_off_before_any_dependency_can_start(module):
    program = f"import os, sys, {module}; print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["1", "False"]


def test_telemetry_is_off_for_every_program_in_the_image():
    runtime = (ROOT / "docker/Dockerfile").read_text().partition(" AS runtime")[2].partition("\nFROM ")[0]
    assert any(line.startswith("ENV ") and "ORT_DISABLE_TELEMETRY=1" in line for line in runtime.splitlines())


LISTENER = """
import sys
calls = ("socket.connect", "socket.sendto", "socket.sendmsg", "socket.getaddrinfo", "socket.gethostbyname")
sys.addaudithook(lambda event, details: event in calls and details[1:] != (None,) and print(event, details))
from orchestrator.cli import main
for language, text in zip(sys.argv[3::2], sys.argv[4::2]):
    assert main([sys.argv[1], "--language", language, "--text", text, "-o", f"{sys.argv[2]}/{language}", "-q"]) == 0
"""


def test_a_run_in_any_language_opens_no_connection(tmp_path):
    """Python's own hook sees its sockets, and strace those of libraries in C."""
    for extra in ("pypinyin", "pyopenjtalk", "ko_pron", "thaiphon", "text2tashkeel"):
        if not find_spec(extra):
            pytest.skip("the extra `languages` is not installed")
    texts = ["en-us", "hello", "zh", "你好", "yue", "你好", "ja", "今日は", "ko", "안녕", "th", "สวัสดี", "ar", "مرحبا"]
    trace = (
        ["strace", "-f", "--seccomp-bpf", "-e", "trace=socket", "-o", tmp_path / "calls"]
        if shutil.which("strace")
        else []
    )
    command = [*trace, sys.executable, "-c", LISTENER, ROOT / "examples/corpus/low/01.flac", tmp_path, *texts]
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert not trace or "AF_INET" not in (tmp_path / "calls").read_text()
