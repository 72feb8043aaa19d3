"""The settings, and the iteration between imputing the field and estimating its spectrum."""

from typing import Any

import numpy as np
from pydantic import Field

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import ConvergenceWarning, UnsuitableDataError, warn
from krigbench.memory import require_memory
from krigbench.methods.periodic_embedding.spectrum import SHORTEST_FILTER_RANGE, SpectrumEstimator
from krigbench.methods.periodic_embedding.torus import Torus
from krigbench.numerics.estimation.optimize import warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.grids.fft import Shape, fast_shape
from krigbench.numerics.grids.grid import Grid
from krigbench.numerics.grids.on_grid import OnGrid
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training

# Cells added to each axis of a small grid, for which a share of its length would be next to none.
LEAST_MARGIN = 8


class PeriodicEmbeddingSettings(Settings):
    expansion: float = Field(
        1.2,
        ge=1,
        le=10,
        description="Side of the torus over that of the grid. It is raised to add at least eight cells, "
        "and then to a length whose FFT is fast.",
    )
    bandwidth: float | None = Field(
        None,
        gt=0,
        description="Width of the Gaussian kernel that smooths the periodogram, in cycles per cell. "
        "`None` takes one over the cube root of the number of data.",
    )
    filter_variance: float | None = Field(
        None, gt=0, description="Variance of the autoregression that filters the field. `None` estimates it."
    )
    max_filter_range: float | None = Field(
        None,
        gt=SHORTEST_FILTER_RANGE,
        description="Upper bound on the filter's range, in cells. `None` takes a quarter of the longer side.",
    )
    burn_in: int | None = Field(
        None,
        ge=0,
        description="Iterations before the spectra begin to be averaged. `None` takes 20, or ten over the "
        "share of the grid that is observed if that is more.",
    )
    max_iterations: int = Field(300, ge=1, description="Most iterations after the burn-in.")
    tolerance: float = Field(
        0.05, gt=0, description="Stop when the mean spectrum moves by less than this many standard errors."
    )
    trend_every: int = Field(10, ge=1, description="Iterations between updates of the trend.")
    simulations: int = Field(50, ge=2, description="Conditional simulations behind the standard deviations.")
    neighbors: int = Field(
        34, ge=1, le=200, description="Neighbours in the preconditioner. They affect only the speed."
    )
    solver_tolerance: float = Field(
        1e-4, gt=0, lt=1, description="Relative residual of the solves inside the iteration and simulations."
    )


