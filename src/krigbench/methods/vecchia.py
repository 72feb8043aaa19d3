"""Maximum likelihood under Vecchia's approximation."""

from typing import Any

from pydantic import Field

from krigbench.contract import Method
from krigbench.errors import ConvergenceWarning, warn
from krigbench.numerics.optimize import warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.vecchia import Ordering, Vecchia
from krigbench.numerics.vecchia_scoring import Scoring, default_ranges, explained_share
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings
from krigbench.training import Sites, Training


class VecchiaSettings(CovarianceSettings):
    neighbors: int = Field(
        25, ge=1, description="Earlier observations on which each one is conditioned in the likelihood."
    )
    prediction_neighbors: int | None = Field(
        None, ge=1, description="Observations from which each site is kriged. `None` takes twice `neighbors`."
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
    """Kriging from nearest neighbours, with parameters that maximise Vecchia's likelihood."""

    title = "Vecchia"
    supports_sphere = True

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        self.model = Vecchia.of(data, settings.neighbors, settings.ordering)
        ranges = default_ranges(self.model, data.extent)
        scoring = Scoring(self.model, settings, data.residual_variance, ranges)
        outcome = scoring.maximize(settings.tolerance, settings.max_iterations)
        if not outcome.converged:
            warn(f"Fisher scoring stopped short after {outcome.iterations} steps", ConvergenceWarning)
        variance, range_, ratio = outcome.estimate.parameters.tolist()
        sums = outcome.estimate.sums
        self._state = variance, range_, ratio, sums
        if settings.range is None:
            warn_if_on_bound("range", range_, ranges)
        if scoring.free.any():
            warn_if_all_nugget(explained_share(self.model, range_, ratio))
        return {
            "variance": variance,
            "range": range_,
            "nugget": variance * ratio if settings.nugget is None else settings.nugget,
            "coefficients": data.trend.coefficients(data.ols_coefficients - sums.contrast[:-1]),
            "log_likelihood": outcome.estimate.objective,
            "neighbors": self.model.count,
            "iterations": outcome.iterations,
        }

    def _predict(self, sites: Sites) -> Prediction:
        count = self.settings.prediction_neighbors or 2 * self.settings.neighbors
        residual, latent = self.model.predict(sites, [self._state], count)
        trend = sites.design @ self.data.ols_coefficients
        return Prediction.gaussian(trend + residual, latent, self.parameters["nugget"])
