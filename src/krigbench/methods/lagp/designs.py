"""The choice of points: spread out for the global stage, and by variance reduction for each site."""

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.fast_exp import fast_exp
from krigbench.numerics.compiled.jit import kernel

SWAPS_PER_POINT = 50
# The area of the unit square per point, times this, is the squared distance over which points repel.
REPULSION = 0.4
SPREAD_NUGGET = 0.01


def spread_design(points: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Rows of `points`, in the unit square, from random swaps that raise a determinant (maximum entropy)."""
    order = rng.permutation(len(points))
    if size < len(points):
        scaled = points / np.sqrt(REPULSION / size)
        chosen = scaled[order[:size]]
        inverse = np.linalg.inv(np.exp(-cdist(chosen, chosen, "sqeuclidean")) + SPREAD_NUGGET * np.eye(size))
        swaps = rng.integers([0, size], [size, len(points)], (SWAPS_PER_POINT * size, 2))
        _swap(scaled, order, inverse, swaps)
    return order[:size]


@kernel
def _swap(points: Floats, order: Ints, inverse: Floats, swaps: Ints) -> None:
    """A swap raises the determinant if, given the others, the newcomer varies more than the leaver."""
    size = len(inverse)
    cross, solved, leaving = np.empty(size), np.empty(size), np.empty(size)
    for swap in range(len(swaps)):
        slot, outsider = swaps[swap, 0], swaps[swap, 1]
        x, y = points[order[outsider], 0], points[order[outsider], 1]
        for i in range(size):
            cross[i] = fast_exp(-((points[order[i], 0] - x) ** 2) - (points[order[i], 1] - y) ** 2)
        variance = 1 + SPREAD_NUGGET
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += inverse[i, j] * cross[j]
            solved[i] = total
            variance -= total * cross[i]
        precision = inverse[slot, slot]
        share = solved[slot] / precision
        variance += solved[slot] * share
        if variance * precision <= 1 + 1e-10:
            continue
        order[slot], order[outsider] = order[outsider], order[slot]
        for i in range(size):
            leaving[i] = inverse[slot, i]
            solved[i] -= share * leaving[i]
        solved[slot] = -1.0
        for i in range(size):
            for j in range(size):
                inverse[i, j] += solved[i] * solved[j] / variance - leaving[i] * leaving[j] / precision


@kernel
def greedy_design(x: Floats, y: Floats, nugget: float, first: int, factor: Floats, chosen: Ints) -> None:
    """Fill `chosen` with candidates: the `first` nearest, then each that most lowers the site's variance.

    `x` and `y` are offsets from the site, nearest first, and the correlation is exp(-h²). The
    criterion is ALC (Gramacy and Apley 2015). It is the pivot rule of a partial Cholesky
    factorisation, whose rows go in `factor`, so a step costs one pass over them.
    """
    count = len(x)
    covariance, variance, gain = np.empty(count), np.empty(count), np.empty(count)
    for k in range(count):
        covariance[k] = fast_exp(-x[k] * x[k] - y[k] * y[k])
        variance[k] = 1 + nugget
    for step in range(len(chosen)):
        pick = step
        if step >= first:
            for k in range(count):
                gain[k] = covariance[k] * covariance[k] / variance[k]
            for earlier in range(step):
                gain[chosen[earlier]] = -1.0
            best = -1.0
            for k in range(count):
                if gain[k] > best:
                    pick, best = k, gain[k]
        chosen[step] = pick
        row, pick_x, pick_y = factor[step], x[pick], y[pick]
        for k in range(count):
            row[k] = fast_exp(-((x[k] - pick_x) ** 2) - (y[k] - pick_y) ** 2)
        # Four rows at a time, since the loop is bound by its loads and stores.
        for j in range(0, step - 3, 4):
            a, b, c, d = factor[j], factor[j + 1], factor[j + 2], factor[j + 3]
            wa, wb, wc, wd = a[pick], b[pick], c[pick], d[pick]
            for k in range(count):
                row[k] -= wa * a[k] + wb * b[k] + wc * c[k] + wd * d[k]
        for j in range(step - step % 4, step):
            a, wa = factor[j], factor[j, pick]
            for k in range(count):
                row[k] -= wa * a[k]
        scale = 1 / np.sqrt(variance[pick])
        explained = covariance[pick] * scale
        for k in range(count):
            row[k] *= scale
            covariance[k] -= explained * row[k]
            variance[k] -= row[k] * row[k]
