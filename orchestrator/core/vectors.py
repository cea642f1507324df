"""Vectors for kernels: 32 numbers that each operation handles at once, in the widest registers that there are.

The compiler's own vectoriser keeps no sum in registers across a loop, finds no running sum or maximum, and is slow.
Only kernels can call the functions here, but for `padded`. A number beside a vector stands in each lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

LANES = 32
_INTEGER = ir.IntType(32)
_INTEGERS = ir.VectorType(_INTEGER, LANES)
_Function = TypeVar("_Function")
_Index = tuple[Any, ...]


class Vector:
    """While a kernel is compiled, its operators write the code that computes them."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _beside(self, other: "_Operand") -> Any:
        return other.value if isinstance(other, Vector) else self.value.type([float(other)] * LANES)

    def _apply(self, instruction: str, other: "_Operand") -> "Vector":
        return Vector(self.builder, getattr(self.builder, instruction)(self.value, self._beside(other)))

    def __add__(self, other: "_Operand") -> "Vector":
        return self._apply("fadd", other)

    def __sub__(self, other: "_Operand") -> "Vector":
        return self._apply("fsub", other)

    def __mul__(self, other: "_Operand") -> "Vector":
        return self._apply("fmul", other)

    def _greater(self, other: "_Operand") -> "Vector":
        a, b = self.value, self._beside(other)
        return Vector(self.builder, self.builder.select(self.builder.fcmp_ordered(">", a, b), a, b))

    def _shuffled(self, other: "_Operand", order: list[int]) -> "Vector":
        return Vector(self.builder, self.builder.shuffle_vector(self.value, self._beside(other), _INTEGERS(order)))

    def _running(self, combine: Callable[["Vector", "Vector"], "Vector"], neutral: float) -> "Vector":
        """Each half of a run of lanes passes its total on to the other, which needs few moves between registers."""
        for half in (1 << level for level in range(LANES.bit_length() - 1)):
            order = [lane // half * half - 1 if lane & half else LANES + lane for lane in range(LANES)]
            self = combine(self, self._shuffled(neutral, order))
        return self

    def _series(self, *factors: float) -> "Vector":
        """The polynomial with these factors, the highest power's first."""
        total = self * factors[0] + factors[1]
        for factor in factors[2:]:
            total = total * self + factor
        return total


_Operand = Vector | float | np.float32


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _as_vector(context: Any, builder: Any, value: Any, own: Any, kind: _VectorType) -> Vector:
    wanted = context.get_value_type(kind)
    if not isinstance(own, _VectorType):
        first = builder.insert_element(wanted(None), context.cast(builder, value, own, kind.dtype), _INTEGER(0))
        return Vector(builder, builder.shuffle_vector(first, first, _INTEGERS(None)))
    return Vector(builder, value if own == kind else builder.fpext(value, wanted))


def _widest(*kinds: Any) -> _VectorType | None:
    vectors = [kind for kind in kinds if isinstance(kind, _VectorType)]
    return max(vectors, key=lambda kind: kind.dtype.bitwidth, default=None)


def _writer(function: Callable[..., Any]) -> Callable[..., Any]:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, pairs = _widest(*signature.args), zip(arguments, signature.args, strict=True)
        result = function(*(_as_vector(context, builder, value, own, kind) for value, own in pairs if kind))
        return result.value if isinstance(result, Vector) else result

    return write


def _of_one(function: _Function, result: Callable[[Any], Any] = lambda kind: kind) -> _Function:
    write = _writer(cast(Any, function))
    return cast(_Function, intrinsic(lambda _, a: (result(a)(a), write)))


def _of_two(function: _Function, result: Callable[[Any], Any] = lambda kind: kind) -> _Function:
    write = _writer(cast(Any, function))
    return cast(_Function, intrinsic(lambda _, a, b: (result(_widest(a, b))(a, b), write)))


for _plain in (operator.add, operator.sub, operator.mul):
    for _operation in (_plain, getattr(operator, f"i{_plain.__name__}")):
        type_callable(_operation)(lambda _: lambda a, b: _widest(a) and _widest(a, b))
        lower_builtin(_operation, _VectorType, types.Any)(_writer(_plain))


@_of_two
def maximum(a: Vector, b: _Operand) -> Vector:
    return a._greater(b)


@_of_two
def later(values: Vector, first: _Operand) -> Vector:
    """Each value in the next lane, after `first`."""
    return values._shuffled(first, [LANES, *range(LANES - 1)])


@_of_one
def running_sum(values: Vector) -> Vector:
    return values._running(operator.add, -0.0)


@_of_one
def running_maximum(values: Vector) -> Vector:
    return values._running(Vector._greater, -math.inf)


@_of_one
def square_root(values: Vector) -> Vector:
    kind = ir.FunctionType(values.value.type, [values.value.type])
    function = cgutils.get_or_insert_function(values.builder.module, kind, f"llvm.sqrt.v{LANES}f32")
    return Vector(values.builder, values.builder.call(function, [values.value]))


@_of_one
def exp(values: Vector) -> Vector:
    """For float32 up to 88, to five digits or better. It gives no less than 1e-30."""
    builder, floats, values = values.builder, values.value.type, values._greater(-69.0)
    biased = builder.fptosi((values * (1 / math.log(2)) + 127.5).value, _INTEGERS)
    twos = Vector(builder, builder.sitofp(builder.sub(biased, _INTEGERS([127] * LANES)), floats))
    rest = (values - twos * math.log(2))._series(*(1 / math.factorial(power) for power in range(6, -1, -1)))
    return rest * Vector(builder, builder.bitcast(builder.shl(biased, _INTEGERS([23] * LANES)), floats))


@_of_one
def log(values: Vector) -> Vector:
    """For float32 from 1e-37, to its precision: that of the exponent, and a series for the rest."""
    builder, floats, shift = values.builder, values.value.type, _INTEGERS([23] * LANES)
    bits, root_half = builder.bitcast(values.value, _INTEGERS), int(np.float32(0.5**0.5).view(np.int32))
    twos = builder.ashr(builder.sub(bits, _INTEGERS([root_half] * LANES)), shift)
    rest = Vector(builder, builder.bitcast(builder.sub(bits, builder.shl(twos, shift)), floats))
    ratio = (rest - 1)._apply("fdiv", rest + 1)
    whole = Vector(builder, builder.sitofp(twos, floats)) * math.log(2)
    return (ratio * ratio)._series(2 / 7, 2 / 5, 2 / 3, 2) * ratio + whole


def _last(values: Vector) -> float:
    return values.builder.extract_element(values.value, _INTEGER(LANES - 1))


def _at_least(a: Vector, b: _Operand) -> int:
    return a.builder.bitcast(a.builder.fcmp_ordered(">=", a.value, a._beside(b)), ir.IntType(LANES))


def _total(values: Vector) -> float:
    for half in (LANES >> level for level in range(1, LANES.bit_length())):
        values += values._shuffled(0, [lane ^ half for lane in range(LANES)])
    return _last(values)


sum_of_lanes = _of_one(_total, lambda kind: kind.dtype)
last_lane = _of_one(_last, lambda kind: kind.dtype)
at_least = _of_two(_at_least, lambda _: types.uint32)
"""A bit for each lane in which the first is at least the second."""


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, indices = signature.args[0], zip(cgutils.unpack_tuple(builder, arguments[1]), signature.args[1], strict=True)
    places = [context.cast(builder, index, own, types.intp) for index, own in indices]
    places += [context.get_constant(types.intp, 0)] * (kind.ndim - len(places))
    first = cgutils.get_item_pointer(
        context, builder, kind, context.make_array(kind)(context, builder, arguments[0]), places
    )
    return builder.bitcast(first, context.get_value_type(_VectorType(kind.dtype)).as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_VectorType(array.dtype)(array, index), write) if array.layout == "C" else None


def _store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _as_vector(context, builder, arguments[2], values, _VectorType(array.dtype))
        builder.store(vector.value, _address(context, builder, signature, arguments), align=4)

    return (types.void(array, index, values), write) if array.layout == "C" else None


def _everywhere(_: Any, value: Any, dtype: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_vector(context, builder, arguments[0], value, signature.return_type).value

    return _VectorType(dtype.dtype)(value, dtype), write


load = cast(Callable[[NDArray[Any], _Index], Vector], intrinsic(_load))
"""The 32 elements from that index on, which must be inside the array. An index that is left off is 0."""
store = cast(Callable[[NDArray[Any], _Index, _Operand], None], intrinsic(_store))
everywhere = cast(Callable[[_Operand, DTypeLike], Vector], intrinsic(_everywhere))
"""A number in each lane. A vector is widened to that type."""


def padded(rows: NDArray[Any]) -> NDArray[Any]:
    """The rows end to end and then zeros, so that a vector can be loaded from each. It reaches into the next row."""
    return np.concatenate([rows.ravel(), np.zeros(LANES, rows.dtype)])
