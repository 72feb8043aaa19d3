"""Kriging of each target from its own few neighbours, with `LANES` such systems side by side.

Work arrays have shape (rows, LANES). A matrix is its lower triangle, row after row, over the m neighbours and
then the target. Only `_correlate` knows the covariance function.

With K the neighbours' correlations plus the nugget ratio on the diagonal, and k their correlations with the
target, the weights are b = K⁻¹k. Put u = (-b, 1), and let S be a derivative of the whole matrix. Then the
conditional variance has the derivative u'Su, and b has the derivative K⁻¹(Su)[:m] (Guinness 2021).
"""

from typing import Any

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import inline_kernel, kernel
from krigbench.numerics.compiled.lanes import LANES, exp_minus, fill, load, sqrt, store

# A missing neighbour is put this far off, where it gets no weight, so that all systems have one size.
FAR_AWAY = 1e60


@kernel
def _work_array(rows: int) -> Floats:
    """Starts on a cache line, because a vector that straddles two is slow to load."""
    spare = np.zeros(rows * LANES + 8)
    skip = (64 - np.intp(spare.ctypes.data) % 64) % 64 // 8
    return spare[skip : skip + rows * LANES].reshape(rows, LANES)


@kernel
def _gather(
    first: int,
    points: Floats,
    columns: Floats,
    targets: Floats,
    neighbors: Ints,
    places: Floats,
    known: Floats,
) -> None:
    """Fill `places`, three rows to a point, and `known`, m rows to a column."""
    m = neighbors.shape[1]
    for lane in range(LANES):
        target = min(first + lane, len(targets) - 1)
        for axis in range(points.shape[1]):
            places[3 * m + axis, lane] = targets[target, axis]
        for j in range(m):
            row = neighbors[target, j]
            if row < 0:
                places[3 * j, lane] = FAR_AWAY * (j + 1)
                for column in range(columns.shape[1]):
                    known[column * m + j, lane] = 0.0
                continue
            source = np.uintp(row)
            places[3 * j, lane], places[3 * j + 1, lane] = points[source, 0], points[source, 1]
            if points.shape[1] == 3:
                places[3 * j + 2, lane] = points[source, 2]
            for column in range(columns.shape[1]):
                known[np.uintp(column * m + j), lane] = columns[source, column]


@inline_kernel
def _distance(places: Floats, i: int, j: int) -> Any:
    dx = load(places, 3 * i) - load(places, 3 * j)
    dy = load(places, 3 * i + 1) - load(places, 3 * j + 1)
    dz = load(places, 3 * i + 2) - load(places, 3 * j + 2)
    return sqrt(dx * dx + dy * dy + dz * dz)


