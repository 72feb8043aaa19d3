"""The tapered covariance, and two exact solvers for its matrix."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from krigbench.arrays import Floats
from krigbench.covariance import exponential
from krigbench.memory import require_memory
from krigbench.numerics.bases.radial import wendland_c2
from krigbench.numerics.grids.fft import Circulant
from krigbench.numerics.grids.grid import Grid
from krigbench.numerics.grids.preconditioner import GridPreconditioner
from krigbench.numerics.linalg.conjugate_gradients import conjugate_gradients
from krigbench.numerics.linalg.sparse_cholesky import SparseCholesky

# Points further than this share of a cell from its centre would make the FFT solve another model.
GRID_TOLERANCE = 1e-5
PRECONDITIONER_NEIGHBORS = 20
BYTES_PER_PAIR = 130
LIGHTER = "shorten taper_range, or use 'vecchia'"


@dataclass(frozen=True)
class TaperedCovariance:
    variance: float
    range: float
    nugget: float
    taper_range: float

    def __call__(self, distance: Floats) -> Floats:
        """The covariance of the field, without the nugget."""
        return self.variance * exponential(distance, self.range) * wendland_c2(distance / self.taper_range)


def exact_grid(points: Floats) -> Grid | None:
    """The grid of which the points are distinct cell centres, if there is one."""
    grid = Grid.detect(points)
    if grid is None:
        return None
    cells = grid.cells(points)
    centred = np.abs((points - grid.origin) / grid.step - cells).max() <= GRID_TOLERANCE
    distinct = len(np.unique(np.ravel_multi_index(tuple(cells.T), grid.shape))) == len(cells)
    return grid if centred and distinct else None


class CholeskySolver:
    """For any points. The pattern depends only on the taper, so it is analysed once."""

    name = "cholesky"

    def __init__(self, tree: cKDTree, taper_range: float) -> None:
        points, size = tree.data, tree.n
        sample = points[:: 1 + size // 2000]
        pair_count = size * tree.query_ball_point(sample, taper_range, return_length=True).mean() / 2
        require_memory(BYTES_PER_PAIR * pair_count, "the tapered covariance matrix", LIGHTER)
        earlier, later = tree.query_pairs(taper_range, output_type="ndarray").T
        pattern = sparse.csc_array((np.ones(len(later)), (later, earlier)), shape=(size, size))
        self.cholesky = SparseCholesky(pattern + sparse.eye_array(size), alternative=LIGHTER)
        rows, columns = self.cholesky.rows, self.cholesky.columns
        self._distances = np.hypot(*(axis[rows] - axis[columns] for axis in points.T))
        self._diagonal = np.flatnonzero(rows == columns)

    def use(self, covariance: TaperedCovariance) -> None:
        entries = covariance(self._distances)
        entries[self._diagonal] += covariance.nugget
        self.cholesky.factor(entries)

    def solve(self, right: Floats) -> Floats:
        return self.cholesky.solve(right)

    def forms(self, columns: Floats) -> Floats:
        """c' Σ⁻¹ c for each column c."""
        white = self.cholesky.whiten(columns)
        return np.einsum("ij,ij->j", white, white)


class GridSolver:
    """On a grid the matrix is part of a circulant, so conjugate gradients need store none of it."""

    name = "fft"

    def __init__(self, grid: Grid, points: Floats) -> None:
        self._grid, self._cells = grid, grid.cells(points)
        self.steps = 0

    def use(self, covariance: TaperedCovariance) -> None:
        grid = self._grid
        circulant = Circulant.embedding(
            lambda distance: covariance(distance) + covariance.nugget * (distance == 0),
            grid.shape,
            grid.step,
            covariance.taper_range,
        )
        self._multiply = circulant.among(np.ravel_multi_index(tuple(self._cells.T), circulant.shape))
        preconditioner = GridPreconditioner(self._cells, grid.step, PRECONDITIONER_NEIGHBORS)
        self._precondition = preconditioner.inverse(circulant.table)

    def solve(self, right: Floats) -> Floats:
        solution = conjugate_gradients(self._multiply, right.T, self._precondition, tolerance=1e-10)
        self.steps = max(self.steps, solution.steps)
        return solution.values.T

    def forms(self, columns: Floats) -> Floats:
        """c' Σ⁻¹ c for each column c."""
        return np.einsum("ij,ij->j", columns, self.solve(columns))
