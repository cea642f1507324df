"""Muting what libraries in C print. Python writes to standard error by another way, and is still heard."""

import ctypes
import os
import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_lock, _users = threading.Lock(), 0

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


@contextmanager
def muted() -> Iterator[None]:
    """For libsndfile's MP3 decoder, which calls the first frames after any seek an error. Not on Windows."""
    _count(1)
    try:
        yield
    finally:
        _count(-1)


def _count(change: int) -> None:
    global _users
    with _lock:
        _users += change
        if streams := _streams():
            streams[0].value = streams[2] if _users else streams[1]


@cache
def _streams() -> tuple[ctypes.c_void_p, int | None, int] | None:
    """C's variable `stderr`, its value, and a stream that leads nowhere. In musl that variable cannot be changed."""
    if sys.platform != "darwin" and (sys.platform != "linux" or platform.libc_ver()[0] != "glibc"):
        return None
    library = ctypes.CDLL(None)
    library.fopen.restype = ctypes.c_void_p
    variable = ctypes.c_void_p.in_dll(library, "__stderrp" if sys.platform == "darwin" else "stderr")
    return (variable, variable.value, nowhere) if (nowhere := library.fopen(os.devnull.encode(), b"we")) else None
