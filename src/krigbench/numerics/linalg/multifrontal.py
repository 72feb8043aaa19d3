"""Multifrontal Cholesky factorisation (Duff and Reid 1983), for one pattern that is factored many times.

Unlike `sparse_cholesky`, it reuses its memory, releases the GIL and can work in single precision, but it
needs a dissection and compiled kernels. It uses two threads, one on each side of the first cut.
"""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import FitError, NotPositiveDefiniteError
from krigbench.memory import require_memory
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.fronts import Fronts, Layout
from krigbench.numerics.linalg.kernel_blas import blas
from krigbench.threads import limit_threads, parallel_map, thread_count

# Fill that decays with distance would reach subnormal numbers, which slow some processors a hundredfold.
# The zeros of the matrix are raised by this share of a rounding error of its least diagonal entry.
FLOOR = 1e-5


class Multifrontal:
    """A[order][:, order] = L L' for the matrices of one `layout`. `values` holds the panels of L."""

    def __init__(
        self, layout: Layout, dtype: Any = np.float64, alternative: str = "use a sparser model, or 'vecchia'"
    ) -> None:
        sizes = layout.fronts.first_value[-1], layout.square_room
        needed = np.dtype(dtype).itemsize * float(sum(sizes))
        require_memory(needed, "the sparse Cholesky factor", alternative)
        self.layout, self.is_single = layout, dtype == np.float32
        self.values, self.squares = (np.empty(size, dtype) for size in sizes)
        self.logdet, self._factored = np.nan, False

    def factor(self, entries: Floats) -> Self:
        """Factor the matrix with these `Layout.values_of`, in place of the previous one."""
        layout, dtype = self.layout, self.values.dtype
        self.logdet, self._factored = np.nan, False
        if not np.isfinite(entries).all():
            raise NotPositiveDefiniteError("the sparse matrix to be factored holds NaN or infinity")
        self.values.fill(FLOOR * np.finfo(dtype).eps * entries[layout.diagonal].min())
        self.values[layout.slots] = entries

        def work(blocks: tuple[int, int]) -> bool:
            routines = blas(dtype, "potrf", "trsm", "syrk")
            return _factor(*blocks, layout.fronts, self.values, self.squares, *routines)

        failed = any(parallel_map(work, layout.sides))
        for _, stop in layout.sides:
            exchange(layout.fronts, stop - 1, self.values, self.squares, True)
        failed = failed or on_one_thread(work, layout.root)
        pivots = self.values[layout.slots[layout.diagonal]].astype(np.float64)
        if failed or not np.isfinite(pivots).all():
            raise NotPositiveDefiniteError(
                "the sparse matrix is not positive definite; try a larger nugget or a shorter range"
            )
        self.logdet, self._factored = 2 * float(np.log(pivots).sum()), True
        return self

    def solve(self, right: Floats) -> Floats:
        """A⁻¹ times the columns of `right`, which should be few."""
        self._require_factor()
        work = np.ascontiguousarray(right.T.take(self.layout.order, axis=1), np.float64)
        _solve(self.layout.fronts, self.values, work, np.empty((len(work), self.layout.tallest)))
        return work.take(self.layout.position, axis=1).T

    def give_up(self) -> Any:
        """`values`, to be overwritten. There are no more solves until the next `factor`."""
        self._require_factor()
        self._factored = False
        return self.values

    def _require_factor(self) -> None:
        if not self._factored:
            raise FitError("there is no sparse Cholesky factor: it failed, or was inverted or never computed")


def on_one_thread(work: Callable[[tuple[int, int]], Any], blocks: tuple[int, int]) -> Any:
    """Threaded BLAS rounds differently, which in single precision would show in the results."""
    with limit_threads(1) if thread_count() > 1 else nullcontext():
        return work(blocks)


@kernel
def shape_of(fronts: Fronts, block: int) -> tuple[int, int]:
    """The width of a block's panel, and the number of its rows below the diagonal block."""
    width = fronts.first_column[block + 1] - fronts.first_column[block]
    return width, fronts.first_row[block + 1] - fronts.first_row[block] - width


