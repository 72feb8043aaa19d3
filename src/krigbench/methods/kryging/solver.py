"""The latent field that best explains some data, to a given Krylov order."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import fft, sparse

from krigbench.arrays import Floats
from krigbench.methods.kryging import golub_kahan
from krigbench.methods.kryging.lattice import Correlation, quadrant_distances
from krigbench.methods.kryging.toeplitz import Strips, Toeplitz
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

    @cached_property
    def distances(self) -> Floats:
        return quadrant_distances(self.grid.shape, self.grid.step)

    @cached_property
    def single(self) -> "Operators":
        return Operators(self, np.float32)

    @cached_property
    def double(self) -> "Operators":
        return Operators(self, np.float64)


class Operators:
    """The mapping and the trend of a problem, in one precision and for images in strips."""

    def __init__(self, problem: Problem, precision: Any) -> None:
        self.strips = strips = Strips(problem.grid.shape, precision)
        given = problem.mapping
        places = strips.places[given.indices].astype(given.indices.dtype)
        mapping = sparse.csr_array(
            (given.data.astype(precision), places, given.indptr), (given.shape[0], strips.size)
        )
        self.forward: golub_kahan.Operator = mapping.__matmul__
        self.adjoint: golub_kahan.Operator = mapping.T.__matmul__
        self.lay_out: golub_kahan.Operator = partial(np.array, dtype=precision)
        if (
            len(places) == given.shape[0]
            and (counts := np.bincount(places, minlength=strips.size)).max() == 1
        ):
            # Each datum has a cell to itself, so it can stay there, and the mapping only hides the others.
            self.lay_out = lambda values: mapping.T @ values.astype(precision)
            self.forward, self.adjoint = partial(np.multiply, counts.astype(precision)), np.asarray
        basis, triangle = np.linalg.qr(problem.design)
        self.trend = [self.lay_out(column) for column in basis.T]
        self.least_squares = np.linalg.solve(triangle, basis.T)
        self.field_least_squares = self.least_squares @ given


@dataclass(frozen=True)
class Solution:
    """The field x = Σw and the weights w on the grid, flattened, and the trend's coefficients."""

    field: Floats
    weights: Floats
    beta: Floats
    steps: int


class Solver:
    """Minimises |y - Xβ - Ax|² + ratio xᵀΣ⁻¹x (equation 3.5), where `ratio` is noise over variance.

    Projecting X out of the misfit profiles β at no cost, and the limit is then universal kriging.
    """

    def __init__(self, problem: Problem, correlation: Correlation, ratio: float, rough: bool = False) -> None:
        self.problem, self.ratio = problem, ratio
        self.tolerance = ROUGH_TOLERANCE if rough else 1e-16
        table = correlation(problem.distances)
        single = rough and not problem.reorthogonalize and _condition(table, ratio) < SINGLE_CONDITION
        self.operators = problem.single if single else problem.double
        self.prior = Toeplitz(table, self.operators.strips)

    def __call__(self, values: Floats) -> Solution:
        return next(self.stages(values, [self.problem.order]))()

    def stages(self, values: Floats, orders: Sequence[int]) -> Generator[Callable[[], Solution], None, None]:
        """Step to each of the rising `orders`. What is yielded makes the solution, until the steps go on."""
        operators = self.operators
        # At unit scale, single precision can neither overflow nor underflow.
        scale = float(np.abs(values).max()) or 1.0
        right, fitted = operators.lay_out(values / scale), operators.least_squares @ values
        process = golub_kahan.bidiagonalize(
            operators.forward,
            operators.adjoint,
            self.prior,
            right,
            self.problem.reorthogonalize,
            operators.trend,
        )
        krylovs = golub_kahan.solve(process, self.ratio, orders, self.tolerance, scale)
        return (partial(self._solution, krylov, fitted) for krylov in krylovs)

    def _solution(self, krylov: golub_kahan.KrylovSolution, fitted: Floats) -> Solution:
        places = self.operators.strips.places
        field = self.prior(krylov.weights)[places]
        beta = fitted - self.operators.field_least_squares @ field
        return Solution(field, krylov.weights[places], beta, krylov.steps)


def _condition(table: Floats, ratio: float) -> float:
    """A bound on the largest eigenvalue over a typical one, with the noise."""
    return float(4 * table.sum() / (ratio + np.abs(np.median(fft.dctn(table, 3)))))
