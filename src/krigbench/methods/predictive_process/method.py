"""Settings, knots and predictions of the predictive process."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, field_validator

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.doubts import warn_if_piled_on_bound
from krigbench.errors import UnsuitableDataError
from krigbench.memory import require_memory
from krigbench.methods.predictive_process.posterior import InverseGamma, Posterior, Priors
from krigbench.methods.predictive_process.projection import ROWS_PER_BLOCK
from krigbench.numerics.bases.centres import Layout
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.linalg.dense import correlation
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings
from krigbench.threads import run_blocks
from krigbench.training import Sites, Training

ShapeAndScale = tuple[Annotated[float, Field(ge=1)], PositiveFloat]


class PredictiveProcessSettings(CovarianceSettings):
    knots: PositiveInt | tuple[PositiveInt, PositiveInt] | None = Field(
        None,
        description="About how many knots, or the columns and rows of their grid, which spans the data's "
        "bounding box. Over the globe they are spread evenly instead. "
        "`None` takes four times the square root of the number of observations, up to 256.",
    )
    modified: bool = Field(True, description="Restore the variance that the knots miss, as white noise.")
    variance_prior: ShapeAndScale | None = Field(
        None,
        description="Shape and scale of the inverse gamma prior of the variance. "
        "`None` takes 2 and the variance of the data about their trend.",
    )
    nugget_prior: ShapeAndScale | None = Field(
        None,
        description="Shape and scale of the inverse gamma prior of the nugget. "
        "`None` takes 2 and a tenth of the variance of the data about their trend.",
    )
    range_bounds: tuple[PositiveFloat, PositiveFloat] | None = Field(
        None,
        description="Least and greatest range; between them, 1 / range has a uniform prior. "
        "`None` takes a hundredth of the data's extent, and that extent.",
    )

    @field_validator("range_bounds")
    @classmethod
    def _check_order(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds is not None and bounds[0] >= bounds[1]:
            raise ValueError("give the least range and then a greater one; to fix the range, set `range`")
        return bounds

    def knot_count(self, observations: int) -> int:
        if isinstance(self.knots, tuple):
            return self.knots[0] * self.knots[1]
        return self.knots or min(round(4 * observations**0.5), 256)

    def working_bytes(self, observations: int) -> float:
        """The modified form keeps its basis; both hold a square matrix for each node and block of rows."""
        knots = self.knot_count(observations)
        return 8 * knots * (self.modified * observations + (60 + observations / ROWS_PER_BLOCK) * knots)


class PredictiveProcess(Method[PredictiveProcessSettings]):
    """The field kriged from its values at a few hundred knots, averaged over the posterior.

    The parameters reported are posterior means. After `fit`, `knots` holds the knots.
    """

    title = "Pred. Proc."
    supports_sphere = True

    def _fit(self, data: Training) -> dict[str, Any]:
        if self.settings.nugget == 0:
            raise UnsuitableDataError(
                "a predictive process has too few knots to pass through the data, so it needs a positive "
                "nugget; leave the nugget to be estimated, or use 'vecchia'"
            )
        self.knots = self._place_knots(data)
        priors = self._priors(data)
        posterior = Posterior(data, self.knots, priors, self.settings.modified)
        self._rule = rule = posterior.rule
        means = {
            name: float(rule.weights @ [getattr(node, name) for node in rule.nodes])
            for name in ("variance", "range", "nugget", "white_variance")
        }
        self._nugget = means["nugget"]
        warn_if_all_nugget(1 - means.pop("white_variance") / data.residual_variance)
        if isinstance(priors.range, tuple):
            warn_if_piled_on_bound(
                "range", np.array([node.range for node in rule.nodes]), priors.range, rule.weights
            )
        beta = data.ols_coefficients + rule.weights @ [node.mean[len(self.knots) :] for node in rule.nodes]
        return {
            **means,
            "coefficients": data.trend.coefficients(beta),
            "knots": len(self.knots),
            "range_nodes": [node.range for node in rule.nodes],
            "range_weights": rule.weights.tolist(),
            "evaluations": posterior.evaluations,
        }

    def _predict(self, sites: Sites) -> Prediction:
        points, weights = sites.points, self._rule.weights

        def moments(start: int, stop: int) -> Floats:
            means, variances = np.empty((2, len(weights), stop - start))
            for k, node in enumerate(self._rule.nodes):
                basis = correlation(points[start:stop], self.knots, node.range)
                rows = np.hstack([basis, sites.design[start:stop]])
                means[k] = rows @ node.mean
                variances[k] = np.einsum("ij,ij->i", rows @ node.covariance, rows)
                variances[k] += node.variance if self.settings.modified else 0.0
            mean = weights @ means
            return np.stack([mean, weights @ (variances + (means - mean) ** 2)])

        mean, variance = np.hstack(run_blocks(moments, len(sites), ROWS_PER_BLOCK))
        return Prediction.gaussian(sites.design @ self.data.ols_coefficients + mean, variance, self._nugget)

    def _place_knots(self, data: Training) -> Floats:
        shape, count = self.settings.knots, self.settings.knot_count(len(data))
        require_memory(
            self.settings.working_bytes(len(data)),
            f"predictive_process with {count:,} knots",
            "use fewer, or 'vecchia'",
        )
        layout = Layout(data)
        if layout.is_global:
            return layout.lattices(count, ratios=[1.0], margin=0.0)[0][0]
        return layout.grid(shape if isinstance(shape, tuple) else layout.grid_shape(count))

    def _priors(self, data: Training) -> Priors:
        settings, spread = self.settings, data.residual_variance
        return Priors(
            settings.variance or InverseGamma(*(settings.variance_prior or (2.0, spread))),
            settings.nugget or InverseGamma(*(settings.nugget_prior or (2.0, spread / 10))),
            settings.range or settings.range_bounds or (data.extent / 100, data.extent),
        )
