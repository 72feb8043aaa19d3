"""Kriging and conditional simulation of the unobserved cells of a torus."""

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.grids.fft import Circulant, Shape
from krigbench.numerics.grids.preconditioner import GridPreconditioner
from krigbench.numerics.linalg.conjugate_gradients import conjugate_gradients
from krigbench.threads import parallel_map

# Solves whose error is not buried in that of a simulation.
MEAN_TOLERANCE = 1e-7
SIMULATIONS_PER_BATCH = 16


class Torus:
    """Observed `cells` of a periodic field. Call `use` to give it a spectrum."""

    def __init__(self, shape: Shape, cells: Ints, step: Floats, neighbors: int, tolerance: float) -> None:
        self.shape, self._tolerance = shape, tolerance
        self.places = np.ravel_multi_index(tuple(cells.T), shape)
        self._preconditioner = GridPreconditioner(cells, step, neighbors)
        self.steps: list[int] = []

    def use(self, spectrum: Floats, *, refresh: bool = True) -> None:
        """Without `refresh` the last preconditioner stays, which costs steps but no accuracy."""
        self.covariance = Circulant(spectrum, self.shape)
        if refresh:
            self._precondition = self._preconditioner.inverse(self.covariance.table)

    def gls(self, design: Floats, values: Floats, tolerance: float = MEAN_TOLERANCE) -> Floats:
        weighted = self._solve(design.T, tolerance)
        return np.linalg.solve(weighted @ design, weighted @ values).astype(np.float64)

    def krige(self, values: Floats, tolerance: float = MEAN_TOLERANCE) -> Floats:
        """The conditional mean of every cell."""
        image = self.covariance.spread(self.places, self._solve(values, tolerance))
        image.ravel()[self.places] = values
        return image

    def impute(self, values: Floats, rng: np.random.Generator) -> Floats:
        """A draw of the whole field given `values`: a free draw, kriged onto the data."""
        draw = self.covariance.simulate(rng)
        return draw + self.krige(values - draw.take(self.places), self._tolerance)

    def simulated_sd(self, count: int, rng: np.random.Generator) -> Floats:
        """The root mean square of `count` draws about the conditional mean, which the data do not affect."""
        zero, total = np.zeros(len(self.places)), np.zeros(self.shape)
        for start in range(0, count, SIMULATIONS_PER_BATCH):
            streams = rng.spawn(min(SIMULATIONS_PER_BATCH, count - start))
            total += sum(parallel_map(lambda stream: self.impute(zero, stream) ** 2, streams))
        return np.sqrt(total / count)

    def _solve(self, right: Floats, tolerance: float) -> Floats:
        multiply = self.covariance.among(self.places)
        solution = conjugate_gradients(multiply, right, self._precondition, tolerance=tolerance)
        self.steps.append(solution.steps)
        return solution.values
