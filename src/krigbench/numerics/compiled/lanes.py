"""Short vectors as values inside kernels, so that one instruction serves many small systems.

The compiler does not vectorise loops as short as those of a small Cholesky factorisation. With `LANES`
systems side by side, the scalar algorithm is written once on vectors, and its sums stay in registers.
LLVM splits each vector into the registers that the processor has. `native` makes a kernel of such code.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Union

from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import exprel

# Two AVX2 registers, so that a tile of four sums hides the latency of a multiply-add.
LANES = 8
REAL, INTEGER = ir.DoubleType(), ir.IntType(64)
# Products and sums may fuse. Any reordering would undo the rounding in `exp_minus`.
_FLAGS = ("contract",)
# exp(-r) for |r| <= log(2) / 2, as 1 + r q(r), so that it is exact at zero.
_QUOTIENT = Chebyshev.interpolate(lambda r: -exprel(-r), 8, domain=[-0.35, 0.35])
_EXP_SERIES = [1.0, *_QUOTIENT.convert(kind=Polynomial).coef.tolist()]

Operand = Union["Value", float]
# The kernel that is being written. They are compiled one at a time, under a lock.
trace = SimpleNamespace(builder=None, allocations=[])


def _arithmetic(on_integers: str, on_reals: str = "") -> Callable[["Value", Operand], "Value"]:
    def apply(left: "Value", right: Operand) -> "Value":
        codes = _alike(left, right)
        if _is_real(codes[0]):
            return Value(getattr(trace.builder, on_reals)(*codes, flags=_FLAGS))
        no_overflow = ("nsw",) if on_integers in ("add", "sub", "mul") else ()
        return Value(getattr(trace.builder, on_integers)(*codes, flags=no_overflow))

    return apply


def _comparison(symbol: str) -> Callable[["Value", Operand], "Value"]:
    def apply(left: "Value", right: Operand) -> "Value":
        codes = _alike(left, right)
        compare = trace.builder.fcmp_ordered if _is_real(codes[0]) else trace.builder.icmp_signed
        return Value(compare(symbol, *codes))

    return apply


class Value:
    """A float, an integer or a condition, or `LANES` of them. A single one meets lanes as NumPy's would."""

    def __init__(self, code: Any) -> None:
        self._code = code

    @property
    def code(self) -> Any:
        return self._code

    @property
    def lanes(self) -> int:
        """Zero for a single number."""
        return int(self.code.type.count) if isinstance(self.code.type, ir.VectorType) else 0

    def lane(self, lane: Operand) -> "Value":
        return Value(trace.builder.extract_element(self.code, value_of(lane).code))

    def reinterpreted(self) -> "Value":
        """Lanes of floats as their bits, or of bits as their floats."""
        other = ir.VectorType(INTEGER if _is_real(self.code) else REAL, self.lanes)
        return Value(trace.builder.bitcast(self.code, other))

    __add__ = __radd__ = _arithmetic("add", "fadd")
    __mul__ = __rmul__ = _arithmetic("mul", "fmul")
    __sub__, __truediv__ = _arithmetic("sub", "fsub"), _arithmetic("", "fdiv")
    # These three serve only numbers that are not negative.
    __floordiv__, __mod__, __rshift__ = _arithmetic("udiv"), _arithmetic("urem"), _arithmetic("lshr")
    __lshift__, __and__, __or__ = _arithmetic("shl"), _arithmetic("and_"), _arithmetic("or_")
    __lt__, __gt__, __ge__, equals = _comparison("<"), _comparison(">"), _comparison(">="), _comparison("==")

    def __rsub__(self, other: float) -> "Value":
        return value_of(other) - self

    def __rtruediv__(self, other: float) -> "Value":
        return value_of(other) / self

    def __neg__(self) -> "Value":
        return self * -1

    def __invert__(self) -> "Value":
        return Value(trace.builder.not_(self.code))

    def __bool__(self) -> bool:
        raise TypeError("this is known only at run time; use `when` or `where`")


def value_of(number: Operand) -> Value:
    if isinstance(number, Value):
        return number
    return Value(INTEGER(number) if isinstance(number, int) else REAL(number))


def side_by_side(values: list[Value], lanes: int) -> Value:
    vector = ir.VectorType(values[0].code.type, lanes)(ir.Undefined)
    for lane, value in enumerate(values):
        vector = trace.builder.insert_element(vector, value.code, INTEGER(lane))
    return Value(vector)


def lanes_of(number: Operand, lanes: int = LANES) -> Value:
    """A single number in every lane."""
    if (value := value_of(number)).lanes or not lanes:
        return value
    first = side_by_side([value], lanes).code
    return Value(shuffle(first, first, [0] * lanes))


def shuffle(left: Any, right: Any, places: list[int]) -> Any:
    return trace.builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), len(places))(places))


def lane_numbers(lanes: int = LANES) -> Value:
    return Value(ir.VectorType(INTEGER, lanes)(list(range(lanes))))


def where(condition: Value, chosen: Operand, otherwise: Operand) -> Value:
    return Value(trace.builder.select(condition.code, *_alike(lanes_of(chosen, condition.lanes), otherwise)))


def at_most(value: Value, limit: Operand) -> Value:
    return where(value < limit, value, limit)


def at_least(value: Value, limit: Operand) -> Value:
    return where(value > limit, value, limit)


def call(name: str, returned: Any, *codes: Any) -> Any:
    """A function of LLVM's or of the C library's."""
    module, form = trace.builder.module, ir.FunctionType(returned, [code.type for code in codes])
    return trace.builder.call(module.globals.get(name) or ir.Function(module, form, name), codes)


def sqrt(value: Value) -> Value:
    kind = f"v{value.lanes}f64" if value.lanes else "f64"
    return Value(call(f"llvm.sqrt.{kind}", value.code.type, value.code))


def exp_minus(x: Value) -> Value:
    """exp(-x) for x >= 0, to about 1e-13. The cap on x keeps products clear of slow subnormal numbers."""
    x = at_most(x, 300.0)
    # Adding 2^52 rounds to a whole number, and leaves the biased exponent of its power in the low bits.
    shift = 2.0**52 + 1023
    shifted = x * (-1 / math.log(2)) + shift
    rest = (shifted - shift) * math.log(2) + x
    # Even and odd powers are summed apart, which halves the chain of dependent operations.
    even, odd = (polynomial(_EXP_SERIES[first::2], rest * rest) for first in range(2))
    return (odd * rest + even) * (shifted.reinterpreted() << 52).reinterpreted()


def polynomial(coefficients: list[Any], x: Value) -> Value:
    """The constant comes first."""
    total = value_of(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _is_real(code: Any) -> bool:
    return bool(getattr(code.type, "element", code.type) == REAL)


def _alike(*operands: Operand) -> list[Any]:
    values = [value_of(operand) for operand in operands]
    if any(_is_real(value.code) for value in values):
        values = [
            Value(trace.builder.sitofp(value.code, REAL)) if value.code.type == INTEGER else value
            for value in values
        ]
    lanes = max(value.lanes for value in values)
    return [lanes_of(value, lanes).code for value in values]
