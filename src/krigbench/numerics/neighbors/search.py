"""Orderings of points, and their nearest neighbours, in two or three dimensions.

On a grid many distances tie, and rounding would break the ties differently in other units. So searches
run on a copy of the points snapped to a fine integer lattice, where squared distances are exact.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.neighbors import all_pairs
from krigbench.numerics.neighbors.all_pairs import ROW
from krigbench.threads import run_blocks

if TYPE_CHECKING:
    from krigbench.numerics.neighbors.kd_tree import Tree

Result = TypeVar("Result")
# Steps across the data: few enough for exact squares, and irrational so that no grid falls on half-steps.
LATTICE_STEPS = 2**24 * np.e
BLOCK = 2048
# Up to here, `all_pairs` gives the same answers in less time than it takes to load the tree's kernels.
FEW_POINTS, FEW_PAIRS = 700, 10_000_000
_TREE_MODULE = "krigbench.numerics.neighbors.kd_tree"


class NeighborSearch:
    """Searches among `points`. Neighbours are rows of `points`, nearest first, as 32-bit integers."""

    def __init__(self, points: Floats) -> None:
        # Column by column, which is many times faster than along an axis of so narrow an array.
        self._origin, high = np.array([(column.min(), column.max()) for column in points.T]).T
        self._step = (float((high - self._origin).max()) or 1.0) / LATTICE_STEPS
        # Building the tree sorts both of these into its leaves.
        self._points, self._source = self._snap(points), np.arange(len(points))
        self._zeros = np.zeros(len(points) + 1, ROW)
        few = len(points) <= FEW_POINTS and _TREE_MODULE not in sys.modules
        self._tree = None if few else _build_tree(self._points, self._source)

    def __len__(self) -> int:
        return len(self._source)

    def _snap(self, points: Floats) -> Floats:
        snapped = np.zeros((len(points), 3))
        for axis, column in enumerate(points.T):
            snapped[:, axis] = np.rint((column - self._origin[axis]) / self._step)
        # The tree needs squares that are finite, however far off a site is.
        return np.clip(snapped, -1e100, 1e100, out=snapped)

    def maxmin_order(self) -> Ints:
        """The most central point, then always the one farthest from all before it (Guinness 2018)."""
        off_centre = sum(np.square(column - np.rint(column.mean())) for column in self._points.T)
        central = np.flatnonzero(off_centre == np.min(off_centre))
        first = int(central[self._source[central].argmin()])
        if self._tree is None:
            return all_pairs.farthest_first(self._points, first)
        return self._tree.farthest_first(first)

    def coordinate_order(self) -> Ints:
        """By the first coordinate, with ties left in the order of the rows."""
        return self._source[np.lexsort((self._source, self._points[:, 0]))]

    def earlier(self, order: Ints, count: int) -> Ints:
        """Row i holds the `count` nearest to point i of those before it in `order`, padded with -1."""
        found = np.empty((len(self), count), ROW)
        self.map_earlier(found.__setitem__, order, count)
        return found

    def map_earlier(self, function: Callable[[Ints, Ints], Result], order: Ints, count: int) -> list[Result]:
        """`function` of each block of rows and its part of `earlier`, so that it need not all be kept.

        It rearranges the leaves, so no other search of these points may run meanwhile.
        """
        rank = np.empty(len(self), ROW)
        rank[order] = np.arange(len(self))
        rank = rank[self._source]
        search = partial(all_pairs.search, self._points, rank)
        if self._tree is not None:
            search = partial(self._tree.search, rank, self._tree.sort_by_rank(rank))

        def over_block(start: int, stop: int) -> Result:
            return function(
                self._source[start:stop], search(self._points[start:stop], rank[start:stop], count)
            )

        return run_blocks(over_block, len(self), BLOCK)

    def nearest(self, sites: Floats, count: int) -> Ints:
        """The `count` nearest points to each site, or all of them if there are fewer."""
        found = np.empty((len(sites), min(count, len(self))), ROW)
        tree, queries = self._tree, self._snap(sites)
        if tree is None and len(sites) * len(self) > FEW_PAIRS:
            tree = _build_tree(self._points.copy(), self._source.copy())
        # Every point has a rank of zero, and every site a limit of one.
        search = partial(all_pairs.search, self._points, self._zeros[1:])
        if tree is not None:
            search = partial(tree.search, self._zeros, self._zeros)

        def over_block(start: int, stop: int) -> None:
            found[start:stop] = search(queries[start:stop], np.ones(stop - start, ROW), found.shape[1])

        run_blocks(over_block, len(sites), BLOCK)
        return found

    def others(self, points: Floats, rows: Ints, count: int) -> Ints:
        """The `count` nearest to each of `rows`, but for itself. `points` are those of this search."""
        near = self.nearest(points[rows], count + 1)
        # Among replicates, a row need not be its own first neighbour.
        return np.where(near == rows[:, None], near[:, :1], near)[:, 1:]


def _build_tree(points: Floats, source: Ints) -> "Tree":
    # Imported late, because it brings numba.
    from krigbench.numerics.neighbors.kd_tree import build_tree

    return build_tree(points, source)


def maxmin_order(points: Floats) -> Ints:
    return NeighborSearch(points).maxmin_order()


def ordered_neighbors(points: Floats, count: int) -> Ints:
    """For each row of `points`, the `count` nearest rows above it, padded with -1."""
    return NeighborSearch(points).earlier(np.arange(len(points)), count)
