"""Bisquares on triangular lattices that fill a box, and fast prediction from their weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from krigbench.arrays import Bools, Floats
from krigbench.methods.rbk import bisquare_sums
from krigbench.methods.rbk.bisquare_sums import ROW_HEIGHT
from krigbench.numerics.bases.radial import radial_basis
from krigbench.numerics.estimation.random_effects import CrossProducts
from krigbench.threads import run_blocks

SITES_PER_BLOCK = 32768


@dataclass(frozen=True)
class KnotLattice:
    """Rows of knots from `origin` upwards, with every other row shifted by half a spacing.

    `present` is (rows, columns), and says which vertices hold a knot.
    """

    origin: Floats
    spacing: float
    present: Bools

    @classmethod
    def filling(cls, lower: Floats, upper: Floats, across: int) -> Self:
        """Centre on the box as many rows as it has room for, with `across` knots spanning its longer side.

        On a square, 5, 9 and 13 across give the 23, 77 and 175 knots of Pazdernik et al. (2018).
        """
        width, height = upper - lower
        spacing = float(max(width, height)) / (across - 1)
        # The allowance settles ties in the same way in any units.
        rows = max(1, round(height / (ROW_HEIGHT * spacing) + 1e-6))
        columns = max(2, round(width / spacing + 1e-6) + 1)
        present = np.ones((rows, columns), bool)
        present[1::2, -1] = False
        span = spacing * np.array([columns - 1, ROW_HEIGHT * (rows - 1)])
        return cls((lower + upper - span) / 2, spacing, present)

    @cached_property
    def knots(self) -> Floats:
        row, column = np.nonzero(self.present)
        return self.origin + self.spacing * np.column_stack([column + row % 2 / 2, ROW_HEIGHT * row])

    def near(self, points: Floats, reach: float) -> Self:
        """Only the knots within `reach` spacings of one of the points."""
        distance = cKDTree(points, balanced_tree=False).query(self.knots)[0]
        present = self.present.copy()
        present[self.present] = distance <= (reach + 1e-9) * self.spacing
        return type(self)(self.origin, self.spacing, present)


@dataclass(frozen=True)
class LatticeBasis:
    """A bisquare on every knot, whose radius is `bandwidth` times the spacing of its lattice."""

    lattices: Sequence[KnotLattice]
    bandwidth: float

    @cached_property
    def knots(self) -> Floats:
        return np.vstack([lattice.knots for lattice in self.lattices])

    def __call__(self, points: Floats) -> sparse.csr_array:
        levels = [radial_basis(points, each.knots, self.bandwidth * each.spacing) for each in self.lattices]
        return levels[0] if len(levels) == 1 else sparse.hstack(levels, format="csr")

    def cross_products(self, points: Floats, design: Floats, values: Floats) -> CrossProducts:
        columns, knots = np.column_stack([design, values]), len(self.knots)
        products = np.zeros((knots + columns.shape[1],) * 2)
        bisquare_sums.add_products(
            self._arrays, np.ascontiguousarray(points), np.ascontiguousarray(columns), products
        )
        return CrossProducts(
            products[:knots, :knots], products[:knots, knots:], products[knots:, knots:], len(points)
        )

    def moments(
        self, points: Floats, design: Floats, mean: Floats, covariance: Floats
    ) -> tuple[Floats, Floats, int]:
        """Mean and variance of [basis, design] times random weights, and the count of uncovered points."""
        inputs = map(np.ascontiguousarray, (points, design, mean, covariance))
        result = np.empty((2, len(points)))
        uncovered = run_blocks(
            bisquare_sums.moments, len(points), SITES_PER_BLOCK, self._arrays, *inputs, result
        )
        return result[0], result[1], sum(uncovered)

    @cached_property
    def _arrays(self) -> bisquare_sums.Lattices:
        frames = np.array([[*lattice.origin, lattice.spacing] for lattice in self.lattices])
        shapes = np.array([lattice.present.shape for lattice in self.lattices])
        present = np.concatenate([lattice.present.ravel() for lattice in self.lattices])
        return frames, shapes, np.where(present, np.cumsum(present) - 1, -1), float(self.bandwidth)
