"""The entries of a sparse matrix's inverse that lie in the pattern of its Cholesky factor.

This is the recursion of Takahashi, Fagan and Chen (1973), one supernode at a time. It costs about
two factorisations, and gives exact variances and traces where one would otherwise simulate.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.memory import chunks, require_memory
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.sparse_cholesky import SparseCholesky
from krigbench.threads import run_blocks

BLOCK = 4096


class SelectedInverse:
    """Part of A⁻¹, for the matrix that `cholesky` holds now. Refactoring it later changes nothing here.

    Every entry of the analysed pattern is available, so put the pairs that you will need in it.
    """

    def __init__(self, cholesky: SparseCholesky) -> None:
        self._cholesky, self._layout = cholesky, cholesky.supernodes
        widths = np.diff(self._layout.first_column)
        below = np.diff(self._layout.first_row) - widths
        scratch = int((below * (below + widths)).max())
        require_memory(
            8.0 * (2 * self._layout.first_value[-1] + scratch), "selected inversion", "use a sparser model"
        )
        self._owner = np.repeat(np.arange(len(widths)), widths)
        self._position = np.argsort(cholesky.order)
        self._values = cholesky.factor_values()
        _invert(
            *self._layout,
            self._owner,
            self._values,
            np.empty(scratch),
            np.empty(below.max(), np.intp),
            np.zeros(4, np.int32),
            np.array([0.0, 1.0, -1.0]),
            np.frombuffer(b"LRNT", np.uint8),
            *_blas(),
        )

    def entries(self, rows: Ints, columns: Ints) -> Floats:
        """A⁻¹ at each (row, column)."""
        found = np.empty(len(rows))
        pairs = self._position[rows], self._position[columns]
        run_blocks(_entries, len(rows), 16 * BLOCK, *self._layout, self._owner, self._values, *pairs, found)
        if np.isnan(found).any():
            raise ValueError("an entry lies outside the pattern of the factor")
        return found

    def diagonal(self) -> Floats:
        everything = np.arange(self._cholesky.size)
        return self.entries(everything, everything)

    def trace_weights(self) -> Floats:
        """w such that trace(A⁻¹ B) = w @ `cholesky.values_of(B)` for symmetric B."""
        rows, columns = self._cholesky.rows, self._cholesky.columns
        return self.entries(rows, columns) * np.where(rows == columns, 1.0, 2.0)

    def variances(self, combinations: Any) -> Floats:
        """diag(B A⁻¹ B') for the sparse rows B.

        A row with a pair of columns outside the pattern costs a triangular solve instead, which is
        right only while `cholesky` still holds the same matrix.
        """
        given = sparse.csr_array(combinations)
        moved = sparse.csr_array(
            (given.data.copy(), self._position[given.indices], given.indptr), given.shape
        )
        moved.sum_duplicates()
        found = np.empty(given.shape[0])
        arrays = moved.indptr.astype(np.intp), moved.indices.astype(np.intp), moved.data.astype(float)
        run_blocks(_forms, len(found), BLOCK, *self._layout, self._owner, self._values, *arrays, found)
        outside = np.flatnonzero(np.isnan(found))
        for part in chunks(len(outside), 32 * self._cholesky.size):
            white = self._cholesky.whiten(given[outside[part]].toarray().T)
            found[outside[part]] = np.einsum("ij,ij->j", white, white)
        return found


@cache
def _blas() -> tuple[Any, ...]:
    """SciPy's routines, which take leading dimensions. As arguments, they leave the kernel cacheable."""
    routines = ("blas", "dtrsm", 11), ("blas", "dsymm", 12), ("blas", "dgemm", 13), ("lapack", "dpotri", 5)
    return tuple(
        ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * count)(
            get_cython_function_address(f"scipy.linalg.cython_{library}", name)
        )
        for library, name, count in routines
    )


