"""Fitting and prediction with a tapered covariance."""

from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import UnsuitableDataError, warn
from krigbench.memory import chunks
from krigbench.methods.tapering import estimation
from krigbench.methods.tapering.covariance import CholeskySolver, GridSolver, TaperedCovariance, exact_grid
from krigbench.methods.tapering.local_variance import local_variances
from krigbench.methods.tapering.settings import TaperingSettings
from krigbench.numerics.estimation.optimize import Positive, warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.estimation.variogram import semivariogram
from krigbench.numerics.grids.grid import Grid
from krigbench.numerics.neighbors.spacing import typical_spacing
from krigbench.prediction import Prediction
from krigbench.threads import parallel_map
from krigbench.training import Sites, Training

# Up to this many data, a factor is cheap and so is a triangular solve for every site.
SMALL = 5000
SD_NEIGHBORS = 150
FEWEST_BINS, MOST_BINS = 4, 500
# A taper that multiplies the semivariance of neighbours by more than this draws a warning.
MOST_ROUGHENING = 1.2


class Tapering(Method[TaperingSettings]):
    """Kriging with the covariance multiplied by a Wendland taper, which makes its matrix sparse.

    The trend is estimated first and then taken as known. After a fit, `covariance` holds the model,
    and `semivariogram` the empirical one if it was used.
    """

    title = "Tapering"

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        self._tree, grid = cKDTree(data.points), exact_grid(data.points)
        spacing = typical_spacing(data.points)
        taper_range = settings.taper_range or spacing * float(np.sqrt(settings.neighbors / np.pi))
        self._solver = solver = self._choose_solver(grid, taper_range)
        self._sd_neighbors = settings.sd_neighbors or (len(data) if len(data) <= SMALL else SD_NEIGHBORS)
        ranges = Positive(taper_range / 2, spacing / 10, 2 * data.extent)
        extras: dict[str, Any] = {}
        if isinstance(solver, CholeskySolver) and settings.estimator == "likelihood":
            self.covariance = estimation.maximize_likelihood(solver, data, settings, ranges, taper_range)
            solver.use(self.covariance)
            self._beta, form = estimation.whitened_fit(solver, data)
            extras["log_likelihood"] = estimation.log_likelihood(solver, form)
        else:
            self.covariance = self._fit_semivariogram(grid, spacing, ranges, taper_range)
            solver.use(self.covariance)
            self._beta = data.ols_coefficients
        self._weights = solver.solve(data.values - data.design @ self._beta)

        if isinstance(solver, GridSolver):
            extras["solver_steps"] = solver.steps
        model = self.covariance
        if settings.range is None:
            warn_if_on_bound("range", model.range, ranges)
        if None in (settings.variance, settings.range, settings.nugget):
            # A field that is gone by the next point cannot be told from noise.
            shared = model.variance * np.exp(-spacing / model.range)
            sill = model.variance + model.nugget
            warn_if_all_nugget(shared / sill)
            roughening = float((sill - model(np.array(spacing))) / (sill - shared))
            if settings.estimator == "variogram" and roughening > MOST_ROUGHENING:
                warn(
                    "the taper makes the field much rougher than its semivariogram, so near the data "
                    "the intervals are too wide; lengthen the taper, or use estimator='likelihood'"
                )
        coefficients = data.trend.coefficients(self._beta)
        return {**asdict(model), "solver": solver.name, **extras, "coefficients": coefficients}

    def _choose_solver(self, grid: Grid | None, taper_range: float) -> CholeskySolver | GridSolver:
        settings = self.settings
        if settings.solver == "fft" and grid is None:
            raise UnsuitableDataError(
                "solver='fft' needs one value at the exact centre of each filled cell of a regular grid; "
                "use solver='cholesky'"
            )
        worthwhile = (
            settings.solver == "auto" and settings.estimator == "variogram" and len(self.data) > SMALL
        )
        if grid is not None and (settings.solver == "fft" or worthwhile):
            return GridSolver(grid, self.data.points)
        return CholeskySolver(self._tree, taper_range)

    def _fit_semivariogram(
        self, grid: Grid | None, spacing: float, ranges: Positive, taper_range: float
    ) -> TaperedCovariance:
        settings, data = self.settings, self.data
        if settings.variance is not None and settings.range is not None and settings.nugget is not None:
            return TaperedCovariance(settings.variance, settings.range, settings.nugget, taper_range)
        max_lag = settings.max_lag or max(min(2 * taper_range, data.extent / 2), 3 * spacing)
        bins = int(np.clip(np.rint(max_lag / spacing), FEWEST_BINS, MOST_BINS))
        arguments = data.points, data.residuals, max_lag / bins, bins
        self.semivariogram = (
            semivariogram(*arguments) if grid is None else estimation.grid_semivariogram(grid, *arguments)
        )
        fitted = estimation.fit_semivariogram(self.semivariogram, settings, ranges, data.residual_variance)
        return TaperedCovariance(*fitted, taper_range)

    def _predict(self, sites: Sites) -> Prediction:
        model, points, size = self.covariance, sites.points, len(self.data)
        mean, variance = sites.design @ self._beta, np.full(len(sites), model.variance)
        counts = self._tree.query_ball_point(points, model.taper_range, return_length=True)
        # A site with no data within the taper keeps the trend and the whole variance.
        near = np.flatnonzero(counts)
        if near.size == 0:
            return Prediction.gaussian(mean, variance, model.nugget)
        if self._sd_neighbors < size:
            parts = [near[part] for part in chunks(len(near), 100 * counts.max())]
            means = parallel_map(lambda part: self._cross(points[part]) @ self._weights, parts)
            mean[near] += np.concatenate([np.atleast_1d(piece) for piece in means])
            variance[near] = local_variances(self._tree, points[near], model, self._sd_neighbors)
        else:
            for part in chunks(len(near), 100 * size):
                cross = self._cross(points[near[part]]).toarray()
                mean[near[part]] += cross @ self._weights
                variance[near[part]] -= self._solver.forms(cross.T)
        return Prediction.gaussian(mean, variance, model.nugget)

    def _cross(self, points: Floats) -> sparse.coo_array:
        """The covariances between sites (rows) and data."""
        reach = self.covariance.taper_range
        pairs = cKDTree(points).sparse_distance_matrix(self._tree, reach, output_type="ndarray")
        entries = self.covariance(pairs["v"]), (pairs["i"], pairs["j"])
        return sparse.coo_array(entries, shape=(len(points), len(self.data)))
