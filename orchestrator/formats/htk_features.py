"""HTK's parameter files: a 12-byte header and rows of big-endian float32."""

import io
import os
import struct
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Frames
from orchestrator.core.errors import InputError

_HEADER = struct.Struct(">iihH")
_BASES = {"MFCC": 6, "FBANK": 7, "USER": 9, "PLP": 11}
_QUALIFIERS = {"E": 64, "D": 256, "A": 512, "Z": 2048, "0": 8192}
_COMPRESSED = 1024


class Header(NamedTuple):
    frames: int
    step: int
    dimensions: int
    kind: str


def format_features(frames: NDArray[np.floating], *, step: int, kind: str) -> bytes:
    base, *qualifiers = kind.split("_")
    code = _BASES[base] + sum(_QUALIFIERS[qualifier] for qualifier in qualifiers)
    return _HEADER.pack(len(frames), step, 4 * frames.shape[1], code) + frames.astype(">f4").tobytes()


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        return _parse_header(file.read(_HEADER.size), path)


def read_features(path: Path | str, start: int = 0, stop: int | None = None) -> Frames:
    """Frames start..stop as a (T, D) array."""
    # Every call to the system hands the GIL over, so there are as few as can be.
    with io.FileIO(path) as file:
        header = _parse_header(file.read(_HEADER.size), path)
        count, row = (header.frames if stop is None else stop) - start, 4 * header.dimensions
        # The header's own count may be damaged, and must not decide how much memory is taken.
        size = count * row if stop is not None else min(count * row, os.fstat(file.fileno()).st_size)
        if start:
            file.seek(start * row, os.SEEK_CUR)
        data = file.read(size)
    if len(data) < count * row:
        raise InputError(f"{path}: the features end early; delete the file and run again")
    return np.frombuffer(data, ">f4").reshape(-1, header.dimensions).astype(np.float32)


def _parse_header(data: bytes, path: Path | str) -> Header:
    frames, step, row, code = _HEADER.unpack(data) if len(data) == _HEADER.size else (0, 0, 0, 0)
    if frames < 0 or row <= 0 or row % 4 or not (kind := _kind(code)):
        raise InputError(f"{path}: not uncompressed HTK features; delete the file and run again")
    return Header(frames, step, row // 4, kind)


@cache
def _kind(code: int) -> str:
    bases = [name for name, value in _BASES.items() if value == code & 63 and not code & _COMPRESSED]
    return "_".join(bases + [name for name, bit in _QUALIFIERS.items() if bases and code & bit])
