"""A k-d tree for the two searches that SciPy's lacks: among earlier points only, and for the farthest point.

Node 1 is the root and node k has the children 2k and 2k + 1. Points always have three coordinates.
"""

from typing import NamedTuple

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.neighbors import tree_ordering, tree_search
from krigbench.numerics.neighbors.all_pairs import ROW
from krigbench.numerics.neighbors.tree_steps import LEAF_SIZE


class Tree(NamedTuple):
    points: Floats  # Leaf by leaf.
    source: Ints  # The row that each of `points` came from.
    spans: Ints  # Each node's start and stop in `points`.
    boxes: Floats  # Each node's three lower limits, then its three upper limits.

    def farthest_first(self, first: int) -> Ints:
        """The max-min ordering from `points[first]`. Ties go to the lowest `source`."""
        return tree_ordering.farthest_first(*self, first)

    def sort_by_rank(self, rank: Ints) -> Ints:
        """Sort each leaf by `rank`, which is moved with it, and return the lowest rank in each node."""
        lowest = np.empty(len(self.spans), rank.dtype)
        tree_search.sort_by_rank(self.points, self.source, self.spans, rank, lowest)
        return lowest

    def search(self, rank: Ints, lowest: Ints, queries: Floats, limits: Ints, count: int) -> Ints:
        """The `count` nearest points to each query of those whose rank is below its limit, or -1 for none.

        Ties go to the lowest `source`.
        """
        found: Ints = np.empty((len(queries), count), ROW)
        tree_search.search(*self, rank, lowest, queries, limits, found)
        return found


def build_tree(points: Floats, source: Ints) -> Tree:
    """It takes over both arrays, and sorts them in place."""
    nodes = 2 << max(0, int(np.ceil(np.log2(len(points) / LEAF_SIZE))))
    tree = Tree(points, source, np.zeros((nodes, 2), np.intp), np.zeros((nodes, 6)))
    tree.spans[1, 1] = len(points)
    _split(*tree)
    return tree


@kernel
def _split(points: Floats, index: Ints, spans: Ints, boxes: Floats) -> None:
    for node in range(1, len(spans)):
        start, stop = spans[node, 0], spans[node, 1]
        # For a literal 0, numba would compile `_select` a second time.
        widest, width = 0 * node, -1.0
        for axis in range(3):
            low = high = points[start, axis]
            for i in range(start, stop):
                low, high = min(low, points[i, axis]), max(high, points[i, axis])
            boxes[node, axis], boxes[node, axis + 3] = low, high
            if high - low > width:
                widest, width = axis, high - low
        if 2 * node < len(spans):
            middle = (start + stop) // 2
            _select(points, index, widest, start, stop - 1, middle)
            spans[2 * node, 0], spans[2 * node, 1] = start, middle
            spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, stop


@kernel
def _select(points: Floats, index: Ints, axis: int, left: int, right: int, middle: int) -> None:
    """Hoare's selection: afterwards no row before `middle` lies beyond any row after it."""
    while left < right:
        pivot, i, j = points[middle, axis], left, right
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                index[i], index[j] = index[j], index[i]
                for k in range(3):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                i, j = i + 1, j - 1
        if j < middle:
            left = i
        if middle < i:
            right = j
