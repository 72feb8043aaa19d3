"""Dense Gaussian-process algebra for the exponential covariance.

Everything is in units of the field's variance: R = exp(-h / range) + ratio I, where `ratio` is the
nugget over the variance. `columns` is the design matrix with the values as a last column.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.compiled.fast_exp import LN_2, LOG2_E, fast_exp
from krigbench.numerics.compiled.jit import inline_kernel, kernel
from krigbench.numerics.linalg.lapack import Reals, cholesky_in_place, solve_in_place
from krigbench.threads import run_blocks

ENTRIES_PER_TASK = 2**20

Precision = type[np.float64] | type[np.float32]


def axes_of(points: Floats) -> Floats:
    """The (3, n) layout that the kernels take. Points on the plane get a third coordinate of zero."""
    axes = np.zeros((3, len(points)))
    axes[: points.shape[1]] = points.T
    return axes


@kernel
def fill_correlation(
    start: int, stop: int, rows: Floats, columns: Floats, decay: float, lower: bool, out: Floats
) -> None:
    """Rows `start` to `stop` of the correlations between two sets of axes; if `lower`, to the diagonal."""
    xs, ys, zs = columns[0], columns[1], columns[2]
    for i in range(start, stop):
        x, y, z, row = rows[0, i], rows[1, i], rows[2, i], out[i]
        count = i + 1 if lower else len(xs)
        # Two loops overlap their long chains of operations better than one.
        for j in range(count):
            row[j] = -decay * np.sqrt((xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2)
        for j in range(count):
            row[j] = fast_exp(row[j])


@kernel
def _fill_single(
    start: int, stop: int, rows: Floats, columns: Floats, decay: float, lower: bool, out: Reals
) -> None:
    """The same in single precision. Coordinates are subtracted in double, so their origin does not matter."""
    xs, ys, zs = columns[0], columns[1], columns[2]
    for i in range(start, stop):
        x, y, z, row = rows[0, i], rows[1, i], rows[2, i], out[i]
        count = i + 1 if lower else len(xs)
        for j in range(count):
            row[j] = decay**2 * ((xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2)
        for j in range(count):
            row[j] = _single_exp(-np.sqrt(row[j]))


@inline_kernel
def _single_exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0. The floor is below rounding, and keeps a factor clear of slow subnormal numbers."""
    real, whole = np.float32, np.int32
    x = max(x, real(-20))
    k = np.floor(x * real(LOG2_E) + real(0.5))
    r = x - k * real(LN_2)
    p = real(1 / 24) + r * (real(1 / 120) + r * (real(1 / 720) + r * real(1 / 5040)))
    p = real(1) + r * (real(1) + r * (real(1 / 2) + r * (real(1 / 6) + r * p)))
    return real(p * whole((whole(k) + whole(127)) << whole(23)).view(np.float32))


def correlation_kernel(precision: Precision) -> Callable[..., None]:
    return _fill_single if precision is np.float32 else fill_correlation


def correlation(
    rows: Floats, columns: Floats, range_: float, precision: Precision = np.float64, *, lower: bool = False
) -> Reals:
    """Correlations between two sets of points. With `lower`, entries above the diagonal are left unset."""
    out = np.empty((len(rows), len(columns)), precision)
    step, axes = max(1, ENTRIES_PER_TASK // len(columns)), (axes_of(rows), axes_of(columns))
    run_blocks(correlation_kernel(precision), len(rows), step, *axes, 1 / range_, lower, out)
    return out


def correlation_factor(
    points: Floats, range_: float, ratio: float, precision: Precision = np.float64
) -> Reals:
    """The Cholesky factor of R in the lower triangle. The upper one is left unset."""
    matrix = correlation(points, points, range_, precision, lower=True)
    np.fill_diagonal(matrix, 1 + ratio)
    cholesky_in_place(matrix)
    return matrix


def binary_scales(columns: Floats) -> Floats:
    """Powers of two that bring columns in any units within the reach of single precision."""
    return np.ldexp(1.0, np.frexp(np.abs(columns).max(axis=0))[1])


def row_squares(matrix: Floats) -> Floats:
    return np.einsum("ij,ij->i", matrix, matrix)


@dataclass(frozen=True)
class Evidence:
    """All that a likelihood needs from the data at one range and ratio.

    `root` is the upper triangular square root of columnsᵀ R⁻¹ columns. It comes from a QR factorisation,
    so a residual sum of squares is never a difference of large numbers.
    """

    count: int
    log_determinant: float
    root: Floats

    @classmethod
    def of(cls, count: int, log_determinant: float, whitened: Floats) -> Self:
        root = np.zeros((whitened.shape[1],) * 2)
        root[: len(whitened)] = np.linalg.qr(whitened, mode="r")
        return cls(count, float(log_determinant), root)

    @classmethod
    def joint(cls, independent: Iterable["Evidence"]) -> Self:
        parts = list(independent)
        count, log_determinant = sum(p.count for p in parts), sum(p.log_determinant for p in parts)
        return cls.of(count, log_determinant, np.vstack([p.root for p in parts]))

    @cached_property
    def coefficient_root(self) -> Floats:
        """A matrix whose product with its transpose is (XᵀR⁻¹X)⁻¹."""
        return np.linalg.inv(self.root[:-1, :-1]).astype(np.float64)

    @property
    def coefficients(self) -> Floats:
        """The generalised least-squares trend."""
        return self.coefficient_root @ self.root[:-1, -1]

    @property
    def best_variance(self) -> float:
        return float(self.root[-1, -1] ** 2 / self.count)

    def log_likelihood(self, variance: float) -> float:
        """With the trend profiled out."""
        per_datum = np.log(2 * np.pi * variance) + self.best_variance / variance
        return float(-0.5 * (self.count * per_datum + self.log_determinant))


class Factor:
    """The Cholesky factor L of R at `points`, with the `columns` whitened by it."""

    def __init__(
        self, points: Floats, columns: Floats, range_: float, ratio: float, precision: Precision = np.float64
    ) -> None:
        self.lower, self.precision = correlation_factor(points, range_, ratio, precision), precision
        self._scales = binary_scales(columns)[:, None]
        self.whitened = self._solve(columns.T, transposed=False)
        log_determinant = 2 * np.log(self.lower.diagonal(), dtype=np.float64).sum()
        self.evidence = Evidence.of(len(points), log_determinant, self.whitened.T)

    def weights(self) -> Floats:
        """R⁻¹ columns."""
        return self._solve(self.whitened, transposed=True).T

    def _solve(self, rows: Floats, *, transposed: bool) -> Floats:
        scaled = np.array(rows / self._scales, self.precision, order="C")
        return self._scales * solve_in_place(self.lower, scaled, transposed=transposed)


def krige(lower: Floats, whitened: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """Simple kriging of each column, and the share of the variance that it explains at each site.

    `cross` holds the (sites, points) correlations, and is overwritten.
    """
    solve_in_place(lower, cross)
    return cross @ whitened.T, row_squares(cross)


def add_trend(kriged: Floats, design: Floats, beta: Floats, beta_root: Floats) -> tuple[Floats, Floats]:
    """The universal-kriging mean, and the variance owed to a trend of covariance beta_root beta_rootᵀ.

    `kriged` is the simple kriging of the columns (Cressie 1993, Section 3.4).
    """
    unexplained = design - kriged[:, :-1]
    return kriged[:, -1] + unexplained @ beta, row_squares(unexplained @ beta_root)
