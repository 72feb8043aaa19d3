"""Kriging and conditional simulation of the unobserved cells of a torus."""

import numpy as np
from scipy import fft

from krigbench.arrays import Floats, Ints
from krigbench.numerics.grids.fft import CELLS_FOR_THREADS, Circulant, Shape
from krigbench.numerics.grids.preconditioner import GridPreconditioner
from krigbench.numerics.linalg.conjugate_gradients import Operator, conjugate_gradients
from krigbench.threads import parallel_map, thread_count

# Solves whose error is not buried in that of a simulation.
MEAN_TOLERANCE = 1e-7
SIMULATIONS_PER_BATCH = 16
# Looser solves on a torus of more cells than this take their products in single precision, if the spectrum
# spans no more than SINGLE_SPAN.
SINGLE_ABOVE, SINGLE_SPAN = CELLS_FOR_THREADS, 1e6
# Such a solve is finished in double precision if its true residual is this many times the tolerance.
SLACK = 1.2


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
        suits = self.shape[0] * self.shape[1] > SINGLE_ABOVE and spectrum.max() < SINGLE_SPAN * spectrum.min()
        self._single = self._single_product() if suits and self._tolerance > MEAN_TOLERANCE else None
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
        missed = values - draw.take(self.places)
        wanted = self._tolerance * _norm(missed)
        if self._single is not None:
            draw += self.covariance.spread(self.places, self._solve(missed, self._tolerance, self._single))
            # That product was in double precision, so this is the true residual.
            missed = values - draw.take(self.places)
        if self._single is None or _norm(missed) > SLACK * wanted:
            draw += self.krige(missed, wanted / (_norm(missed) or 1.0))
        draw.ravel()[self.places] = values
        return draw

    def simulated_sd(self, count: int, rng: np.random.Generator) -> Floats:
        """The root mean square of `count` draws about the conditional mean, which the data do not affect."""
        zero, total = np.zeros(len(self.places)), np.zeros(self.shape)
        for start in range(0, count, SIMULATIONS_PER_BATCH):
            streams = rng.spawn(min(SIMULATIONS_PER_BATCH, count - start))
            total += sum(parallel_map(lambda stream: self.impute(zero, stream) ** 2, streams))
        return np.sqrt(total / count)

    def _solve(self, right: Floats, tolerance: float, multiply: Operator | None = None) -> Floats:
        multiply = multiply or self.covariance.among(self.places)
        solution = conjugate_gradients(multiply, right, self._precondition, tolerance=tolerance)
        self.steps.append(solution.steps)
        return solution.values

    def _single_product(self) -> Operator:
        """`covariance.among(places)` in single precision, without transforms of the rows past the data."""
        (across, up), rows = self.shape, self.places.max() // self.shape[1] + 1
        # Scaled, so that single precision serves in any units.
        largest = self.covariance.spectrum.max()
        spectrum = (self.covariance.spectrum / largest).astype(np.float32)

        def multiply(weights: Floats) -> Floats:
            image = np.zeros((rows, up), np.float32)
            image.ravel()[self.places] = (weights * largest).astype(np.float32)
            with fft.set_workers(thread_count()):
                half = fft.fft(fft.rfft(image), across, axis=0, overwrite_x=True)
                half *= spectrum
                image = fft.irfft(fft.ifft(half, axis=0, overwrite_x=True)[:rows], up)
            return np.asarray(image.take(self.places), np.float64)

        return multiply


def _norm(vector: Floats) -> float:
    # Not by BLAS, whose threads would then spin against those of the FFT.
    return float(np.sqrt(np.square(vector).sum()))
