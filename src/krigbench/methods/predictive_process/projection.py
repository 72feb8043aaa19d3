"""The data projected on the knots, for one range.

With L the Cholesky factor of the knots' correlation and c(s) the correlation of a place with the knots,
the field is W η with rows W(s) = L⁻¹c(s) and η ~ N(0, σ² I). The noise has variance σ² D, where D is
`ratio` = τ²/σ², plus 1 - |W(s)|² in the modified form (Heaton et al. 2019, equation 8).
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats
from krigbench.threads import parallel_map, run_blocks

ROWS_PER_BLOCK = 2048


def correlation(points: Floats, knots: Floats, range_: float) -> Floats:
    matrix = cdist(points, knots)
    matrix *= -1 / range_
    return np.exp(matrix, out=matrix)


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
    """D varies from place to place, so W is kept and each ratio takes a pass over it."""

    def __init__(self, points: Floats, columns: Floats, knots: Floats, range_: float) -> None:
        def project(start: int, stop: int) -> tuple[Floats, Floats]:
            basis = correlation(points[start:stop], knots, range_) @ self.whitener.T
            unresolved = np.maximum(1 - np.einsum("ij,ij->i", basis, basis), 0.0)
            return np.hstack([basis, columns[start:stop]]), unresolved

        self.whitener = whitener(knots, range_)
        self._blocks = run_blocks(project, len(points), ROWS_PER_BLOCK)
        self._unresolved = np.concatenate([unresolved for _, unresolved in self._blocks])
        self.mean_unresolved = float(self._unresolved.mean())

    def weighted_gram(self, ratio: float) -> tuple[Floats, float]:
        """[W X y]' D⁻¹ [W X y] and log |D|."""

        def block_gram(block: tuple[Floats, Floats]) -> Floats:
            scaled = block[0] * (1 / np.sqrt(block[1] + ratio))[:, None]
            return scaled.T @ scaled

        gram = np.asarray(sum(parallel_map(block_gram, self._blocks)))
        return gram, float(np.log(self._unresolved + ratio).sum())