class PeriodicEmbedding(OnGrid, Method[PeriodicEmbeddingSettings]):
    """Kriging on a grid with a spectrum estimated by imputing the field on a slightly larger torus.

    Any noise is part of the spectrum, so there is no nugget and no `latent_sd`. After a fit, `torus`
    holds the covariance, and `changes` the movement of the mean spectrum at each iteration.
    """

    title = "Periodic Embedding"
    needs_grid = True
    has_latent_sd = False
    minimum_places = 9

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        self._grid = grid = Grid.require(data.coords, self.name)
        cells, shape = grid.cells(data.coords), self._torus_shape()
        if len(np.unique(np.ravel_multi_index(tuple(cells.T), shape))) < len(cells):
            raise UnsuitableDataError(
                f"{self.name} needs a regular grid with one value in a cell, and some cells hold points at "
                "slightly different places; round the coordinates, or use 'vecchia'"
            )
        needed = 400.0 * shape[0] * shape[1] + 50.0 * settings.neighbors * len(data)
        require_memory(needed, f"a torus of {shape[0]} by {shape[1]} cells", "use 'vecchia'")
        self.torus = torus = Torus(shape, cells, grid.step, settings.neighbors, settings.solver_tolerance)
        bandwidth = settings.bandwidth or len(data) ** (-1 / 3)
        longest = settings.max_filter_range or max(grid.shape) / 4
        estimator = SpectrumEstimator(shape, bandwidth, longest, settings.filter_variance)
        rng = np.random.default_rng(settings.seed)
        # An iteration renews only the share of the spectrum that the data supply, so sparse grids need more.
        enough = max(20, 10 * grid.shape[0] * grid.shape[1] // len(data))
        self._burn_in = enough if settings.burn_in is None else settings.burn_in

        spectrum, filter_range = self._iterate(data, estimator, rng)
        warn_if_on_bound("filter_range", filter_range, (SHORTEST_FILTER_RANGE, longest))
        torus.use(spectrum)
        shift = torus.gls(data.design, data.residuals)
        self._beta = data.ols_coefficients + shift
        self._mean = torus.krige(data.residuals - data.design @ shift)
        self._sd = torus.simulated_sd(settings.simulations, rng)

        variance = estimator.average(spectrum)
        # Kolmogorov's formula: the geometric mean of the spectrum is the variance of a one-step forecast.
        warn_if_all_nugget(1 - np.exp(estimator.average(np.log(spectrum))) / variance)
        return {
            "variance": variance,
            "filter_range": filter_range,
            "bandwidth": bandwidth,
            "torus": list(shape),
            "iterations": self._burn_in + 1 + len(self.changes),
            "solves": len(torus.steps),
            "solver_steps": sum(torus.steps),
            "coefficients": data.trend.coefficients(self._beta),
        }

    def _iterate(
        self, data: Training, estimator: SpectrumEstimator, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """The mean spectrum after the burn-in (Heaton et al. 2019, equation 15), and the last filter."""
        settings, torus = self.settings, self.torus
        residuals, field = data.residuals, np.zeros(torus.shape)
        field.ravel()[torus.places] = residuals
        spectrum, filter_range = estimator.estimate(field)
        self.changes: list[float] = []
        for iteration in range(1, self._burn_in + settings.max_iterations + 1):
            # The spectrum settles, so the preconditioner is rebuilt only at powers of four.
            torus.use(spectrum, refresh=iteration.bit_count() == iteration.bit_length() % 2 == 1)
            if iteration % settings.trend_every == 0:
                shift = torus.gls(data.design, residuals, settings.solver_tolerance)
                residuals = residuals - data.design @ shift
            latest, filter_range = estimator.estimate(torus.impute(residuals, rng))
            if iteration > self._burn_in:
                latest = spectrum + (latest - spectrum) / (iteration - self._burn_in + 1)
                self.changes.append(estimator.change(spectrum, latest))
                if self.changes[-1] < settings.tolerance:
                    return latest, filter_range
            spectrum = latest
        warn(
            f"the spectrum still moved by {self.changes[-1]:.2g} standard errors at the last iteration; "
            "raise max_iterations or burn_in",
            ConvergenceWarning,
        )
        return spectrum, filter_range

    def _torus_shape(self) -> Shape:
        counts = np.array(self._grid.shape)
        expanded = np.maximum(np.floor(self.settings.expansion * counts + 1e-9), counts + LEAST_MARGIN)
        return fast_shape(np.where(counts > 1, expanded, 1))

    def _predict(self, sites: Sites) -> Prediction:
        if (stray := np.flatnonzero(~self._grid.holds(sites.coords))).size:
            raise UnsuitableDataError(
                f"{self.name} predicts only at the cells of the data's regular grid, and {len(stray)} sites "
                f"lie between them (the first is row {stray[0]}); use 'vecchia'"
            )
        cells, counts = self._grid.cells(sites.coords), np.array(self._grid.shape)
        # Past the middle of the margin, a cell is nearer to the opposite edge of the data than to its own.
        reach = (self.torus.shape - counts) // 2
        if (far := np.flatnonzero(((cells < -reach) | (cells >= counts + reach)).any(axis=1))).size:
            raise UnsuitableDataError(
                f"{self.name} reaches {reach[0]} cells past the data in x and {reach[1]} in y, and "
                f"{len(far)} sites lie further out (the first is row {far[0]}); "
                "raise expansion, or use 'vecchia'"
            )
        where = tuple(cells.T)
        return Prediction(sites.design @ self._beta + self._mean[where], self._sd[where])
