"""Short vectors of floats as values inside kernels, so that one instruction serves many small systems.

The compiler does not vectorise loops as short as those of a small Cholesky factorisation. With `LANES`
systems side by side, the scalar algorithm is written once on vectors, and its sums stay in registers.
LLVM splits each vector into the registers that the processor has.
"""

import math
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import exprel

# Four AVX2 registers: enough independent sums to hide the latency of a multiply-add.
LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
# Numba lets the compiler reorder an operation without flags, which would undo the rounding in `exp_minus`.
_FLAGS = ("contract",)
# exp(-r) for |r| <= log(2) / 2, as 1 + r q(r), so that it is exact at zero.
_QUOTIENT = Chebyshev.interpolate(lambda r: -exprel(-r), 8, domain=[-0.35, 0.35])
_EXP_SERIES = [1.0, *_QUOTIENT.convert(kind=Polynomial).coef.tolist()]


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


def _is_buffer(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


def _load(typing_context: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous array of shape (rows, LANES)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, types.intp), generate) if _is_buffer(array) else None


def _store(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.void(array, types.intp, _LANES), generate) if _is_buffer(array) else None


def _fill(typing_context: Any, number: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float64), generate


def _sqrt(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        form = ir.FunctionType(_VECTOR, [_VECTOR])
        root = cgutils.get_or_insert_function(builder.module, form, f"llvm.sqrt.v{LANES}f64")
        return builder.call(root, arguments)

    return _LANES(_LANES), generate


def _exp_minus(typing_context: Any, value: Any) -> Any:
    """exp(-x) for x >= 0, to about 1e-13. The cap on x keeps products clear of slow subnormal numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def constant(number: float) -> Any:
            return _VECTOR([number] * LANES)

        def multiply_add(left: Any, right: Any, addend: Any) -> Any:
            return builder.fadd(builder.fmul(left, right, flags=_FLAGS), addend, flags=_FLAGS)

        x, cap = arguments[0], constant(300.0)
        x = builder.select(builder.fcmp_ordered("<", x, cap), x, cap)
        # Adding 2^52 rounds to a whole number, and leaves the biased exponent of its power in the low bits.
        shift = constant(2.0**52 + 1023)
        shifted = multiply_add(x, constant(-1 / math.log(2)), shift)
        rest = multiply_add(builder.fsub(shifted, shift, flags=_FLAGS), constant(math.log(2)), x)
        # Even and odd powers are summed apart, which halves the chain of dependent operations.
        square, halves = builder.fmul(rest, rest, flags=_FLAGS), []
        for coefficients in _EXP_SERIES[-2::-2], _EXP_SERIES[::-2]:
            halves.append(constant(coefficients[0]))
            for coefficient in coefficients[1:]:
                halves[-1] = multiply_add(halves[-1], square, constant(coefficient))
        series = multiply_add(halves[1], rest, halves[0])
        integers = ir.VectorType(ir.IntType(64), LANES)
        bits = builder.shl(builder.bitcast(shifted, integers), integers([52] * LANES))
        return builder.fmul(series, builder.bitcast(bits, _VECTOR))

    return _LANES(_LANES), generate


def _define(instruction: str, *operators: Any) -> None:
    @intrinsic
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=_FLAGS)

        return _LANES(_LANES, _LANES), generate

    def choose(left, right):  # type: ignore[no-untyped-def]
        if left == right == _LANES:
            return lambda left, right: apply(left, right)  # type: ignore[call-arg]
        return None

    for each in operators:
        overload(each)(choose)


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
fill: Any = intrinsic(_fill)
sqrt: Any = intrinsic(_sqrt)
exp_minus: Any = intrinsic(_exp_minus)
_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)
