"""How the errors of dense kriging at many sites hang together, in the units of `dense`."""

from dataclasses import dataclass

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.joint import to_correlations
from krigbench.numerics.linalg.dense import correlation, row_squares
from krigbench.numerics.linalg.lapack import cholesky_in_place

# Above rounding, so that sites which coincide with each other or with exact data leave a regular matrix.
JITTER = 1e-10


@dataclass(frozen=True)
class DenseErrors:
    """Their covariance is the field's, less `explained` times its transpose, plus the same of `owed`.

    `fine` is a variance that only sites at one place share.
    """

    points: Floats
    range: float
    explained: Floats
    owed: Floats
    fine: Floats

    def correlations(self, size: int) -> Floats:
        """Within each run of `size` sites."""
        runs = [self._covariance(slice(start, start + size)) for start in range(0, len(self.points), size)]
        return to_correlations(np.array(runs), JITTER)

    def times(self, vectors: Floats) -> Floats:
        scaled, sd, every = vectors / self._sd[:, None], self._sd[:, None], slice(None)
        product = self.owed @ (self.owed.T @ scaled) - self.explained @ (self.explained.T @ scaled)
        for chunk in memory.chunks(len(scaled), 16 * len(scaled)):
            product[chunk] += self._prior(chunk, every) @ scaled
        return product / sd

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        sites = len(self.points)
        memory.require_memory(24.0 * sites**2, f"exact draws at {sites:,} sites", "use 'vecchia'")
        matrix = self._covariance(slice(None))
        matrix.flat[:: sites + 1] += JITTER
        cholesky_in_place(matrix)
        return rng.standard_normal((count, sites)) @ np.tril(matrix).T / self._sd

    @property
    def _sd(self) -> Floats:
        variance = 1 + self.fine - row_squares(self.explained) + row_squares(self.owed)
        return np.sqrt(np.maximum(variance, 0) + JITTER)

    def _prior(self, rows: slice, columns: slice) -> Floats:
        matrix = correlation(self.points[rows], self.points[columns], self.range)
        return matrix + (matrix == 1) * self.fine[columns] if self.fine.any() else matrix

    def _covariance(self, rows: slice) -> Floats:
        matrix, explained, owed = self._prior(rows, rows), self.explained[rows], self.owed[rows]
        matrix -= explained @ explained.T
        matrix += owed @ owed.T
        return matrix
