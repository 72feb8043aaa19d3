"""The passes of a Fourier transform on vectors, whose lanes hold as many separate transforms.

A pass reduces a polynomial modulo x^(rs) - c to r polynomials modulo x^s - c^(1/r), one for each root.
So it works in place, and a block needs one set of factors. The passes are written
as LLVM instructions, which compile far faster than the same arithmetic in Python.

They are numba intrinsics in either precision, so the doubles of `numerics.compiled.lanes` cannot serve.

Arrays are flat, and positions in them count vectors. A complex number is two vectors, the real one first.
"""

import cmath
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

VECTOR_BYTES = 32
# Every transform starts with this radix, and goes on with any of the others.
FIRST_RADIX = 4
RADICES = (5, 4, 3, 2)


@dataclass(frozen=True)
class _Real:
    """A vector whose arithmetic emits instructions."""

    builder: Any
    value: Any

    def _apply(self, instruction: str, other: "_Real | float") -> "_Real":
        operand = other.value if isinstance(other, _Real) else self.value.type(other)
        result = getattr(self.builder, instruction)(self.value, operand, flags=("contract",))
        return _Real(self.builder, result)

    def __add__(self, other: "_Real") -> "_Real":
        return self._apply("fadd", other)

    def __sub__(self, other: "_Real") -> "_Real":
        return self._apply("fsub", other)

    def __mul__(self, other: "_Real | float") -> "_Real":
        return self._apply("fmul", other)


_Complex = tuple[_Real, _Real]


