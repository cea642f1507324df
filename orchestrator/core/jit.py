"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and run without the GIL so that threads use all cores."""
    # Sums may be reordered, which vectorises them, but infinities keep their meaning.
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"reassoc", "contract", "nsz", "arcp"},
        "error_model": "numpy",
    }
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the home folder is writable
        return cast(_Function, numba.njit(**options)(function))


@kernel
def start_runtime() -> None:
    """The first call of any kernel makes numba set itself up, which forked workers then inherit."""
