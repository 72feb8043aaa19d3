"""The linear algebra of kriging from m neighbours, with `LANES` such systems side by side.

Work arrays have shape (rows, LANES). A matrix is its lower triangle, row after row, over the neighbours and
then the target.
"""

from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.compiled.jit import inline_kernel, kernel
from krigbench.numerics.compiled.lanes import LANES, fill, load, sqrt, store
from krigbench.numerics.vecchia.matern_sum import PLAIN_TRAITS


@kernel
def work_array(rows: int) -> Floats:
    """Uninitialised. Starts on a cache line, because a vector that straddles two is slow to load."""
    spare = np.empty(rows * LANES + 8)
    skip = (64 - np.intp(spare.ctypes.data) % 64) % 64 // 8
    return spare[skip : skip + rows * LANES].reshape(rows, LANES)


@inline_kernel
def step_between(own: Floats, i: int, j: int) -> tuple[Any, Any, Any]:
    """Of two points, whose coordinates open their `PLAIN_TRAITS` rows of `own`."""
    i, j = PLAIN_TRAITS * i, PLAIN_TRAITS * j
    dx, dy = load(own, i) - load(own, j), load(own, i + 1) - load(own, j + 1)
    return dx, dy, load(own, i + 2) - load(own, j + 2)


@kernel
def cholesky(matrix: Floats, m: int, nugget: float) -> None:
    """In place, with `nugget` added to the neighbours' variances, and reciprocals left on the diagonal.

    The last row becomes L⁻¹k, and then the target's variance given its neighbours, without its noise.
    """
    for j in range(m + 1):
        pivot_row = j * (j + 1) // 2
        pivot = load(matrix, pivot_row + j)
        for k in range(j):
            pivot -= load(matrix, pivot_row + k) * load(matrix, pivot_row + k)
        if j == m:
            store(matrix, pivot_row + j, pivot)
            return
        reciprocal = fill(1.0) / sqrt(pivot + fill(nugget))
        store(matrix, pivot_row + j, reciprocal)
        # Two rows at a time share their loads of the pivot row. An odd row out is paired with itself.
        for i in range(j + 1, m + 1, 2):
            upper = i * (i + 1) // 2
            lower = upper + i + 1 if i < m else upper
            first, second = load(matrix, upper + j), load(matrix, lower + j)
            for k in range(j):
                shared = load(matrix, pivot_row + k)
                first -= shared * load(matrix, upper + k)
                second -= shared * load(matrix, lower + k)
            store(matrix, upper + j, first * reciprocal)
            store(matrix, lower + j, second * reciprocal)


@kernel
def solve_lower(factor: Floats, m: int, right: Floats, solution: Floats) -> None:
    for i in range(m):
        row, rest = i * (i + 1) // 2, load(right, i)
        for k in range(i):
            rest -= load(factor, row + k) * load(solution, k)
        store(solution, i, rest * load(factor, row + i))


@kernel
def solve_upper(factor: Floats, m: int, right: Floats, solution: Floats) -> None:
    for i in range(m - 1, -1, -1):
        rest = load(right, i)
        for k in range(m - 1, i, -1):
            rest -= load(factor, k * (k + 1) // 2 + i) * load(solution, k)
        store(solution, i, rest * load(factor, i * (i + 1) // 2 + i))


@kernel
def multiply(matrix: Floats, weights: Floats, product: Floats) -> None:
    """The product of a symmetric matrix with u = (-weights, 1)."""
    m = len(weights)
    for i in range(m + 1):
        row = i * (i + 1) // 2
        own = fill(0.0) - load(weights, i) if i < m else fill(1.0)
        total = load(matrix, row + i) * own
        for k in range(i):
            entry = load(matrix, row + k)
            total -= entry * load(weights, k)
            store(product, k, load(product, k) + entry * own)
        store(product, i, total)


@kernel
def dots(vector: Floats, others: Floats, out: Floats, first: int, stride: int) -> None:
    """Products of `vector` with each vector stacked in `others`, into every `stride`-th row of `out`."""
    m = len(vector)
    for other in range(len(others) // m):
        total = fill(0.0)
        for k in range(m):
            total += load(vector, k) * load(others, other * m + k)
        store(out, first + other * stride, total)
