"""Bisquares on triangular lattices that fill a box, and fast prediction from their weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from krigbench.arrays import Bools, Floats, Ints
from krigbench.numerics.bases.radial import radial_basis
from krigbench.numerics.compiled.jit import kernel
from krigbench.threads import run_blocks

# The distance between rows of equilateral triangles of side 1.
ROW_HEIGHT = 0.75**0.5
SITES_PER_BLOCK = 8192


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

    def moments(
        self, points: Floats, design: Floats, mean: Floats, covariance: Floats
    ) -> tuple[Floats, Floats, int]:
        """Mean and variance of [basis, design] times random weights, and how many points no bisquare covers.

        Knots are found by arithmetic and no matrix is formed, so the cost of a point ignores their number.
        """
        frames = np.array([[*lattice.origin, lattice.spacing] for lattice in self.lattices])
        shapes = np.array([lattice.present.shape for lattice in self.lattices])
        present = np.concatenate([lattice.present.ravel() for lattice in self.lattices])
        numbers = np.where(present, np.cumsum(present) - 1, -1)
        inputs = [np.ascontiguousarray(array) for array in (points, design, mean, covariance)]
        result = np.empty((2, len(points)))
        uncovered = run_blocks(
            _moments, len(points), SITES_PER_BLOCK, frames, shapes, numbers, self.bandwidth, *inputs, result
        )
        return result[0], result[1], sum(uncovered)


@kernel
def _moments(
    start: int,
    stop: int,
    frames: Floats,
    shapes: Ints,
    numbers: Ints,
    bandwidth: float,
    points: Floats,
    design: Floats,
    mean: Floats,
    covariance: Floats,
    result: Floats,
) -> int:
    # Unsigned indices spare the inner loop its tests for negative ones.
    index, value = np.empty(len(mean), np.uint64), np.empty(len(mean))
    uncovered, knots = 0, len(mean) - design.shape[1]
    for site in range(start, stop):
        count = offset = 0
        for level in range(len(frames)):
            rows, columns = shapes[level, 0], shapes[level, 1]
            x = (points[site, 0] - frames[level, 0]) / frames[level, 2]
            y = (points[site, 1] - frames[level, 1]) / frames[level, 2]
            first_row = int(min(max((y - bandwidth) / ROW_HEIGHT + 1, 0), rows))
            for row in range(first_row, int(min(max((y + bandwidth) / ROW_HEIGHT + 1, 0), rows))):
                along, room = x - 0.5 * (row & 1), bandwidth**2 - (y - row * ROW_HEIGHT) ** 2
                half = np.sqrt(max(room, 0.0))
                first_column = int(min(max(along - half + 1, 0), columns))
                for column in range(first_column, int(min(max(along + half + 1, 0), columns))):
                    number = numbers[offset + row * columns + column]
                    if number >= 0:
                        index[count] = number
                        value[count] = ((room - (along - column) ** 2) / bandwidth**2) ** 2
                        count += 1
            offset += rows * columns
        uncovered += count == 0
        for column in range(design.shape[1]):
            index[count], value[count] = knots + column, design[site, column]
            count += 1
        total = form = 0.0
        for i in range(count):
            partial = 0.5 * covariance[index[i], index[i]] * value[i]
            for j in range(i):
                partial += covariance[index[i], index[j]] * value[j]
            total += mean[index[i]] * value[i]
            form += partial * value[i]
        result[0, site], result[1, site] = total, 2 * form
    return uncovered
