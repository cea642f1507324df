"""Keeping what was read and reported of a shard for the next run. JSON would take as long as doing it again.

OUT may come from someone else, and a pickle can run any code. So only classes of plain records are loaded.
"""

import io
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from orchestrator.core.cache import checksum, read_checked
from orchestrator.core.files import write_atomically

_OURS = {
    "core.faults": "Fault FaultKind",
    "core.ledger": "Ledger",
    "core.segmentation": "Segment Segmentation Tier",
    "corpus.annotations": "Annotation Retyped",
    "corpus.guessed": "Guess",
    "corpus.records": "Corpus Recording Shard Skip Utterance",
    "corpus.sources": "Files Sources",
    "corpus.tally": "Tally",
    "formats.own_tiers": "OwnTier",
    "language.phones": "Phone PhoneClass PhoneSet",
    "language.words": "Pronunciation Word",
    "pipeline.results": "Account",
    "pipeline.shards": "Index",
    "report.overview": "Overview Ranked",
    "report.phones": "PhoneLengths",
    "runtime.output": "Output",
    "runtime.placing": "Placed",
    "settings.corpus": "CorpusSettings",
}
_ALLOWED = {(f"orchestrator.{module}", name) for module, names in _OURS.items() for name in names.split()}
_ALLOWED |= {("collections", "Counter"), ("numpy", "dtype"), ("numpy._core.numeric", "_frombuffer")}
_ALLOWED |= {(module, name) for module in ("pathlib", "pathlib._local") for name in ("PosixPath", "WindowsPath")}


class _Loader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ALLOWED:
            raise pickle.UnpicklingError(f"{module}.{name} is no plain record")
        return super().find_class(module, name)


def format_records(value: object) -> bytes:
    return pickle.dumps(value, 5)


def parse_records(data: bytes) -> Any:
    return _Loader(io.BytesIO(data)).load()


def keep_records(file: Path, value: object) -> None:
    data = format_records(value)
    write_atomically(file, lambda: (data, checksum(data)))


def kept_records(file: Path) -> Any:
    """None if the file is absent or damaged."""
    with suppress(pickle.UnpicklingError):
        return (data := read_checked(file)) and parse_records(data)
    return None
