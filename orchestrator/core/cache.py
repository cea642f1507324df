"""Keeping a result in a file for the next run, with a checksum, since a power cut can leave a file of zeros."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from orchestrator.core.files import write_atomically

_Value = TypeVar("_Value")


def cached(
    file: Path | None,
    compute: Callable[[], _Value],
    encode: Callable[[_Value], bytes],
    decode: Callable[[bytes], _Value],
) -> tuple[_Value, bool]:
    """The value in `file`, or else the computed one, which is then kept there; and whether it was found."""
    if file and (data := read_checked(file)) is not None:
        return decode(data), True
    value = compute()
    if file:
        data = encode(value)
        write_atomically(file, lambda: (data, checksum(data)))
    return value, False


def read_checked(file: Path) -> bytes | None:
    """What `cached` wrote, or None if the file is absent or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    return data if checksum(data := stored[:-8]) == stored[-8:] else None


def checksum(data: bytes) -> bytes:
    return b"%08x" % zlib.crc32(data)
