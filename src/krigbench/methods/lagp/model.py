"""A global process on a few spread points, plus a local process fitted afresh at every site."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist, pdist

from krigbench.arrays import Bools, Floats, Ints
from krigbench.contract import Method
from krigbench.errors import ConvergenceWarning, FitError, warn
from krigbench.memory import require_memory
from krigbench.methods.lagp.designs import greedy_designs, spread_design
from krigbench.methods.lagp.small_gp import LOWER, START, UPPER, find_modes
from krigbench.numerics.estimation.neighbor_correlation import neighbor_correlation
from krigbench.numerics.estimation.optimize import warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.threads import run_blocks, thread_count
from krigbench.training import Sites, Training, first_of_each_place

# The 95% point of a gamma density with shape 1.5 and rate 1. Priors put it at a scale of the data.
GAMMA_95 = 3.907
PRIOR_POINTS = 1000
# Bounds on θ: in the unit square for the global stage, and in units of the global θ for the local one.
GLOBAL_LIMIT, LOCAL_LIMIT = 10.0, 20.0
LEAST_NUGGET, MOST_NUGGET = 1.5e-8, 10.0
# Enough that the slowest fits of a block, which finish almost alone, take a small share of its time.
SITES_PER_BLOCK = 512


class LagpSettings(Settings):
    neighbors: int = Field(50, ge=3, description="Points in each local design.")
    start_neighbors: int = Field(
        6, ge=1, description="Nearest points with which a design starts. The rest are chosen greedily."
    )
    candidates: int = Field(1000, ge=3, description="Nearest points from which a design is chosen.")
    global_points: int = Field(
        100, ge=3, description="Well-spread points to which the global stage is fitted."
    )
    standardize: bool = Field(
        True,
        description="Centre and scale the values. Otherwise the process has mean zero in the data's own "
        "units, and the result depends on those units.",
    )
    nugget_ratio: float | None = Field(
        None,
        ge=LEAST_NUGGET,
        description="Variance of the noise over that of the field, in both stages. `None` estimates it.",
    )
    local_nugget: bool = Field(
        True, description="Estimate the nugget ratio again at each site. Otherwise keep the global stage's."
    )
    max_iterations: int = Field(100, ge=1, description="Most Newton steps in any one fit.")

    @model_validator(mode="after")
    def _enough_candidates(self) -> Self:
        if self.candidates < self.neighbors:
            raise ValueError(f"candidates ({self.candidates}) must be at least neighbors ({self.neighbors})")
        return self


class Lagp(Method[LagpSettings]):
    """Local approximate Gaussian processes: a small model, on points chosen greedily, for every site.

    The trend and covariates are removed by least squares and restored afterwards. Most of the work
    is done in `predict`.
    """

    title = "LAGP"
    minimum_places = 5

    def _fit(self, data: Training) -> dict[str, Any]:
        settings, rng = self.settings, np.random.default_rng(self.settings.seed)
        size, (neighbors, candidates) = min(settings.global_points, len(data)), self._local_sizes()
        needed = 256 * size**2 + thread_count() * (
            256 * neighbors**2 + 8 * (neighbors + SITES_PER_BLOCK) * candidates
        )
        require_memory(needed, "lagp with designs this large", "lower neighbors or global_points")
        warn_if_all_nugget(neighbor_correlation(data.coords, data.residuals))
        span = np.ptp(data.coords, axis=0)
        self._origin, self._span = (
            data.coords.min(axis=0),
            np.where(span > 1e-9 * span.max(), span, span.max()),
        )
        self._level = 0.0 if settings.standardize else float(data.values.mean())
        self._unit = float(np.sqrt(data.residual_variance)) if settings.standardize else 1.0
        points, values = self._in_unit_square(data.coords), data.residuals / self._unit + self._level
        places = points[first_of_each_place(points)]
        sample = rng.permutation(places)[:PRIOR_POINTS]

        self.global_rows = rows = spread_design(points, size, rng)
        nugget_prior = self._nugget_prior((values - values.mean()) ** 2)
        prior = _prior(sample, None, GLOBAL_LIMIT, nugget_prior)
        design = np.column_stack([points[rows], values[rows]])
        mode, (steps,), (converged,) = find_modes(design[None], prior, settings.max_iterations)
        logs = mode.logs[:, 0]
        if not converged:
            warn(f"the global stage of lagp did not converge in {steps} steps", ConvergenceWarning)
        self._warn_of_bounds(logs, prior)
        # A grid is full of tied candidates. Dropping the digits that the search did not settle keeps
        # rounding in the values from breaking those ties differently.
        logs = np.where(prior[LOWER] < prior[UPPER], np.round(logs, 4), logs)
        self._lengths, self._nugget = np.exp(logs[:2] / 2), float(np.exp(logs[2]))
        self._points = points / self._lengths
        try:
            self._factor = np.linalg.cholesky(
                self._to_global(self._points[rows]) + self._nugget * np.eye(size)
            )
        except np.linalg.LinAlgError:
            raise FitError(
                "lagp: the global stage could not be factorised; try a larger nugget_ratio"
            ) from None
        self._whitened = whitened = solve_triangular(self._factor, values[rows], lower=True)
        weights = solve_triangular(self._factor, whitened, lower=True, trans="T")
        means = run_blocks(
            lambda start, stop: self._to_global(self._points[start:stop]) @ weights,
            len(points),
            SITES_PER_BLOCK,
        )
        self._residuals = values - np.concatenate(means)

        self._search = NeighborSearch(self._points)
        self._prior = _prior(sample / self._lengths, 1.0, LOCAL_LIMIT, nugget_prior)
        self._prior[START, 2] = logs[2]
        if not settings.local_nugget:
            self._prior[[LOWER, UPPER], 2] = logs[2]
        return {
            "global_ranges": (self._lengths * self._span).tolist(),
            "global_variance": float(np.mean(whitened**2) * self._unit**2),
            "nugget_ratio": self._nugget,
            "iterations": int(steps),
            "coefficients": data.trend.coefficients(data.ols_coefficients),
        }

    def _predict(self, sites: Sites) -> Prediction:
        points = self._in_unit_square(sites.coords) / self._lengths

        def over_block(start: int, stop: int) -> Floats:
            return np.array([*self._global_stage(points[start:stop]), *self._local_stage(points[start:stop])])

        blocks = run_blocks(over_block, len(sites), SITES_PER_BLOCK)
        mean, variance, local_mean, local_variance, noise, converged = np.hstack(blocks)
        if not converged.all():
            warn(
                f"the local fits of lagp did not converge at {np.sum(converged == 0)} of {len(sites)} sites",
                ConvergenceWarning,
            )
        return Prediction.gaussian(
            sites.design @ self.data.ols_coefficients + self._unit * (mean + local_mean - self._level),
            self._unit**2 * (variance + local_variance),
            self._unit**2 * noise,
        )

    def _warn_of_bounds(self, logs: Floats, prior: Floats) -> None:
        """Of the global stage. A local fit has so few data that it is meant to lean on its prior."""
        found, lower, upper = np.exp([logs, prior[LOWER], prior[UPPER]])
        for axis, name in enumerate("xy"):
            if np.ptp(self.data.coords[:, axis]) == self._span[axis]:
                value, least, most = np.sqrt([found[axis], lower[axis], upper[axis]]) * self._span[axis]
                warn_if_on_bound(f"the global range in {name}", value, (least, most))
        if self.settings.nugget_ratio is None:
            warn_if_on_bound("nugget_ratio", found[2], (0.0, upper[2]))

    def local_design(self, site: Any) -> Ints:
        """The rows of `data` that predict at `site`, in the order chosen. Its units are `data.coords`'s."""
        point = self._in_unit_square(np.array([site], np.float64)) / self._lengths
        return self._local_designs(point)[0]

    def _local_sizes(self) -> tuple[int, int]:
        settings, n = self.settings, len(self.data)
        greedy = settings.start_neighbors < settings.neighbors
        return min(settings.neighbors, n), min(settings.candidates if greedy else settings.neighbors, n)

    def _in_unit_square(self, coords: Floats) -> Floats:
        """Rounded, so that ties between candidates fall the same way in any units."""
        return np.ascontiguousarray(np.round((coords - self._origin) / self._span * 2**32) / 2**32)

    def _nugget_prior(self, squares: Floats) -> Floats:
        rate = GAMMA_95 / squares.mean()
        if self.settings.nugget_ratio is not None:
            return np.r_[np.log([self.settings.nugget_ratio] * 3), rate]
        start = np.clip(np.quantile(squares, 0.025), LEAST_NUGGET, MOST_NUGGET)
        return np.r_[np.log([start, LEAST_NUGGET, MOST_NUGGET]), rate]

    def _to_global(self, points: Floats) -> Floats:
        """Correlations with the global stage's points. From here on, lengths are in its ranges."""
        return np.exp(-cdist(points, self._points[self.global_rows], "sqeuclidean"))

    def _global_stage(self, sites: Floats) -> tuple[Floats, Floats]:
        """The mean, and the variance of the field."""
        solved = solve_triangular(self._factor, self._to_global(sites).T, lower=True)
        return self._whitened @ solved, (1 - np.sum(solved**2, axis=0)) * np.mean(self._whitened**2)

    def _local_designs(self, sites: Floats) -> Ints:
        neighbors, candidates = self._local_sizes()
        near = self._search.nearest(sites, candidates)
        return greedy_designs(
            sites, near, self._points, self._nugget, self.settings.start_neighbors, neighbors
        )

    def _local_stage(self, sites: Floats) -> tuple[Floats, Floats, Floats, Bools]:
        """The mean, the variance of the field, that of the noise, and whether the fit converged."""
        rows = self._local_designs(sites)
        designs = np.dstack([self._points[rows] - sites[:, None], self._residuals[rows]])
        modes, _, converged = find_modes(designs, self._prior, self.settings.max_iterations)
        # The prediction is Student's t with as many degrees of freedom as points, and this is its variance.
        scale = modes.form / (rows.shape[1] - 2)
        return modes.mean, scale * modes.left, scale * np.exp(modes.logs[2]), converged


def _prior(sample: Floats, start: float | None, upper: float, nugget_prior: Floats) -> Floats:
    """The priors of the laGP package (Gramacy 2016, Appendix A), from the distances within `sample`."""
    squares = pdist(sample, "sqeuclidean")
    squares = squares[squares > 0]
    lower = min(squares.min() / 2, upper)
    first = np.clip(np.quantile(squares, 0.1) if start is None else start, lower, upper)
    length_prior = np.r_[np.log([first, lower, upper]), GAMMA_95 / squares.max()]
    return np.column_stack([length_prior, length_prior, nugget_prior])
