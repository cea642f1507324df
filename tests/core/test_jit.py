import os
import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core.groups import middle_values, ranges
from orchestrator.core.parallel import in_order
from tests.conftest import ROOT

KERNEL = """
import numpy as np
from orchestrator.core.jit import full, kernel
from shapes import shape

@kernel
def filled(size):
    return full((size.rows, size.columns), 1.5, np.float32)

print(filled(shape).tolist())
"""
SHAPES = "import collections\n{0} = collections.namedtuple('{0}', 'rows columns')\nshape = {0}(2, 1)\n"


def test_kernels_of_an_earlier_version_are_compiled_again(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNEL)
    settings = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    for name in ("Old", "Renamed"):
        (tmp_path / "shapes.py").write_text(SHAPES.format(name))
        done = subprocess.run([sys.executable, tmp_path / "kernels.py"], env=os.environ | settings, capture_output=True)
        assert done.stdout.strip() == b"[[1.5], [1.5]]", done.stderr[-200:]


@given(st.lists(st.lists(st.floats(-9, 9), max_size=5), min_size=1, max_size=5))
def test_each_group_has_its_own_median(groups):
    numbers = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    found = np.mean(middle_values(np.concatenate(groups)[::-1], numbers[::-1], len(groups)), axis=0)
    assert found.tolist() == [np.median(own) if own else np.inf for own in groups]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 4)), min_size=1))
def test_ranges_lie_end_to_end(pairs):
    assert ranges(*np.array(pairs).T).tolist() == [n for start, size in pairs for n in range(start, start + size)]


@given(st.permutations(range(6)))
def test_outcomes_come_back_in_order(numbers):
    assert "".join(in_order((number, "abcdef"[number]) for number in numbers)) == "abcdef"
