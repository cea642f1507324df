"""Names for content."""

import shutil
import subprocess
import sys

from tests.conftest import ROOT


def test_a_change_anywhere_in_the_code_changes_every_fingerprint(tmp_path):
    for package in ("orchestrator", "htk_templates"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    program = "from orchestrator.core.fingerprints import fingerprint; print(fingerprint())"
    seen = set()
    for file in ("orchestrator/api.py", "orchestrator/timing/placement.py", "htk_templates/dictionary.j2"):
        (tmp_path / file).write_text((tmp_path / file).read_text() + "\n")
        seen.add(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path))
    assert len(seen) == 3
