"""Prediction that reaches across wide gaps.

The nearest observations of a site in a gap all lie on one shore. So knots are put in the gaps, and Vecchia's
approximation is made for data and knots together, in one max-min order. One sparse solve then gives the mean
at the knots given all the data, and a site is kriged from its nearest observations and knots.
"""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.numerics.linalg.sparse_cholesky import SparseCholesky
from krigbench.numerics.neighbors.layers import Layers
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.conditioner import Conditioner, singular
from krigbench.numerics.vecchia.gap_knots import gap_knots
from krigbench.numerics.vecchia.kriging import Kriging
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import NOISE, MaternSum, plain_traits
from krigbench.numerics.vecchia.sums import Sums
from krigbench.threads import run_blocks

# Knots are integrated out, so their noise is no part of the model. It keeps smooth fields regular.
KNOT_NOISE = 1e-8


class Layout:
    """Data and unknown places in one order, with their neighbours. It serves any covariance.

    Neighbours are sought where the ellipse of `shape` is round.
    """

    def __init__(self, data: Likelihood, unknown: Floats, shape: MaternSum, count: int) -> None:
        self.data, self.shape, self.known = data, shape, len(data.points)
        self.points = np.vstack([data.points, unknown])
        self.search = NeighborSearch(shape.rounded(self.points))
        self.rows, self.neighbors = np.empty(0, np.intp), np.empty((0, 1), np.intp)
        if len(unknown):
            self.order = self.search.maxmin_order()
            parts = self.search.map_earlier(self._involved, self.order, min(count, len(self.points)))
            self.rows, self.neighbors = map(np.concatenate, zip(*parts, strict=True))
            by_row = np.argsort(self.rows)
            self.rows, self.neighbors = self.rows[by_row], self.neighbors[by_row]

    def _involved(self, rows: Ints, neighbors: Ints) -> tuple[Ints, Ints]:
        """The terms that hold no unknown say nothing of them."""
        involved = (rows >= self.known) | (neighbors.max(axis=1) >= self.known)
        return rows[involved], neighbors[involved]

    def holding(self, data: Likelihood) -> "Layout":
        """The same places with other values or columns."""
        other = copy(self)
        other.data = data
        return other

    @property
    def joint(self) -> bool:
        return len(self.points) > self.known

    def nearest(self, sites: Floats, count: int) -> Ints:
        return self.search.nearest(self.shape.rounded(sites), count)

    def near_and_far(self, sites: Floats, count: int) -> Ints:
        """Observations only."""
        return self._layers.near_and_far(self.shape.rounded(sites), count)

    @cached_property
    def _layers(self) -> Layers:
        return Layers(self.shape.rounded(self.data.points), self.order[self.order < self.known])


def knots_for(data: Likelihood, count: int) -> Floats:
    """None are needed when `count` neighbours take in all the data."""
    rows = len(data.points)
    if count >= rows:
        return np.empty((0, 3))
    on_sphere = data.graph.points.shape[1] == 3
    return gap_knots(data.points, 300 + min(rows // 3, 100_000), on_sphere=on_sphere)


class JointKriging(Kriging):
    """From the data and the unknown places of a layout. Sites are given as the layout's points are."""

    def __init__(self, layout: Layout, covariance: MaternSum, sums: Sums) -> None:
        self.layout, self.graph, self.covariance, self.sums = layout, layout.data.graph, covariance, sums
        noise = np.full(len(layout.points), KNOT_NOISE * covariance.variance)
        noise[: layout.known] = covariance.nugget + layout.data.traits[:, NOISE]
        self.traits, self.columns = covariance.traits(plain_traits(layout.points, noise)), self.graph.columns
        # Knots have no nugget, so that of the data is in their traits.
        self.condition = Conditioner(replace(covariance, vector=np.append(covariance.vector[:-1], 0.0)))
        if layout.joint:
            self.columns = np.zeros((len(self.traits), self.graph.columns.shape[1]))
            self.columns[: layout.known] = self.graph.columns
            self._fill_in(*self._system())

    def neighbors(self, sites: Floats, count: int) -> tuple[Ints, Ints | None]:
        """With knots, variances come from `Layout.near_and_far`, so they err on the high side."""
        layout = self.layout
        return layout.nearest(sites, count), layout.near_and_far(sites, count) if layout.joint else None

    def _fill_in(self, whitened: Floats, on_unknown: sparse.csr_array, factor: SparseCholesky) -> None:
        self.columns[self.layout.known :] = factor.solve(-(on_unknown.T @ whitened))

    def _system(self) -> tuple[Floats, sparse.csr_array, SparseCholesky]:
        """With U the root of the joint precision: U times `columns`, U's unknown columns, and their U'U."""
        layout = self.layout

        def over_block(start: int, stop: int) -> tuple[Floats, Floats, Ints, Ints]:
            rows, neighbors = layout.rows[start:stop], layout.neighbors[start:stop]
            found = self.condition(self.traits, self.columns, self.traits[rows], neighbors, weights=True)
            variance = found.variance[0] + self.traits[rows, NOISE]
            if not (variance > 0).all():
                raise singular(self.covariance)
            sd, places = np.sqrt(variance)[:, None], np.column_stack([rows, neighbors]) - layout.known
            entries, unknown = np.column_stack([np.ones(len(rows)), -found.weights.T]) / sd, places >= 0
            whitened = (self.columns[rows] - found.kriged[0].T) / sd
            return whitened, entries[unknown], places[unknown].astype(np.int32), unknown.sum(axis=1)

        parts = run_blocks(over_block, len(layout.rows), self.condition.block)
        whitened, entries, places, counts = map(np.concatenate, zip(*parts, strict=True))
        shape = len(layout.rows), len(self.traits) - layout.known
        on_unknown = sparse.csr_array((entries, places, np.append(0, np.cumsum(counts))), shape)
        return whitened, on_unknown, SparseCholesky.of(on_unknown.T @ on_unknown)
