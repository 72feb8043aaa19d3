"""The latent field that best explains some data, to a given Krylov order."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats
from krigbench.methods.kryging import golub_kahan
from krigbench.methods.kryging.embedding import corner_product
from krigbench.methods.kryging.lattice import Correlation
from krigbench.numerics.grids.fft import Circulant
from krigbench.numerics.grids.grid import Grid

# A rough solve stops with errors of about a hundredth of the noise's standard deviation.
ROUGH_TOLERANCE = 1e-4
# Single precision is used for rough solves up to this condition number.
SINGLE_CONDITION = 1e6


@dataclass(frozen=True)
class Problem:
    """What stays the same from one solve to the next. A `design` without columns means a known trend."""

    grid: Grid
    mapping: sparse.csr_array
    design: Floats
    order: int
    reorthogonalize: bool


@dataclass(frozen=True)
class Solution:
    """The field x = Σw on the grid, flattened, with the trend's coefficients and the Krylov solve."""

    field: Floats
    beta: Floats
    krylov: golub_kahan.KrylovSolution


class Solver:
    """Minimises |y - Xβ - Ax|² + ratio xᵀΣ⁻¹x (equation 3.5), where `ratio` is noise over variance.

    Projecting X out of the misfit profiles β at no cost, and the limit is then universal kriging.
    """

    def __init__(self, problem: Problem, correlation: Correlation, ratio: float, rough: bool = False) -> None:
        self.problem, self.ratio = problem, ratio
        self.tolerance = ROUGH_TOLERANCE if rough else 1e-16
        circulant = Circulant.embedding(correlation, problem.grid.shape, problem.grid.step)
        condition = circulant.spectrum.max() / (ratio + np.abs(np.median(circulant.spectrum)))
        single = rough and not problem.reorthogonalize and condition < SINGLE_CONDITION
        self.precision = np.float32 if single else np.float64
        circulant = Circulant(circulant.spectrum.astype(self.precision), circulant.shape)
        self.prior = partial(corner_product, circulant, problem.grid.shape)
        self.mapping = problem.mapping.astype(self.precision)
        self.transposed = self.mapping.T.tocsr()
        basis, triangle = np.linalg.qr(problem.design)
        self.basis = np.ascontiguousarray(basis.T, self.precision)
        self.least_squares = np.linalg.solve(triangle, basis.T)

    def __call__(self, values: Floats) -> Solution:
        krylov = golub_kahan.solve(
            lambda field: self._detrended(self.mapping @ field),
            lambda misfit: self.transposed @ self._detrended(misfit),
            self.prior,
            self._detrended(values.astype(self.precision)),
            penalty=self.ratio,
            order=self.problem.order,
            reorthogonalize=self.problem.reorthogonalize,
            tolerance=self.tolerance,
        )
        field = self.prior(krylov.weights)
        return Solution(field, self.least_squares @ (values - self.mapping @ field), krylov)

    def _detrended(self, values: Floats) -> Floats:
        for column in self.basis:
            values = values - (column * values).sum() * column
        return values
