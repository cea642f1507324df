"""Names for content, so that work is done again only when its inputs change."""

import dataclasses
import hashlib
import os
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

import htk_templates
from orchestrator.core.files import hash_file


def fingerprint(*values: object) -> str:
    """20 hex digits for arrays, lists, mappings, dataclasses and anything with a full `repr`, and for our own code."""
    digest = hashlib.sha256(_code())
    _feed(digest, values)
    return digest.hexdigest()[:20]


def _feed(digest: "hashlib._Hash", value: object) -> None:
    if isinstance(value, np.ndarray):
        digest.update(b"%c%d:" % (ord(value.dtype.char), value.size))
        digest.update(value.tobytes())
    elif isinstance(value, list | tuple):
        digest.update(b"[%d" % len(value))
        if set(map(type, value)) <= {str, int, float, bool}:
            digest.update(ascii(tuple(value)).encode())
        else:
            for item in value:
                _feed(digest, item)
    elif isinstance(value, Mapping):
        _feed(digest, [tuple(value), tuple(value.values())])
    elif dataclasses.is_dataclass(value):
        _feed(digest, [getattr(value, field.name) for field in dataclasses.fields(value)])
    else:
        digest.update(ascii(value).encode() + b",")


@cache
def numeric_versions() -> dict[str, str]:
    """The versions of the libraries that decode audio and compute."""
    return {name: version(name) for name in ("numpy", "scipy", "numba", "soundfile", "soxr")}


@cache
def _code() -> bytes:
    """A digest of the package's code, templates and data, any of which may change without its version number."""
    digest = hashlib.sha256(ascii(numeric_versions()).encode())
    walks = (*os.walk(Path(__file__).parents[1]), *os.walk(Path(htk_templates.__file__).parent))
    files = (f"{folder}/{name}" for folder, _, names in walks if not folder.endswith("__pycache__") for name in names)
    digest.update("".join(sorted(map(hash_file, files))).encode())
    return digest.digest()
