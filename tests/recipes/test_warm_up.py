import subprocess
import sys

from tests.conftest import ROOT

SCRIPT = """
import gc, sys
from numba.core.dispatcher import Dispatcher
from orchestrator import Settings, segment
from orchestrator.recipes.warm_up import WARM_UPS

def loaded():
    kernels = [k for k in gc.get_objects() if issubclass(type(k), Dispatcher) and "orchestrator" in k.__module__]
    return {(k.__name__, signature) for k in kernels for signature in k.signatures}

for warm_up in WARM_UPS:
    warm_up()
before = loaded()
segment(sys.argv[1], sys.argv[2], settings=Settings(engine="embedded", jobs=1))
print(len(before) > 8, sorted(name for name, _ in loaded() - before))
"""


def test_the_warm_ups_load_the_large_kernels_just_as_a_run_calls_them(tmp_path):
    command = [sys.executable, "-c", SCRIPT, ROOT / "examples/corpus", tmp_path]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "True ['_nothing']\n"
