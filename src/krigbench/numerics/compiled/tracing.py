"""Loops, variables and arrays for kernels that work on `lanes`.

A `Traced` function runs once, at compile time, and each operation on a `Value` writes an instruction. So its
own `for` and `if` are resolved then, which is how a tile of sums is unrolled into registers, and those that
must happen at run time are `loop` and `when`. What changes inside either must be a `Variable`, or in memory.
It leaves no types to infer and one function to optimise, so it compiles several times faster than numba's
kernels do. Those remain the choice for code that branches, or that the compiler can vectorise by itself.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Self

from llvmlite import ir

from krigbench.numerics.compiled.lanes import (
    INTEGER,
    LANES,
    REAL,
    Operand,
    Value,
    call,
    lanes_of,
    shuffle,
    side_by_side,
    trace,
    value_of,
)

CACHE_LINE = 64


class Variable(Value):
    """A value that `set`, `+=` and `-=` change in place. It keeps the type of its first value."""

    def __init__(self, first: Operand) -> None:
        kind = value_of(first).code.type
        with trace.builder.goto_entry_block():
            self._slot = trace.builder.alloca(kind)
        self.set(first)

    @property
    def code(self) -> Any:
        return trace.builder.load(self._slot)

    @property
    def now(self) -> Value:
        return Value(self.code)

    def set(self, value: Operand) -> Self:
        trace.builder.store(value_of(value).code, self._slot)
        return self

    def __iadd__(self, other: Operand) -> Self:
        return self.set(self + other)

    def __isub__(self, other: Operand) -> Self:
        return self.set(self - other)


@dataclass(frozen=True)
class Vectors:
    """Memory whose entries are `lanes` floats each, which is a power of two."""

    pointer: Any
    lanes: int = LANES

    @classmethod
    def at(cls, address: Any, lanes: int = LANES) -> Self:
        return cls(trace.builder.bitcast(address, ir.VectorType(REAL, lanes).as_pointer()), lanes)

    @property
    def floats(self) -> "Array":
        """The same memory, number by number."""
        return Array(trace.builder.bitcast(self.pointer, REAL.as_pointer()), [])

    def after(self, count: Operand) -> "Vectors":
        return Vectors(trace.builder.gep(self.pointer, [value_of(count).code]), self.lanes)

    def __getitem__(self, index: Operand) -> Value:
        return Value(trace.builder.load(self.after(index).pointer, align=8))

    def __setitem__(self, index: Operand, value: Operand) -> None:
        trace.builder.store(lanes_of(value, self.lanes).code, self.after(index).pointer, align=8)


@dataclass(frozen=True)
class Array:
    """A contiguous argument of floats or integers. Nothing checks its bounds."""

    pointer: Any
    shape: list[Value]

    @property
    def vectors(self) -> Vectors:
        return Vectors.at(self.pointer)

    def __getitem__(self, indices: Operand | tuple[Operand, ...]) -> Value:
        """Where an index has lanes, each lane reads its own entry."""
        flat = self._flat(indices)
        if flat.lanes:
            return side_by_side([self[flat.lane(lane)] for lane in range(flat.lanes)], flat.lanes)
        entry = trace.builder.load(trace.builder.gep(self.pointer, [flat.code]))
        return Value(trace.builder.sext(entry, INTEGER) if isinstance(entry.type, ir.IntType) else entry)

    def run(self, first: Value, count: int) -> list[Value]:
        """An even `count` of floats from each lane's `first` on. Reading them in pairs saves shuffles."""
        builder, pair = trace.builder, ir.VectorType(REAL, 2).as_pointer()
        starts = [builder.gep(self.pointer, [first.lane(lane).code]) for lane in range(first.lanes)]
        found = []
        for k in range(count // 2):
            pairs = [
                builder.load(builder.gep(builder.bitcast(at, pair), [INTEGER(k)]), align=8) for at in starts
            ]
            even, odd = _end_to_end(pairs[::2]), _end_to_end(pairs[1::2])
            for side in range(2):
                places = [side + lane + lane % 2 * (first.lanes - 1) for lane in range(first.lanes)]
                found.append(Value(shuffle(even, odd, places)))
        return found

    def __setitem__(self, indices: Operand | tuple[Operand, ...], value: Operand) -> None:
        trace.builder.store(value_of(value).code, trace.builder.gep(self.pointer, [self._flat(indices).code]))

    def _flat(self, indices: Operand | tuple[Operand, ...]) -> Value:
        """A single index counts through the whole array."""
        flat, *others = indices if isinstance(indices, tuple) else (indices,)
        for length, index in zip(self.shape[1:], others, strict=False):
            flat = flat * length + index
        return value_of(flat)


def _end_to_end(vectors: list[Any]) -> Any:
    if len(vectors) == 1:
        return vectors[0]
    left, right = _end_to_end(vectors[: len(vectors) // 2]), _end_to_end(vectors[len(vectors) // 2 :])
    return shuffle(left, right, list(range(2 * left.type.count)))


def scratch(count: Operand, lanes: int = LANES) -> Vectors:
    """Zeros that last until the kernel returns. Ask for them outside any `loop` or `when`."""
    builder, size = trace.builder, (value_of(count) * (8 * lanes) + CACHE_LINE).code
    memory = call("calloc", ir.IntType(8).as_pointer(), size, INTEGER(1))
    address = Value(builder.ptrtoint(memory, INTEGER))
    with when(address.equals(0)):
        finish(status=1)
    trace.allocations.append(memory)
    # A vector that straddles two cache lines is slow to load.
    skip = -address & (CACHE_LINE - 1)
    return Vectors.at(builder.gep(memory, [skip.code]), lanes)


def loop(first: Operand, stop: Operand | None = None, step: int = 1) -> Iterator[Value]:
    """As `range`, at run time. Its body cannot `break` or `return`."""
    builder, index = trace.builder, Variable(0 if stop is None else first)
    limit = Value(value_of(first if stop is None else stop).code)
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    builder.cbranch((index < limit if step > 0 else index > limit).code, body, after)
    builder.position_at_end(body)
    yield index.now
    index += step
    builder.branch(test)
    builder.position_at_end(after)


def when(condition: Value) -> AbstractContextManager[None]:
    """As `if`, at run time, on a condition without lanes."""
    return trace.builder.if_then(condition.code)


def finish(status: int) -> None:
    for memory in trace.allocations:
        call("free", ir.VoidType(), memory)
    trace.builder.ret(INTEGER(status))
