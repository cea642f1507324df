"""Names for content, so that work is done again only when its inputs change."""

import dataclasses
import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

import htk_templates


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
def _code() -> bytes:
    """Any change to the package may change results, whether or not its version number moved."""
    sources = [*Path(__file__).parents[1].rglob("*.py"), *Path(htk_templates.__file__).parent.glob("*.j2")]
    return hashlib.sha256(b"".join(sorted(path.read_bytes() for path in sources))).digest()
