"""Vecchia's approximation: each value is conditioned on a few earlier neighbours, not on all before it."""

from copy import copy
from functools import cached_property
from typing import Literal

import numpy as np

from krigbench import memory
from krigbench.arrays import Bools, Floats, Ints
from krigbench.numerics.compiled.lanes import LANES
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.threads import thread_count
from krigbench.training import Training

Ordering = Literal["maxmin", "coordinate"]


class Vecchia:
    """Data with their ordering and neighbours. `columns` holds the design and, last, the values."""

    def __init__(self, points: Floats, columns: Floats, count: int, ordering: Ordering) -> None:
        self.points, self.columns = np.ascontiguousarray(points), np.ascontiguousarray(columns)
        self.count = min(count, len(points))
        require_room(len(points), self.count)
        self.search = NeighborSearch(points)
        self.order = self.search.maxmin_order() if ordering == "maxmin" else self.search.coordinate_order()
        self.neighbors = self.search.earlier(self.order, self.count)

    @classmethod
    def of(
        cls, data: Training, count: int, ordering: Ordering, rows: Ints | slice = slice(None)
    ) -> "Vecchia":
        """Works on the least-squares residuals, so that a large mean costs the sums no digits."""
        columns = np.column_stack([data.design[rows], data.residuals[rows]])
        return cls(data.points[rows], columns, count, ordering)

    def __len__(self) -> int:
        return len(self.points)

    def only(self, kept: Bools) -> "Vecchia":
        """The `kept` rows with no new search: each keeps its place in the order, and its kept neighbours."""
        part, number = copy(self), np.full(len(self) + 1, -1, self.neighbors.dtype)
        number[:-1][kept] = np.arange(kept.sum())
        vars(part).pop("search", None)
        part.points, part.columns, part.spacing = self.points[kept], self.columns[kept], self.spacing
        part.order = number[self.order[kept[self.order]]].astype(np.intp)
        part.neighbors = number[self.neighbors[kept]]
        return part

    def release(self) -> None:
        """Free the tree and the neighbours, which are half of a fit's memory. They come back on demand."""
        del self.search, self.neighbors

    @cached_property
    def search(self) -> NeighborSearch:
        return NeighborSearch(self.points)

    @cached_property
    def neighbors(self) -> Ints:
        return self.search.earlier(self.order, self.count)

    @cached_property
    def spacing(self) -> float:
        """A short distance between distinct neighbours: the lower quartile of those to the nearest."""
        rows = self.order[1:]
        distances = np.linalg.norm(self.points[rows] - self.points[self.neighbors[rows, 0]], axis=1)
        return float(np.quantile(distances[distances > 0], 0.25))


def default_ranges(graph: Vecchia, extent: float) -> Positive:
    return Positive(start=max(extent / 10, graph.spacing), lower=graph.spacing / 5, upper=100 * extent)


def require_room(rows: int, count: int, matrices: int = 2) -> None:
    """For `count` neighbours of each row, and for the kernel's triangular `matrices` on every thread."""
    needed = 4 * rows * count + 4 * matrices * LANES * count**2 * thread_count()
    memory.require_memory(needed, f"conditioning on {count:,} neighbours", "use fewer, or 'exact'")