@kernel
def _invert(
    first_column: Ints,
    first_row: Ints,
    first_value: Ints,
    rows: Ints,
    owner: Ints,
    values: Floats,
    scratch: Floats,
    places: Ints,
    sizes: Any,
    scalars: Any,
    letters: Any,
    trsm: Any,
    symm: Any,
    gemm: Any,
    potri: Any,
) -> None:
    """Overwrite L with S = A⁻¹, last supernode first.

    With Y = L₂₁ L₁₁⁻¹, the supernode's blocks are S₂₁ = -S₂₂ Y and S₁₁ = (L₁₁ L₁₁')⁻¹ - Y' S₂₁.
    """
    # Fortran takes every argument by address.
    m, k, lead, info = sizes.ctypes.data, sizes.ctypes.data + 4, sizes.ctypes.data + 8, sizes.ctypes.data + 12
    zero, one, minus = scalars.ctypes.data, scalars.ctypes.data + 8, scalars.ctypes.data + 16
    left = lower = letters.ctypes.data
    right, plain, transposed = left + 1, left + 2, left + 3
    for node in range(len(first_column) - 2, -1, -1):
        width = first_column[node + 1] - first_column[node]
        height = first_row[node + 1] - first_row[node]
        below = height - width
        sizes[0], sizes[1], sizes[2] = below, width, height
        top = values.ctypes.data + 8 * first_value[node]
        if below == 0:
            potri(lower, k, top, lead, info)
            continue
        tail = rows[first_row[node] + width : first_row[node + 1]]
        _gather(first_column, first_row, first_value, rows, owner, values, tail, places, scratch)
        for j in range(width):
            source, target = values[first_value[node] + j * height + width :], scratch[(below + j) * below :]
            for i in range(below):
                target[i] = source[i]
        s22 = scratch.ctypes.data
        y, bottom = s22 + 8 * below * below, top + 8 * width
        trsm(right, lower, plain, plain, m, k, one, top, lead, y, m)
        potri(lower, k, top, lead, info)
        symm(left, lower, m, k, minus, s22, m, y, m, zero, bottom, lead)
        gemm(transposed, plain, k, k, m, minus, y, m, bottom, lead, one, top, lead)


@kernel
def _gather(
    first_column: Ints,
    first_row: Ints,
    first_value: Ints,
    rows: Ints,
    owner: Ints,
    values: Floats,
    tail: Ints,
    places: Ints,
    block: Floats,
) -> None:
    """Copy the lower triangle of S[tail, tail] from the later supernodes that hold it."""
    count, node = len(tail), -1
    for j in range(count):
        if owner[tail[j]] != node:
            node = owner[tail[j]]
            place = first_row[node] + tail[j] - first_column[node]
            for i in range(j, count):
                while rows[place] != tail[i]:
                    place += 1
                places[i] = place - first_row[node]
        height = first_row[node + 1] - first_row[node]
        source = values[first_value[node] + (tail[j] - first_column[node]) * height :]
        target, wanted = block[j * count + j :], places[j:]
        for i in range(count - j):
            target[i] = source[np.uintp(wanted[i])]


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
def _entries(
    start: int,
    stop: int,
    first_column: Ints,
    first_row: Ints,
    first_value: Ints,
    rows: Ints,
    owner: Ints,
    values: Floats,
    one: Ints,
    other: Ints,
    found: Floats,
) -> None:
    for pair in range(start, stop):
        row, column = max(one[pair], other[pair]), min(one[pair], other[pair])
        node = owner[column]
        low, high = first_row[node], first_row[node + 1]
        place = _find(rows, low, high, row)
        offset = first_value[node] + (column - first_column[node]) * (high - low) - low
        found[pair] = values[offset + place] if place >= 0 else np.nan


@kernel
def _forms(
    start: int,
    stop: int,
    first_column: Ints,
    first_row: Ints,
    first_value: Ints,
    rows: Ints,
    owner: Ints,
    values: Floats,
    bounds: Ints,
    indices: Ints,
    weights: Floats,
    found: Floats,
) -> None:
    """b' S b for sparse rows b with sorted indices; NaN where a pair lies outside the pattern."""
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
