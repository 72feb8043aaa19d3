"""Maximum likelihood under Vecchia's approximation."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import ConvergenceWarning, UnsuitableDataError, warn
from krigbench.joint import JointErrors
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.vecchia.axes import has_compass, solid_points
from krigbench.numerics.vecchia.error_field import ErrorField
from krigbench.numerics.vecchia.exponential_scoring import fit_exponential
from krigbench.numerics.vecchia.graph import Ordering, Vecchia, default_ranges, require_room
from krigbench.numerics.vecchia.joint_kriging import JointKriging, Layout, knots_for
from krigbench.numerics.vecchia.kriging import Kriging, predict
from krigbench.numerics.vecchia.left_out import left_out, nearest_others
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.local_fields import localize
from krigbench.numerics.vecchia.matern_scoring import (
    SMOOTHNESS,
    MaternScoring,
    free_entries,
    with_longer_scale,
)
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.numerics.vecchia.matrices import semivariances
from krigbench.numerics.vecchia.scoring import Fit
from krigbench.numerics.vecchia.stored import as_state, from_state
from krigbench.numerics.vecchia.summary import describe, standard_errors, warn_of_bounds
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings
from krigbench.training import Sites, Training

# Terms in each stretch of the sample on which the search starts.
SAMPLE = 2500
# Steps whose gradients correct the curvature. Those on the sample spare passes over all the data.
SECANTS = 6


class VecchiaSettings(CovarianceSettings):
    neighbors: int = Field(
        25, ge=1, description="Earlier observations on which each one is conditioned in the likelihood."
    )
    smoothness: float | None = Field(
        0.5,
        ge=SMOOTHNESS.lower,
        le=SMOOTHNESS.upper,
        description="Smoothness of the Matérn covariance, which is exponential at 0.5. `None` estimates it.",
    )
    anisotropy: bool | tuple[Annotated[float, Field(ge=1)], float] = Field(
        False,
        description="`True` estimates a rotated ellipse for each scale. A pair fixes the ratio of its axes, "
        "and the angle of the long one in degrees anticlockwise from x or east. "
        "`range` is the geometric mean of the axes.",
    )
    scales: int = Field(
        1, ge=1, le=3, description="Covariances in the sum. `variance` and `range` belong to the first."
    )
    stationary: bool = Field(
        True,
        description="`False` lets the variance of the shortest scale change from place to place, "
        "and its ellipse too if that is estimated.",
    )
    prediction: Literal["joint", "nearest"] = Field(
        "joint",
        description="Krige from observations and from knots that carry all the data into the gaps, "
        "or from the nearest observations alone.",
    )
    prediction_neighbors: int | None = Field(
        None, ge=1, description="Points from which each site is kriged. `None` takes twice `neighbors`."
    )
    ordering: Ordering = Field(
        "maxmin",
        description="Order of the observations: each farthest from those before it, or west to east.",
    )
    tolerance: float = Field(
        0.01, gt=0, description="Scoring stops when a step promises less than this gain in log-likelihood."
    )
    max_iterations: int = Field(100, ge=1, description="Most steps of Fisher scoring.")


class VecchiaKriging(Method[VecchiaSettings]):
    """Matérn kriging by Vecchia's likelihood, with anisotropy, several scales and conditional simulation."""

    title = "Vecchia"
    supports_sphere = True
    takes_error_variance = True

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        if settings.anisotropy and not has_compass(data):
            raise UnsuitableDataError("no one direction holds over the whole globe; set anisotropy=False")
        graph = self._order(data)
        plain = (settings.smoothness, settings.anisotropy, settings.scales) == (0.5, False, 1)
        if plain and data.errors is None:
            fit = fit_exponential(
                self._likelihood, data, settings, settings.tolerance, settings.max_iterations
            )
        else:
            fit = self._fit_matern(data)
        self._warn_of(fit, data)
        self.covariance, self._sums = fit.covariance, fit.sums
        if not settings.stationary:
            ellipses = settings.anisotropy is True
            self.covariance, self._sums = localize(
                self._likelihood, fit.covariance, fit.sums, ellipses=ellipses
            )
        # Prediction orders the data afresh, with the knots.
        graph.release()
        to_user = data.trend.to_user_units
        trend_errors = np.sqrt(np.diag(to_user @ self._sums.trend_covariance @ to_user.T)).tolist()
        fixed = settings.model_dump(include={"variance", "range", "smoothness"}, exclude_none=True)
        return {
            **describe(fit.covariance),
            **fixed,
            "coefficients": data.trend.coefficients(data.ols_coefficients - self._sums.contrast[:-1]),
            "standard_errors": standard_errors(fit)
            | {"coefficients": dict(zip(data.trend.names, trend_errors, strict=True))},
            "log_likelihood": fit.log_likelihood,
            "neighbors": graph.count,
            "iterations": fit.iterations,
        }

    def _order(self, data: Training) -> Vecchia:
        self.model = Vecchia.of(data, self.settings.neighbors, self.settings.ordering)
        self._likelihood = Likelihood(self.model, solid_points(data), data.errors)
        self._kriging: JointKriging | None = None
        self._field: ErrorField | None = None
        return self.model

    def _fit_matern(self, data: Training) -> Fit:
        """Scale by scale on a sample of the likelihood's terms, and last on all of them."""
        settings, likelihood, scale = self.settings, self._likelihood, data.residual_variance
        ranges = default_ranges(self.model, data.extent)
        ratio, angle = (1.0, 0.0) if isinstance(settings.anisotropy, bool) else settings.anisotropy
        first = np.log(
            [settings.variance or scale, settings.range or ranges.start, settings.smoothness or 0.5]
        )
        ellipse = np.log(ratio) * np.array([np.cos(np.radians(2 * angle)), np.sin(np.radians(2 * angle))])
        start = np.array([*first, *ellipse, 0.05 * scale if settings.nugget is None else settings.nugget])

        def scoring(scales: int) -> MaternScoring:
            free = free_entries(
                scales, smoothness=settings.smoothness is None, ellipse=settings.anisotropy is True
            )
            free[[0, 1, -1]] = settings.variance is None, settings.range is None, settings.nugget is None
            return MaternScoring(likelihood, free, scale, ranges, SECANTS)

        sample, steps = likelihood.sample(SAMPLE), settings.max_iterations
        rough = scoring(1).maximize(MaternSum(start), 1.0, steps, sample)
        for scales in range(2, settings.scales + 1):
            guess = with_longer_scale(rough.covariance, self.model.spacing, data.extent)
            vector = np.where(
                scoring(scales).free, guess.vector, np.r_[np.tile(start[:-1], scales), start[-1]]
            )
            rough = scoring(scales).maximize(MaternSum(vector), 1.0, steps, sample)
        return scoring(settings.scales).maximize(
            rough.covariance, settings.tolerance, steps, secants=rough.secants
        )

    def _warn_of(self, fit: Fit, data: Training) -> None:
        if not fit.converged:
            warn(f"Fisher scoring stopped short after {fit.iterations} steps", ConvergenceWarning)
        warn_of_bounds(fit, default_ranges(self.model, data.extent))
        if fit.free.any():
            warn_if_all_nugget(fit.covariance.explained_share(self.model.spacing))

    def _predict(self, sites: Sites) -> Prediction:
        self._kriging = self._kriging or self._kriging_with_knots()
        residual, latent = predict([self._kriging], solid_points(sites), sites.design, self._site_neighbors)
        trend = sites.design @ self.data.ols_coefficients
        return Prediction.gaussian(trend + residual, latent, self.covariance.nugget)

    def _leave_one_out(self) -> Prediction:
        data, kriging = self.data, Kriging(self._likelihood, self.covariance, self._sums)
        require_room(1, min(self._site_neighbors, len(data)), kriging.condition.matrices)
        chunks = nearest_others(self.covariance.rounded(self._likelihood.points), self._site_neighbors)
        error, latent = np.hstack([left_out(kriging, *chunk) for chunk in chunks])
        known = 0.0 if data.errors is None else data.errors
        return Prediction.gaussian(data.values - error, latent, self.covariance.nugget + known)

    def _error_correlations(self, sites: Sites, size: int) -> Floats:
        return self._errors().correlations(solid_points(sites), sites.design, size)

    def _joint_errors(self, sites: Sites) -> JointErrors:
        return self._errors().joint(solid_points(sites), sites.design)

    def _semivariances(self, steps: Floats) -> Floats:
        return semivariances(self.covariance, self._likelihood.points, steps)

    def _saved_state(self) -> dict[str, Any]:
        return as_state(self.covariance, self._sums)

    def _restore_state(self, state: dict[str, Any]) -> None:
        self._order(self.data).release()
        self.covariance, self._sums = from_state(state, len(self.data), self.data.design.shape[1])

    @property
    def _site_neighbors(self) -> int:
        return self.settings.prediction_neighbors or 2 * self.settings.neighbors

    def _kriging_with_knots(self) -> JointKriging:
        joint = self.settings.prediction == "joint"
        knots = knots_for(self._likelihood, self._site_neighbors) if joint else np.empty((0, 3))
        layout = Layout(self._likelihood, knots, self.covariance, self.settings.neighbors)
        return JointKriging(layout, self.covariance, self._sums)

    def _errors(self) -> ErrorField:
        counts = self.settings.neighbors, self._site_neighbors
        self._field = self._field or ErrorField(self._likelihood, self.covariance, self._sums, *counts)
        return self._field
