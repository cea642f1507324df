import os
import subprocess
import sys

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
