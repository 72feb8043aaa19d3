"""The entries of a sparse matrix's inverse that lie in the pattern of its Cholesky factor.

This is the recursion of Takahashi, Fagan and Chen (1973), one front at a time. It costs about
two factorisations, and gives exact variances and traces where one would otherwise simulate.
"""

from typing import Any

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.fronts import Fronts
from krigbench.numerics.linalg.kernel_blas import blas
from krigbench.numerics.linalg.multifrontal import Multifrontal, exchange, on_one_thread, shape_of
from krigbench.threads import parallel_map, run_blocks

BLOCK = 4096
# A symmetric product is formed in strips of this many columns, which leaves out most of its upper half.
STRIP = 128


class SelectedInverse:
    """Part of A⁻¹, written over the factor in `cholesky`, and good until that factors another matrix.

    Every entry of the analysed pattern is available, so put the pairs that you will need in it.
    """

    def __init__(self, cholesky: Multifrontal) -> None:
        self._layout = layout = cholesky.layout
        self._values = values = cholesky.give_up()
        panels = np.diff(layout.fronts.first_value)

        def work(blocks: tuple[int, int]) -> None:
            scratch = np.empty(panels[slice(*blocks)].max(), values.dtype)
            routines = blas(values.dtype, "trsm", "symm", "gemm", "potri")
            _invert(*blocks, layout.fronts, values, cholesky.squares, scratch, *routines)

        on_one_thread(work, layout.root)
        parallel_map(work, layout.sides)

    def entries(self, which: Ints | slice = slice(None)) -> Floats:
        """A⁻¹ at the layout's `rows[which]`, `columns[which]`."""
        return np.asarray(self._values.take(self._layout.slots[which]), np.float64)

    def trace_weights(self) -> Floats:
        """w such that trace(A⁻¹ B) = w @ `values_of(B)` for symmetric B."""
        weights = 2 * self.entries()
        weights[self._layout.diagonal] /= 2
        return weights

    def variances(self, combinations: Any) -> Floats:
        """diag(B A⁻¹ B') for the sparse rows B."""
        layout, given = self._layout, sparse.csr_array(combinations)
        moved = sparse.csr_array(
            (given.data.copy(), layout.position[given.indices], given.indptr), given.shape
        )
        moved.sum_duplicates()
        found = np.empty(given.shape[0])
        arrays = moved.indptr.astype(np.intp), moved.indices.astype(np.intp), moved.data.astype(float)
        run_blocks(_forms, len(found), BLOCK, layout.fronts, layout.owner, self._values, *arrays, found)
        if np.isnan(found).any():
            raise ValueError("a pair of columns lies outside the pattern of the factor")
        return found


@kernel
def _invert(
    start: int,
    stop: int,
    fronts: Fronts,
    values: Any,
    squares: Any,
    scratch: Any,
    sizes: Any,
    scalars: Any,
    letters: Any,
    trsm: Any,
    symm: Any,
    gemm: Any,
    potri: Any,
) -> None:
    """Overwrite L with S = A⁻¹ in these blocks, the last one first.

    With Y = L₂₁ L₁₁⁻¹, the block's panel is S₂₁ = -S₂₂ Y and S₁₁ = (L₁₁ L₁₁')⁻¹ - Y' S₂₁.
    """
    m, k, lead, n = sizes.ctypes.data, sizes.ctypes.data + 4, sizes.ctypes.data + 8, sizes.ctypes.data + 12
    item, zero, lower = values.itemsize, scalars.ctypes.data, letters.ctypes.data
    one, minus, left, right, plain, transposed = (
        zero + item,
        zero + 2 * item,
        lower,
        lower + 1,
        lower + 2,
        lower + 3,
    )
    for block in range(stop - 1, start - 1, -1):
        width, below = shape_of(fronts, block)
        height, first = width + below, fronts.first_value[block]
        sizes[0], sizes[1], sizes[2] = below, width, max(height, 1)
        top, y = values.ctypes.data + item * first, scratch.ctypes.data
        if below == 0:
            potri(lower, k, top, lead, n)
            continue
        exchange(fronts, block, values, squares, below == 0)
        for j in range(width):
            for i in range(below):
                scratch[np.uintp(j * below + i)] = values[np.uintp(first + j * height + width + i)]
        bottom, s22 = top + item * width, squares.ctypes.data + item * fronts.square[block]
        trsm(right, lower, plain, plain, m, k, one, top, lead, y, m)
        potri(lower, k, top, lead, n)
        symm(left, lower, m, k, minus, s22, m, y, m, zero, bottom, lead)
        for j in range(0, width, STRIP):
            sizes[1], sizes[3] = width - j, min(STRIP, width - j)
            of_y, of_s21, corner = (
                y + item * j * below,
                bottom + item * j * height,
                top + item * j * (height + 1),
            )
            gemm(transposed, plain, k, n, m, minus, of_y, m, of_s21, lead, one, corner, lead)


@kernel
def _find(rows: Ints, low: int, high: int, row: int) -> int:
    """Where `row` is in the sorted `rows[low:high]`, or -1."""
    if low < high and rows[low] == row:
        return low
    end = high
    while low < high:
        middle = (low + high) >> 1
        if rows[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low if low < end and rows[low] == row else -1


@kernel
def _forms(
    start: int,
    stop: int,
    fronts: Fronts,
    owner: Ints,
    values: Any,
    bounds: Ints,
    indices: Ints,
    weights: Floats,
    found: Floats,
) -> None:
    """b' S b for sparse rows b with sorted indices; NaN where a pair lies outside the pattern."""
    first_column, first_row, first_value, rows = fronts[:4]
    longest = 0
    for row in range(start, stop):
        longest = max(longest, bounds[row + 1] - bounds[row])
    places = np.empty(longest, np.intp)
    for row in range(start, stop):
        columns, weight = indices[bounds[row] : bounds[row + 1]], weights[bounds[row] : bounds[row + 1]]
        total, node, place = 0.0, -1, 0
        for j in range(len(columns)):
            if owner[columns[j]] != node:
                node = owner[columns[j]]
                place = first_row[node] + columns[j] - first_column[node] - 1
                for i in range(j, len(columns)):
                    place = _find(rows, place + 1, first_row[node + 1], columns[i])
                    if place < 0:
                        break
                    places[i] = place - first_row[node]
                if place < 0:
                    break
            height = first_row[node + 1] - first_row[node]
            offset = first_value[node] + (columns[j] - first_column[node]) * height
            inner = 0.5 * weight[j] * values[offset + places[j]]
            for i in range(j + 1, len(columns)):
                inner += weight[i] * values[offset + places[i]]
            total += 2 * weight[j] * inner
        found[row] = total if place >= 0 else np.nan