@kernel
def _correlate(places: Floats, range_: float, matrix: Floats, slope: Floats) -> None:
    """Exponential correlations, and their derivatives in the logarithm of the range."""
    decay = fill(1.0 / range_)
    for i in range(len(places) // 3):
        row = i * (i + 1) // 2
        # Each square root is begun a step early, to run beside the exponential of the one before.
        ahead = _distance(places, i, 0)
        for j in range(i):
            scaled, ahead = ahead * decay, _distance(places, i, j + 1)
            correlation = exp_minus(scaled)
            store(matrix, row + j, correlation)
            store(slope, row + j, scaled * correlation)
        store(matrix, row + i, fill(1.0))


@kernel
def _factor(matrix: Floats, m: int, ratio: float) -> None:
    """Cholesky in place, with reciprocals on the diagonal.

    The last row becomes L⁻¹k, and then the target's variance given its neighbours, without the nugget.
    """
    for j in range(m + 1):
        pivot_row = j * (j + 1) // 2
        pivot = load(matrix, pivot_row + j)
        for k in range(j):
            pivot -= load(matrix, pivot_row + k) * load(matrix, pivot_row + k)
        if j == m:
            store(matrix, pivot_row + j, pivot)
            return
        reciprocal = fill(1.0) / sqrt(pivot + fill(ratio))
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
def _solve_lower(factor: Floats, m: int, right: Floats, solution: Floats) -> None:
    for i in range(m):
        row, rest = i * (i + 1) // 2, load(right, i)
        for k in range(i):
            rest -= load(factor, row + k) * load(solution, k)
        store(solution, i, rest * load(factor, row + i))


@kernel
def _solve_upper(factor: Floats, m: int, right: Floats, solution: Floats) -> None:
    for i in range(m - 1, -1, -1):
        rest = load(right, i)
        for k in range(m - 1, i, -1):
            rest -= load(factor, k * (k + 1) // 2 + i) * load(solution, k)
        store(solution, i, rest * load(factor, i * (i + 1) // 2 + i))


@kernel
def _multiply(matrix: Floats, weights: Floats, product: Floats) -> None:
    """The product of a symmetric matrix, zero on its diagonal, with u = (-weights, 1)."""
    m = len(weights)
    for i in range(m + 1):
        row, total = i * (i + 1) // 2, fill(0.0)
        own = fill(0.0) - load(weights, i) if i < m else fill(1.0)
        for k in range(i):
            entry = load(matrix, row + k)
            total -= entry * load(weights, k)
            store(product, k, load(product, k) + entry * own)
        store(product, i, total)


@kernel
def _dots(vector: Floats, others: Floats, out: Floats, first: int, stride: int) -> None:
    """Products of `vector` with each vector stacked in `others`, into every `stride`-th row of `out`."""
    m = len(vector)
    for other in range(len(others) // m):
        total = fill(0.0)
        for k in range(m):
            total += load(vector, k) * load(others, other * m + k)
        store(out, first + other * stride, total)


@kernel
def condition(
    points: Floats,
    columns: Floats,
    targets: Floats,
    neighbors: Ints,
    range_: float,
    ratio: float,
    kriged: Floats,
    variance: Floats,
    overlap: Floats,
) -> None:
    """Krige `columns`, known at `points`, to `targets`. The outputs' last axis is padded to whole vectors.

    `kriged` is (layers, columns, targets) and `variance` (layers, targets). With three layers, the second
    and third get the derivatives in log(range) and in the ratio, and `overlap`, (2, 2, targets), gets the
    products of the weights' derivatives under K.
    """
    m, batches = neighbors.shape[1], variance.shape[1] // LANES
    last_row, layer = m * (m + 1) // 2, columns.shape[1] * batches
    matrix, slope = _work_array(last_row + m + 1), _work_array(last_row + m + 1)
    places, known = _work_array(3 * m + 3), _work_array(columns.shape[1] * m)
    weights, product, change, whitened = (
        _work_array(m),
        _work_array(m + 1),
        _work_array(m),
        _work_array(2 * m),
    )
    cross, by_range, by_ratio = matrix[last_row:], whitened[:m], whitened[m:]
    for batch in range(batches):
        _gather(batch * LANES, points, columns, targets, neighbors, places, known)
        _correlate(places, range_, matrix, slope)
        _factor(matrix, m, ratio)
        _solve_upper(matrix, m, cross, weights)
        _dots(weights, known, kriged, batch, batches)
        store(variance, batch, load(cross, m))
        if len(variance) == 1:
            continue

        _multiply(slope, weights, product)
        range_slope, ratio_slope = load(product, m), fill(0.0)
        for k in range(m):
            range_slope -= load(weights, k) * load(product, k)
            ratio_slope += load(weights, k) * load(weights, k)
            store(change, k, fill(0.0) - load(weights, k))
        store(variance, batches + batch, range_slope)
        store(variance, 2 * batches + batch, ratio_slope)
        _solve_lower(matrix, m, product, by_range)
        _solve_lower(matrix, m, change, by_ratio)
        for parameter in range(2):
            half_solved = by_ratio if parameter else by_range
            _solve_upper(matrix, m, half_solved, change)
            _dots(change, known, kriged, (parameter + 1) * layer + batch, batches)
            _dots(half_solved, whitened, overlap, 2 * parameter * batches + batch, batches)
