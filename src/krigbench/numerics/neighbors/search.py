"""Orderings of points, and their nearest neighbours, in two or three dimensions.

On a grid many distances tie, and rounding would break the ties differently in other units. So searches
run on a copy of the points snapped to a fine integer lattice, where squared distances are exact.
"""

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.neighbors import kd_tree
from krigbench.threads import run_blocks

# Steps across the data: few enough for exact squares, and irrational so that no grid falls on half-steps.
LATTICE_STEPS = 2**24 * np.e
BLOCK = 2048


class NeighborSearch:
    """Searches among `points`. Neighbours are rows of `points`, nearest first, as 32-bit integers."""

    def __init__(self, points: Floats) -> None:
        self._origin = points.min(axis=0)
        self._step = (float(np.ptp(points, axis=0).max()) or 1.0) / LATTICE_STEPS
        self._tree = kd_tree.build_tree(self._snap(points))

    def __len__(self) -> int:
        return len(self._tree.source)

    def _snap(self, points: Floats) -> Floats:
        snapped = np.zeros((len(points), 3))
        snapped[:, : points.shape[1]] = np.rint((points - self._origin) / self._step)
        return snapped

    def maxmin_order(self) -> Ints:
        """The most central point, then always the one farthest from all before it (Guinness 2018)."""
        points = self._tree.points
        off_centre = np.square(points - np.rint(points.mean(axis=0))).sum(axis=1)
        central = np.flatnonzero(off_centre == off_centre.min())
        return kd_tree.farthest_first(*self._tree, central[self._tree.source[central].argmin()])

    def coordinate_order(self) -> Ints:
        """By the first coordinate, with ties left in the order of the rows."""
        return self._tree.source[np.lexsort((self._tree.source, self._tree.points[:, 0]))]

    def earlier(self, order: Ints, count: int) -> Ints:
        """Row i holds the `count` nearest to point i of those before it in `order`, padded with -1."""
        rank = np.empty(len(self), np.intp)
        rank[order] = np.arange(len(self))
        tree = self._tree._replace(points=self._tree.points.copy(), source=self._tree.source.copy())
        rank = rank[tree.source]
        lowest = kd_tree.sort_by_rank(tree.points, tree.source, tree.spans, rank)
        found = np.empty((len(self), count), np.int32)
        run_blocks(
            kd_tree.search, len(self), BLOCK, tree, rank, lowest, tree.points, rank, tree.source, found
        )
        return found  # type: ignore[return-value]

    def nearest(self, sites: Floats, count: int) -> Ints:
        """The `count` nearest points to each site, or all of them if there are fewer."""
        found = np.empty((len(sites), min(count, len(self))), np.int32)
        rank, lowest = np.zeros(len(self), np.intp), np.zeros(len(self._tree.spans), np.intp)
        queries = self._snap(sites), np.ones(len(sites), np.intp), np.arange(len(sites))
        run_blocks(kd_tree.search, len(sites), BLOCK, self._tree, rank, lowest, *queries, found)
        return found  # type: ignore[return-value]


def maxmin_order(points: Floats) -> Ints:
    return NeighborSearch(points).maxmin_order()


def ordered_neighbors(points: Floats, count: int) -> Ints:
    """For each row of `points`, the `count` nearest rows above it, padded with -1."""
    return NeighborSearch(points).earlier(np.arange(len(points)), count)
