"""The searches of `kd_tree` by all distances, for too few points to repay loading its kernels."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints

# The type of neighbours and ranks, which halves the largest arrays of a fit.
ROW: Any = np.int32


def farthest_first(points: Floats, first: int) -> Ints:
    distances, gap = cdist(points, points, "sqeuclidean"), np.full(len(points), np.inf)
    np.fill_diagonal(distances, -1.0)
    order = [first]
    for _ in range(len(points) - 1):
        order.append(int(np.minimum(gap, distances[order[-1]], out=gap).argmax()))
    return np.array(order)


def search(points: Floats, rank: Ints, queries: Floats, limits: Ints, count: int) -> Ints:
    distances = np.where(rank < limits[:, None], cdist(queries, points, "sqeuclidean"), np.inf)
    size, found = min(count, len(points)), np.full((len(queries), count), -1, ROW)
    # Ties go to the lowest row. Only a stable sort does that, and it is slow, so it is spared the far points.
    reach = np.partition(distances, size - 1)[:, size - 1, None]
    close = (distances <= reach) & (distances < np.inf)
    query, row = np.nonzero(close)
    place = np.arange(len(query)) - np.searchsorted(query, np.arange(len(queries)))[query]
    width = max(size, place.max(initial=0) + 1)
    near, rows = np.full((len(queries), width), np.inf), np.full((len(queries), width), -1)
    near[query, place], rows[query, place] = distances[close], row
    found[:, :size] = np.take_along_axis(rows, np.argsort(near, kind="stable")[:, :size], axis=1)
    return found
