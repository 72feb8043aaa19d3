"""The data projected on the knots, for one range.

With L the Cholesky factor of the knots' correlation and c(s) the correlation of a place with the knots,
the field is W η with rows W(s) = L⁻¹c(s) and η ~ N(0, σ² I). The noise has variance σ² D, where D is
`ratio` = τ²/σ², plus 1 - |W(s)|² in the modified form (Heaton et al. 2019, equation 8).
"""

import numpy as np
from scipy.linalg import solve_triangular

from krigbench.arrays import Floats
from krigbench.numerics.linalg.dense import correlation, row_squares
from krigbench.numerics.linalg.lapack import call
from krigbench.threads import parallel_map, run_blocks

ROWS_PER_BLOCK = 2048
# The most relative error in a mixed D⁻¹, times √n, which is about what it moves a log-likelihood by.
MIXING_ERROR = 0.003
MOST_MIXED = 5


def whitener(knots: Floats, range_: float) -> Floats:
    """L⁻¹."""
    factor = np.linalg.cholesky(correlation(knots, knots, range_))
    return solve_triangular(factor, np.eye(len(knots)), lower=True, check_finite=False)


class PlainProjection:
    """D is constant, so one pass over the data serves every ratio. `columns` is [X y]."""

    mean_unresolved = 0.0

    def __init__(self, points: Floats, columns: Floats, knots: Floats, range_: float) -> None:
        def block_gram(start: int, stop: int) -> Floats:
            block = np.hstack([correlation(points[start:stop], knots, range_), columns[start:stop]])
            return block.T @ block

        self.whitener, self._count = whitener(knots, range_), len(points)
        self._gram = np.asarray(sum(run_blocks(block_gram, len(points), 4 * ROWS_PER_BLOCK)))
        self._gram[: len(knots)] = self.whitener @ self._gram[: len(knots)]
        self._gram[:, : len(knots)] = self._gram[:, : len(knots)] @ self.whitener.T

    def weighted_gram(self, ratio: float) -> tuple[Floats, float]:
        """[W X y]' D⁻¹ [W X y] and log |D|."""
        return self._gram / ratio, self._count * np.log(ratio)


class ModifiedProjection:
    """D varies from place to place, so W is kept and a new ratio takes a pass over it.

    The product is linear in D⁻¹, and over a posterior's ratios D⁻¹ is nearly a mixture of a few of its
    values. Where it is so at every row, the earlier products are mixed instead.
    """

    def __init__(self, points: Floats, columns: Floats, knots: Floats, range_: float) -> None:
        def project(start: int, stop: int) -> tuple[Floats, Floats]:
            basis = correlation(points[start:stop], knots, range_)
            call("blas", "dtrmm", b"L", b"L", b"N", b"N", *basis.T.shape, 1.0, by_column, basis.T)
            return np.hstack([basis, columns[start:stop]]), np.maximum(1 - row_squares(basis), 0.0)

        self.whitener = whitener(knots, range_)
        by_column = np.asfortranarray(self.whitener)
        self._blocks = run_blocks(project, len(points), ROWS_PER_BLOCK)
        self._unresolved = np.concatenate([unresolved for _, unresolved in self._blocks])
        self.mean_unresolved = float(self._unresolved.mean())
        self._grams: dict[float, Floats] = {}

    def weighted_gram(self, ratio: float) -> tuple[Floats, float]:
        """[W X y]' D⁻¹ [W X y] and log |D|."""

        def block_gram(block: tuple[Floats, Floats]) -> Floats:
            scaled = block[0] * (1 / np.sqrt(block[1] + ratio))[:, None]
            return scaled.T @ scaled

        noise = self._unresolved + ratio
        if near := sorted(self._grams, key=lambda earlier: abs(np.log(earlier / ratio)))[:MOST_MIXED]:
            relative = noise[:, None] / (self._unresolved[:, None] + near)
            shares = np.linalg.lstsq(relative, np.ones(len(noise)), rcond=1e-10)[0]
            mixed = relative @ shares
            if np.sqrt(len(noise)) * np.abs(mixed - 1).max() <= MIXING_ERROR:
                gram = np.tensordot(shares, [self._grams[earlier] for earlier in near], 1)
                return gram, float(np.log(noise / mixed).sum())
        self._grams[ratio] = np.asarray(sum(parallel_map(block_gram, self._blocks)))
        return self._grams[ratio].copy(), float(np.log(noise).sum())
