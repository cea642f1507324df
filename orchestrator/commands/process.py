"""Settings of the whole process, which a library must leave to the program that it is in."""

import ctypes
import gc
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    # A run makes millions of small records and hardly any cycles.
    gc.set_threshold(1_000_000, 30, 30)
    # The workers use all cores, so BLAS would start its threads for nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # While it compiles, numba colours thousands of messages that it never shows.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    # Or each shard's memory goes back to the system, and the next has to ask for it page by page.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 8 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
