import hashlib
import json
import tarfile

import numpy as np
import pytest

from orchestrator import AutosegError
from orchestrator.refinement import saved
from tests.conftest import ROOT


def test_arrays_that_would_unpack_to_too_much_are_refused_unread(tmp_path, monkeypatch):
    with tarfile.open(ROOT / "tests/releases/0.2.0.tar.xz") as archive:
        archive.extractall(tmp_path, [m for m in archive if m.name.startswith("refine-gmm/model")], filter="data")
    index, arrays = (tmp_path / f"refine-gmm/model/refinement.{suffix}" for suffix in ("json", "npz"))
    with np.load(arrays) as stored:
        np.savez_compressed(arrays, **dict(stored), padding=np.zeros(1 << 20))
    digest = hashlib.sha256(arrays.read_bytes()).hexdigest()
    index.write_text(json.dumps(json.loads(index.read_text()) | {"arrays_sha256": digest}))
    monkeypatch.setattr(saved, "_LARGEST", 1 << 22)
    with pytest.raises(AutosegError, match=r"refinement\.npz is too large"):
        saved.load_refiner(index.parent)