@kernel
def exchange(fronts: Fronts, block: int, values: Any, squares: Any, upwards: bool) -> None:
    """Add the lower triangle of a block's square to its parent's front, or else copy it from there."""
    parent, (width, below) = fronts.parent[block], shape_of(fronts, block)
    parent_width, parent_below = shape_of(fronts, parent)
    places = fronts.in_parent[fronts.first_row[block] + width :]
    for j in range(below):
        if places[j] < parent_width:
            front, start = values, fronts.first_value[parent] + places[j] * (parent_width + parent_below)
        else:
            front, start = (
                squares,
                fronts.square[parent] + (places[j] - parent_width) * parent_below - parent_width,
            )
        own = fronts.square[block] + j * below
        # Unsigned indices spare the test for counting from the end.
        if upwards:
            for i in range(j, below):
                front[np.uintp(start + places[np.uintp(i)])] += squares[np.uintp(own + i)]
        else:
            for i in range(j, below):
                squares[np.uintp(own + i)] = front[np.uintp(start + places[np.uintp(i)])]


@kernel
def _factor(
    first: int,
    stop: int,
    fronts: Fronts,
    values: Any,
    squares: Any,
    sizes: Any,
    scalars: Any,
    letters: Any,
    potrf: Any,
    trsm: Any,
    syrk: Any,
) -> bool:
    """Overwrite A with L in these blocks, and say whether that failed.

    The last block's square is left to be added to its parent.
    """
    m, k, lead, info = sizes.ctypes.data, sizes.ctypes.data + 4, sizes.ctypes.data + 8, sizes.ctypes.data + 12
    item, zero, lower = values.itemsize, scalars.ctypes.data, letters.ctypes.data
    one, minus, right, plain, transposed = zero + item, zero + 2 * item, lower + 1, lower + 2, lower + 3
    for block in range(first, stop):
        width, below = shape_of(fronts, block)
        sizes[0], sizes[1], sizes[2] = below, width, max(width + below, 1)
        top = values.ctypes.data + item * fronts.first_value[block]
        potrf(lower, k, top, lead, info)
        if sizes[3]:
            return True
        parent, is_leaf = fronts.parent[block], block == 0 or fronts.parent[block - 1] != block
        if parent >= 0 and parent != block + 1:
            # The first of two sides clears the square that both add to.
            side, start = shape_of(fronts, parent)[1], fronts.square[parent]
            for j in range(side):
                for i in range(j, side):
                    squares[np.uintp(start + j * side + i)] = 0
        if below:
            bottom, square = top + item * width, squares.ctypes.data + item * fronts.square[block]
            trsm(right, lower, transposed, plain, m, k, one, top, lead, bottom, lead)
            syrk(lower, plain, m, k, minus, bottom, lead, zero if is_leaf else one, square, m)
            if block < stop - 1:
                exchange(fronts, block, values, squares, below > 0)
    return False


@kernel
def _solve(fronts: Fronts, values: Any, work: Floats, local: Floats) -> None:
    """Overwrite each row b of `work` with L⁻¹ b, and that with L⁻ᵀ times it."""
    count = len(fronts.parent)
    for turn in range(2 * count):
        forwards = turn < count
        block = turn if forwards else 2 * count - 1 - turn
        width, below = shape_of(fronts, block)
        rows, height = fronts.rows[fronts.first_row[block] :], width + below
        for b in range(len(work)):
            for i in range(height):
                local[b, i] = work[b, np.uintp(rows[i])]
        for step in range(width):
            j = step if forwards else width - 1 - step
            pivot = fronts.first_value[block] + j * height + j
            for b in range(len(work)):
                if forwards:
                    known = local[b, j] = local[b, j] / values[pivot]
                    for i in range(1, height - j):
                        local[b, np.uintp(j + i)] -= known * values[np.uintp(pivot + i)]
                else:
                    total = 0.0
                    for i in range(1, height - j):
                        total += local[b, np.uintp(j + i)] * values[np.uintp(pivot + i)]
                    local[b, j] = (local[b, j] - total) / values[pivot]
        for b in range(len(work)):
            for i in range(height if forwards else width):
                work[b, np.uintp(rows[i])] = local[b, i]