class _Vectors:
    """An array inside an intrinsic."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any) -> None:
        self.builder, self.data = builder, context.make_array(kind)(context, builder, array).data
        self.bytes = kind.dtype.bitwidth // 8
        self.type = ir.VectorType(context.get_data_type(kind.dtype), VECTOR_BYTES // self.bytes)

    def _address(self, start: Any, stride: Any, count: int) -> Any:
        position = self.builder.add(start, self.builder.mul(stride, stride.type(count)))
        return self.builder.gep(self.builder.bitcast(self.data, self.type.as_pointer()), [position])

    def load(self, start: Any, stride: Any, count: int) -> _Real:
        return _Real(self.builder, self.builder.load(self._address(start, stride, count), align=self.bytes))

    def store(self, start: Any, stride: Any, count: int, real: _Real) -> None:
        self.builder.store(real.value, self._address(start, stride, count), align=self.bytes)

    def broadcast(self, start: Any, offset: int) -> _Real:
        """The number, not the vector, at `start + offset`, in every lane."""
        number = self.builder.load(self.builder.gep(self.data, [self.builder.add(start, start.type(offset))]))
        first = self.builder.insert_element(self.type(ir.Undefined), number, ir.IntType(32)(0))
        return _shuffle(_Real(self.builder, first), _Real(self.builder, first), [0] * self.type.count)


def _shuffle(first: _Real, second: _Real, lanes: list[int]) -> _Real:
    mask = ir.VectorType(ir.IntType(32), len(lanes))(lanes)
    return _Real(first.builder, first.builder.shuffle_vector(first.value, second.value, mask))


def _sum_and_difference(a: _Complex, b: _Complex) -> tuple[_Complex, _Complex]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


def _plus_and_minus_i(a: _Complex, b: _Complex) -> tuple[_Complex, _Complex]:
    return (a[0] - b[1], a[1] + b[0]), (a[0] + b[1], a[1] - b[0])


def _at_roots_of_unity(terms: list[_Complex]) -> list[_Complex]:
    """The values of a polynomial with 2, 4 or an odd number of terms."""
    radix = len(terms)
    if radix == 2:
        return list(_sum_and_difference(*terms))
    if radix == 4:
        even, odd = _sum_and_difference(*terms[::2]), _sum_and_difference(*terms[1::2])
        real, imaginary = _sum_and_difference(even[0], odd[0]), _plus_and_minus_i(even[1], odd[1])
        return [real[0], imaginary[0], real[1], imaginary[1]]
    half = range(1, radix // 2 + 1)
    sums, differences = zip(*(_sum_and_difference(terms[t], terms[-t]) for t in half), strict=True)

    def total(start: _Complex, parts: Any, weights: list[float]) -> _Complex:
        for part, weight in zip(parts, weights, strict=True):
            start = start[0] + part[0] * weight, start[1] + part[1] * weight
        return start

    values = [total(terms[0], sums, [1.0] * len(half))] * radix
    for j in half:
        roots = [cmath.exp(2j * cmath.pi * j * t / radix) for t in half]
        cosines = total(terms[0], sums, [root.real for root in roots])
        first = differences[0][0] * roots[0].imag, differences[0][1] * roots[0].imag
        sines = total(first, differences[1:], [root.imag for root in roots[1:]])
        values[j], values[-j] = _plus_and_minus_i(cosines, sines)
    return values


def _forward(terms: list[_Complex], factors: list[_Complex]) -> list[_Complex]:
    turned = [(x * c - y * s, y * c + x * s) for (x, y), (c, s) in zip(terms[1:], factors, strict=True)]
    return _at_roots_of_unity([terms[0], *turned])


def _backward(values: list[_Complex], factors: list[_Complex]) -> list[_Complex]:
    """The inverse of `_forward`, times the radix."""
    first, *rest = _at_roots_of_unity(values)
    return [
        first,
        *((x * c + y * s, y * c - x * s) for (x, y), (c, s) in zip(rest[::-1], factors, strict=True)),
    ]


def _outer_pass(backward: bool) -> Any:
    def outer(typing: Any, work: Any, real: Any, stride: Any, span: Any, factors: Any) -> Any:
        """Between `work` and the real terms, which are `stride` apart in `real`. The two may be one array."""

        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            work, real, factors = (_Vectors(context, builder, signature.args[i], given[i]) for i in (0, 1, 4))
            stride, span = given[2:4]
            zero, one, two = map(span.type, range(3))
            roots = _factors(factors, zero, FIRST_RADIX)
            gap, real_gap = builder.mul(span, two), builder.mul(span, stride)
            with cgutils.for_range(builder, span) as loop:
                start, real_start = builder.mul(loop.index, two), builder.mul(loop.index, stride)
                parts = start, builder.add(start, one)
                if backward:
                    for t, (x, _) in enumerate(_backward(_load(work, parts, gap, FIRST_RADIX), roots)):
                        real.store(real_start, real_gap, t, x)
                else:
                    first, *rest = (real.load(real_start, real_gap, t) for t in range(FIRST_RADIX))
                    turned = [(x * c, x * s) for x, (c, s) in zip(rest, roots, strict=True)]
                    _store(work, parts, gap, _at_roots_of_unity([(first, first * 0.0), *turned]))
            return context.get_dummy_value()

        return types.void(work, real, types.intp, types.intp, factors), generate

    return intrinsic(outer)


def _inner_pass(backward: bool) -> Any:
    def inner(typing: Any, work: Any, radix: Any, blocks: Any, span: Any, factors: Any, offset: Any) -> Any:
        """On `blocks` polynomials of `radix * span` terms, whose factors start at `offset`."""

        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            work, factors = (_Vectors(context, builder, signature.args[i], given[i]) for i in (0, 4))
            _, chosen, blocks, span, _, offset = given
            number = span.type
            gap = builder.mul(span, number(2))
            for radix in RADICES:
                wanted = builder.icmp_signed("==", chosen, number(radix))
                with builder.if_then(wanted), cgutils.for_range(builder, blocks) as block:
                    own = builder.add(offset, builder.mul(block.index, number(2 * radix - 2)))
                    roots = _factors(factors, own, radix)
                    first = builder.mul(block.index, builder.mul(gap, number(radix)))
                    with cgutils.for_range(builder, span) as loop:
                        start = builder.add(first, builder.mul(loop.index, number(2)))
                        parts = start, builder.add(start, number(1))
                        terms = _load(work, parts, gap, radix)
                        _store(work, parts, gap, (_backward if backward else _forward)(terms, roots))
            return context.get_dummy_value()

        return types.void(work, types.intp, types.intp, types.intp, factors, types.intp), generate

    return intrinsic(inner)


def _factors(factors: _Vectors, start: Any, radix: int) -> list[_Complex]:
    return [(factors.broadcast(start, 2 * t), factors.broadcast(start, 2 * t + 1)) for t in range(radix - 1)]


def _load(work: _Vectors, parts: tuple[Any, Any], gap: Any, radix: int) -> list[_Complex]:
    return [(work.load(parts[0], gap, t), work.load(parts[1], gap, t)) for t in range(radix)]


def _store(work: _Vectors, parts: tuple[Any, Any], gap: Any, terms: list[_Complex]) -> None:
    for t, term in enumerate(terms):
        for start, real in zip(parts, term, strict=True):
            work.store(start, gap, t, real)


def _transpose(
    typing: Any, source: Any, start: Any, stride: Any, target: Any, target_start: Any, target_stride: Any
) -> Any:
    """Copy a square of as many vectors as there are lanes, transposed."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        source, target = (_Vectors(context, builder, signature.args[i], given[i]) for i in (0, 3))
        lanes = source.type.count
        rows = [source.load(given[1], given[2], row) for row in range(lanes)]
        # Each round exchanges one bit of the row's number with the same bit of the lane's.
        for bit in (1 << power for power in range(lanes.bit_length() - 1)):
            low = [lane - bit + lanes if lane & bit else lane for lane in range(lanes)]
            rows = [
                _shuffle(rows[row & ~bit], rows[row | bit], [lane + (row & bit) for lane in low])
                for row in range(lanes)
            ]
        for row, vector in enumerate(rows):
            target.store(given[4], given[5], row, vector)
        return context.get_dummy_value()

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), generate


def _scale(typing: Any, work: Any, spectrum: Any, count: Any) -> Any:
    """Multiply `count` complex numbers by real ones."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        work, spectrum = (_Vectors(context, builder, signature.args[i], given[i]) for i in (0, 1))
        one = given[2].type(1)
        with cgutils.for_range(builder, given[2]) as loop:
            start, factor = builder.add(loop.index, loop.index), spectrum.load(loop.index, one, 0)
            for part in (0, 1):
                work.store(start, one, part, work.load(start, one, part) * factor)
        return context.get_dummy_value()

    return types.void(work, spectrum, types.intp), generate


first_pass, last_pass = _outer_pass(False), _outer_pass(True)
forward_pass, backward_pass = _inner_pass(False), _inner_pass(True)
transpose: Any = intrinsic(_transpose)
scale: Any = intrinsic(_scale)
