"""`lanes` as the processor's vector instructions, written in LLVM's language. These exist only in compiled code."""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, overload, register_model, type_callable

from operating_models.numerics.compiling import inlined

WIDTH = 16
"""The replicates in a block."""
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


class _VectorType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name=name)


class _ArrayType(types.Type):
    def __init__(self, ndim: int) -> None:
        self.ndim = ndim
        super().__init__(name=f"LaneArray{ndim}")


_lanes, _mask = _VectorType("Lanes"), _VectorType("LaneMask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _lanes else ir.VectorType(ir.IntType(1), WIDTH))


@register_model(_ArrayType)
class _ArrayModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        sizes = types.UniTuple(types.intp, kind.ndim)
        super().__init__(manager, kind, [("data", types.CPointer(types.float64)), ("shape", sizes)])


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """`value` as a vector, repeating it if it is a plain number."""
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_FLOATS, ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _elementwise(result: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's code generator for `emit(builder, *vectors)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, value, kind) for value, kind in pairs))

    return lambda *kinds: (result(*kinds), generate)


def _define(functions: tuple[Any, ...], operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach numba a binary operator on vectors, where one side may be a plain number."""
    typed = _elementwise(result, emit)
    apply = intrinsic(lambda _, left, right: typed(left, right))

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares this signature with the next
        return (lambda left, right: apply(left, right)) if operand in (left, right) else None

    for function in functions:
        overload(function)(choose)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


_define((operator.add, operator.iadd), _lanes, _lanes, _arithmetic("fadd"))
_define((operator.sub, operator.isub), _lanes, _lanes, _arithmetic("fsub"))
_define((operator.mul, operator.imul), _lanes, _lanes, _arithmetic("fmul"))
_define((operator.truediv, operator.itruediv), _lanes, _lanes, _arithmetic("fdiv"))
_define((operator.lt,), _lanes, _mask, _comparison("<"))
_define((operator.gt,), _lanes, _mask, _comparison(">"))
_define((operator.ge,), _lanes, _mask, _comparison(">="))
_define((operator.and_,), _mask, _mask, lambda builder, a, b: builder.and_(a, b))


def _reduce_any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


def _shift(name: str) -> Any:
    """Move the bits of each float between its exponent field and its lowest digits."""

    def emit(builder: Any, value: Any) -> Any:
        bits = getattr(builder, name)(builder.bitcast(value, _INTEGERS), ir.Constant(_INTEGERS, [52] * WIDTH))
        return builder.uitofp(bits, _FLOATS) if name == "lshr" else builder.bitcast(bits, _FLOATS)

    return intrinsic(lambda _, value: _elementwise(_lanes, emit)(value))


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _elementwise(_lanes, lambda builder, value: value)(number)


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `mask` holds, else `no`."""
    return _elementwise(_lanes, lambda builder, *values: builder.select(*values))(mask, yes, no)


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    """The smaller in each lane; `right` where either is NaN."""
    return _elementwise(_lanes, _extreme("<"))(left, right)


@intrinsic
def maximum(_: Any, left: Any, right: Any) -> Any:
    """The larger in each lane; `right` where either is NaN."""
    return _elementwise(_lanes, _extreme(">"))(left, right)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Whether `mask` holds in at least one lane."""
    return _elementwise(types.boolean, _reduce_any)(mask)


_digits_to_exponent, _biased_exponent = _shift("shl"), _shift("lshr")
# Adding this rounds to a whole number, and leaves that number plus the exponent bias in the lowest digits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_LN2 = math.log(2)
_LARGEST_EXPONENT = 700.0


def _polynomial(coefficients: list[float]) -> Any:
    """Estrin's scheme, lowest power first, as straight-line code. Horner's would wait on each step in turn."""
    add, multiply = _arithmetic("fadd"), _arithmetic("fmul")

    def emit(builder: Any, x: Any) -> Any:
        terms = [ir.Constant(_FLOATS, [coefficient] * WIDTH) for coefficient in coefficients]
        while len(terms) > 1:
            pairs = [terms[n : n + 2] for n in range(0, len(terms), 2)]
            terms = [add(builder, low, multiply(builder, high[0], x)) if high else low for low, *high in pairs]
            x = multiply(builder, x, x)
        return terms[0]

    return intrinsic(lambda _, x: _elementwise(_lanes, emit)(x))


_exp_series = _polynomial([1 / math.factorial(n) for n in range(13)])
_atanh_series = _polynomial([2 / n for n in range(1, 22, 2)])


@inlined
def exp_minus(x: Any) -> Any:
    """exp(-x) for x >= 0, as 2^n times a Taylor series. The C library's exp is not vectorised."""
    x = minimum(_LARGEST_EXPONENT, x)
    rounded = _ROUNDER - x * (1 / _LN2)
    remainder = (_ROUNDER - rounded) * _LN2 - x
    return _exp_series(remainder) * _digits_to_exponent(rounded)


@inlined
def log(x: Any) -> Any:
    """ln x for x > 0, as n ln 2 plus a series for the inverse hyperbolic tangent."""
    n = _biased_exponent(x * math.sqrt(2.0)) - 1023.0
    near_one = x * _digits_to_exponent(_ROUNDER - n)
    t = (near_one - 1.0) / (near_one + 1.0)
    return n * _LN2 + t * _atanh_series(t * t)


@inlined
def absolute(x: Any) -> Any:
    return maximum(0.0 - x, x)


@intrinsic
def view(_: Any, array: Any) -> Any:
    """See a C-contiguous float array, whose last axis has length `WIDTH`, as an array of `Lanes`.

    The view does not keep the array alive, so take it only of a kernel's own arguments.
    """
    if array.layout != "C" or array.dtype != types.float64:
        return None
    kind = _ArrayType(array.ndim - 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        return _make_view(context, builder, kind, source.data, cgutils.unpack_tuple(builder, source.shape)[:-1])

    return kind(array), generate


def _make_view(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    result = cgutils.create_struct_proxy(kind)(context, builder)
    result.data, result.shape = data, cgutils.pack_array(builder, shape)
    return result._getvalue()  # noqa: SLF001  # numba's documented way


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[Any]]:
    """The address that an index points at, and the sizes of the axes that it leaves."""
    array = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0])
    shape = cgutils.unpack_tuple(builder, array.shape)
    if isinstance(signature.args[1], types.BaseTuple):
        index = list(zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True))
    else:
        index = [(values[1], signature.args[1])]
    offset = cgutils.intp_t(0)
    for axis, size in enumerate(shape):
        offset = builder.mul(offset, size)
        if axis < len(index):
            offset = builder.add(offset, context.cast(builder, *index[axis], types.intp))
    return builder.gep(array.data, [builder.mul(offset, cgutils.intp_t(WIDTH))]), shape[len(index) :]


@type_callable(operator.getitem)
def _type_get(_: Any) -> Any:
    def infer(array: Any, index: Any) -> Any:
        if not isinstance(array, _ArrayType):
            return None
        left = array.ndim - (len(index) if isinstance(index, types.BaseTuple) else 1)
        return _ArrayType(left) if left else _lanes

    return infer


@type_callable(operator.setitem)
def _type_set(_: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, _ArrayType) else None


@type_callable(len)
def _type_len(_: Any) -> Any:
    return lambda array: types.intp if isinstance(array, _ArrayType) else None


@lower_builtin(operator.getitem, _ArrayType, types.Integer)
@lower_builtin(operator.getitem, _ArrayType, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, shape = _locate(context, builder, signature, values)
    if shape:
        return _make_view(context, builder, signature.return_type, address, shape)
    return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=8)


@lower_builtin(operator.setitem, _ArrayType, types.Integer, types.Any)
@lower_builtin(operator.setitem, _ArrayType, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, _ = _locate(context, builder, signature, values)
    value = _vector(context, builder, values[2], signature.args[2])
    builder.store(value, builder.bitcast(address, _FLOATS.as_pointer()), align=8)
    return context.get_dummy_value()


@lower_builtin(len, _ArrayType)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0])
    return builder.extract_value(array.shape, 0)
