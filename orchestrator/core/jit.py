"""How every kernel is compiled, and how kernels make arrays."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

_Function = TypeVar("_Function", bound=Callable[..., object])
_Shape = int | tuple[int, ...]
# Sums may be reordered, which vectorises them, but infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_ALIGNMENT = 64


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and run without the GIL so that threads use all cores."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the home folder is writable
        return cast(_Function, numba.njit(**_OPTIONS)(function))
    if hasattr(FunctionCache, "_load_overload"):
        compiled._cache.__class__ = _QuickCache
    return cast(_Function, compiled)


def inner_kernel(function: _Function) -> _Function:
    """As `kernel`, for a function that only kernels call and that makes no array. It takes less compiling."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}
    compiled = numba.njit(**options)(function)
    template = compiled.get_call_template
    # Or it is compiled again for each width of integer.
    compiled.get_call_template = lambda kinds, named: template(
        tuple(types.intp if isinstance(kind, types.Integer) else kind for kind in kinds), named
    )
    return cast(_Function, compiled)


class _QuickCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that its compiler needs, which takes half a second."""
        rtsys.initialize(context)
        try:
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, context)
        except (AttributeError, ImportError):
            # The index is of an earlier version, and names a class that has gone.
            self.flush()
        return None


def start_runtime() -> bool:
    """Make numba set itself up, which forked workers then inherit. True if it has no compiled kernels on disk yet."""
    first = cast(Any, _nothing)
    compiled = len(first.stats.cache_misses)
    first()
    return len(first.stats.cache_misses) > compiled


@kernel
def _nothing() -> None:
    pass


def _allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, given = signature.return_type, signature.args[0]
    several = isinstance(given, types.BaseTuple)
    sizes = zip(cgutils.unpack_tuple(builder, arguments[0]), given, strict=True) if several else [(arguments[0], given)]
    shape = [context.cast(builder, size, own, types.intp) for size, own in sizes]
    element = context.get_data_type(kind.dtype)
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
    for size in reversed(shape):
        strides.insert(0, builder.mul(strides[0], size))
    memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], _ALIGNMENT)
    data = builder.bitcast(context.nrt.meminfo_data(builder, memory), element.as_pointer())
    array = context.make_array(kind)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=strides[1:], itemsize=strides[-1], meminfo=memory)
    if len(arguments) > 2:
        value = context.cast(builder, arguments[1], signature.args[1], kind.dtype)
        with cgutils.for_range(builder, array.nitems) as loop:
            context.pack_value(builder, kind.dtype, value, builder.gep(data, [loop.index]))
    return array._getvalue()


def _array_type(shape: Any, dtype: Any) -> Any:
    return types.Array(dtype.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")


def _empty(_: Any, shape: Any, dtype: Any) -> Any:
    return _array_type(shape, dtype)(shape, dtype), _allocate


def _full(_: Any, shape: Any, value: Any, dtype: Any) -> Any:
    return _array_type(shape, dtype)(shape, value, dtype), _allocate


# As numpy's, in a kernel. Those are compiled anew for each kind of arguments, which takes seconds in all.
empty = cast(Callable[[_Shape, DTypeLike], NDArray[Any]], intrinsic(_empty))
full = cast(Callable[[_Shape, float, DTypeLike], NDArray[Any]], intrinsic(_full))
