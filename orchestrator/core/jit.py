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
        "no_cfunc_wrapper": True,
    }
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the home folder is writable
        return cast(_Function, numba.njit(**options)(function))


def start_runtime() -> bool:
    """Make numba set itself up, which forked workers then inherit. True if it has no compiled kernels on disk yet."""
    first = cast(Any, _nothing)
    compiled = len(first.stats.cache_misses)
    first()
    return len(first.stats.cache_misses) > compiled


@kernel
def _nothing() -> None:
    pass
