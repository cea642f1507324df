"""Files by which the tasks of one run hand things on. No other run reads them."""

import pickle
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.core.files import write_atomically


class Scratch(NamedTuple):
    folder: Path

    def save(self, name: str, value: object) -> None:
        write_atomically(self.folder / name, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))

    def load(self, name: str) -> Any:
        return pickle.loads((self.folder / name).read_bytes())

    @lru_cache(maxsize=2)  # noqa: B019  It holds only a path.
    def shared(self, name: str) -> Any:
        """What is saved once and needed by every task. Each process loads it once."""
        return self.load(name)


@contextmanager
def open_scratch(steps: Path) -> Iterator[Scratch]:
    """Pickles can run code, so the folder has a new name each time. What a killed run has left is removed."""
    root = steps / "scratch"
    shutil.rmtree(root, ignore_errors=True)
    (folder := root / uuid.uuid4().hex).mkdir(parents=True)
    try:
        yield Scratch(folder)
    finally:
        shutil.rmtree(root, ignore_errors=True)
