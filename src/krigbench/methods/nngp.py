"""The conjugate nearest-neighbour Gaussian process (Heaton et al. 2019, Section 2.3.4)."""

from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from krigbench.arrays import Floats, Ints
from krigbench.contract import Method
from krigbench.doubts import warn_if_last_candidate
from krigbench.errors import UnsuitableDataError
from krigbench.numerics.crps import mean_crps
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.vecchia.axes import solid_points
from krigbench.numerics.vecchia.exponential_scoring import fit_exponential
from krigbench.numerics.vecchia.graph import Ordering, Vecchia, default_ranges
from krigbench.numerics.vecchia.kriging import Kriging, predict
from krigbench.numerics.vecchia.left_out import left_out, nearest_others
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.numerics.vecchia.matrices import semivariances
from krigbench.numerics.vecchia.summary import warn_of_bounds
from krigbench.numerics.vecchia.sums import Sums
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings, Settings
from krigbench.training import Sites, Training

# The default candidates, as multiples of the maximum-likelihood estimates.
GRID_FACTORS = 2.0 ** np.arange(-2, 3)
# Scores that differ by less than this share are as good as tied.
CLEAR_GAIN = 0.01


class NngpSettings(Settings):
    neighbors: int = Field(
        15, ge=1, description="Points on which each observation and each site is conditioned."
    )
    ordering: Ordering = Field(
        "coordinate",
        description="Order of the observations: west to east, or each farthest from those before it.",
    )
    range: PositiveFloat | Annotated[list[PositiveFloat], Field(min_length=1)] | None = Field(
        None,
        description="Range of the covariance, or a list of candidates. "
        "`None` tries five around the maximum-likelihood estimate.",
    )
    nugget_ratio: NonNegativeFloat | Annotated[list[NonNegativeFloat], Field(min_length=1)] | None = Field(
        None,
        description="The nugget over the variance, or a list of candidates. "
        "`None` tries five around the maximum-likelihood estimate.",
    )
    variance_prior: tuple[PositiveFloat, PositiveFloat] | None = Field(
        None,
        description="Shape and scale of the variance's inverse-gamma prior. "
        "`None` takes 2 and the variance about the trend, shared out between field and nugget.",
    )
    criterion: Literal["crps", "rmse"] = Field("crps", description="Score that chooses among the candidates.")
    holdouts: int = Field(5, ge=1, description="Independent random hold-outs over which it is averaged.")
    holdout_share: float = Field(0.2, gt=0, le=0.5, description="Share of the data in each hold-out.")


class ConjugateNngp(Method[NngpSettings]):
    """Nearest-neighbour Gaussian process: range and nugget by cross-validation, the rest by exact Bayes."""

    title = "NNGP"
    supports_sphere = True

    def _needs_distinct_places(self) -> bool:
        return 0 in np.ravel(np.array(self.settings.nugget_ratio, float))

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        self.model = Vecchia.of(data, settings.neighbors, settings.ordering)
        likelihood = Likelihood(self.model)
        grid = self._candidates(data, likelihood)
        chosen, record = 0, {}
        if len(grid) > 1:
            rng = np.random.default_rng(settings.seed)
            scores = np.mean([self._validate(grid, self._hold_out(rng)) for _ in range(settings.holdouts)], 0)
            chosen = int(scores.argmin())
            self._warn_of_edges(np.array(grid), scores)
            ranges, ratios = np.transpose(grid).tolist()
            record = {"grid": {"range": ranges, "nugget_ratio": ratios, settings.criterion: scores.tolist()}}
        range_, ratio = grid[chosen]
        sums = likelihood.checked_sums(MaternSum.exponential(1.0, range_, ratio))
        variance = self._mean_variance(sums, ratio)
        covariance, sums = MaternSum.exponential(variance, range_, variance * ratio), sums.scaled(variance)
        self._kriging = Kriging(likelihood, covariance, sums)
        warn_if_all_nugget(covariance.explained_share(self.model.spacing))
        return {
            "variance": variance,
            "range": range_,
            "nugget": variance * ratio,
            "nugget_ratio": ratio,
            "coefficients": data.trend.coefficients(data.ols_coefficients - sums.contrast[:-1]),
            "log_likelihood": sums.log_likelihood,
            "neighbors": self.model.count,
            **record,
        }

    def _predict(self, sites: Sites) -> Prediction:
        residual, latent = predict([self._kriging], sites.points, sites.design, self.settings.neighbors)
        trend = sites.design @ self.data.ols_coefficients
        return Prediction.gaussian(trend + residual, latent, self.parameters["nugget"])

    def _leave_one_out(self) -> Prediction:
        chunks = nearest_others(self.data.points, self.settings.neighbors)
        error, latent = np.hstack([left_out(self._kriging, *chunk) for chunk in chunks])
        return Prediction.gaussian(self.data.values - error, latent, self.parameters["nugget"])

    def _semivariances(self, steps: Floats) -> Floats:
        return semivariances(self._kriging.covariance, solid_points(self.data), steps)

    def _candidates(self, data: Training, likelihood: Likelihood) -> list[tuple[float, float]]:
        ranges, ratios = self.settings.range, self.settings.nugget_ratio
        if ranges is None or ratios is None:
            fixed = CovarianceSettings.model_validate(
                {"range": ranges if isinstance(ranges, float) else None, "nugget": 0 if ratios == 0 else None}
            )
            fit = fit_exponential(likelihood, data, fixed, 0.1, 20)
            if ranges is None:
                warn_of_bounds(fit, default_ranges(self.model, data.extent))
            range_, ratio = fit.covariance.range, fit.covariance.nugget / fit.covariance.variance
            ranges = (range_ * GRID_FACTORS).tolist() if ranges is None else ranges
            # Far below the semivariance of close neighbours, all ratios predict alike.
            ratio = max(ratio, -0.01 * np.expm1(-self.model.spacing / range_))
            ratios = (ratio * GRID_FACTORS).tolist() if ratios is None else ratios
        return list(product(np.ravel(ranges).tolist(), np.ravel(ratios).tolist()))

    def _warn_of_edges(self, grid: Floats, scores: Floats) -> None:
        """The default grid surrounds the likelihood's peak, so its edge matters only if clearly the best."""
        for name, column in zip(("range", "nugget_ratio"), grid.T, strict=True):
            best = column[scores.argmin()]
            gain = scores[column != best].min(initial=np.inf) / scores.min() - 1 if scores.min() else 0.0
            if getattr(self.settings, name) is not None or gain > CLEAR_GAIN:
                warn_if_last_candidate(name, best, column.tolist())

    def _mean_variance(self, sums: Sums, ratio: float) -> float:
        """The posterior mean, with the flat prior of the trend integrated out."""
        shape, scale = self.settings.variance_prior or (2.0, self.data.residual_variance / (1 + ratio))
        shape += (sums.count - self.data.design.shape[1]) / 2
        if shape <= 1:
            raise UnsuitableDataError("the variance has no posterior mean; give its prior a shape above 1")
        return (scale + sums.residual_form / 2) / (shape - 1)

    def _hold_out(self, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Rows to keep and rows to predict. Rows without which the trend is undetermined are kept."""
        design = self.data.design
        shuffled = rng.permutation(len(design))
        count = max(1, round(self.settings.holdout_share * len(design)))
        while np.linalg.matrix_rank(design[shuffled[count:]]) < design.shape[1]:
            # The row that the kept rows span least moves over to them.
            _, axes = np.linalg.eigh(design[shuffled[count:]].T @ design[shuffled[count:]])
            needed = np.abs(design[shuffled[:count]] @ axes[:, 0]).argmax()
            count -= 1
            shuffled[[needed, count]] = shuffled[[count, needed]]
        return np.sort(shuffled[count:]), np.sort(shuffled[:count])

    def _validate(self, grid: list[tuple[float, float]], split: tuple[Ints, Ints]) -> Floats:
        """Each candidate's score on one hold-out. They share its neighbours."""
        data, (kept, held) = self.data, split
        scores = np.zeros(len(grid))
        if len(held) == 0:
            return scores
        graph = Vecchia.of(data, self.settings.neighbors, self.settings.ordering, kept)
        likelihood, points, design = Likelihood(graph), data.points[held], data.design[held]
        neighbors = graph.search.nearest(points, graph.count)
        for index, (range_, ratio) in enumerate(grid):
            unit = MaternSum.exponential(1.0, range_, ratio)
            sums = likelihood.checked_sums(unit)
            mean, latent = Kriging(likelihood, unit, sums).at(points, design, neighbors)
            error = data.residuals[held] - mean
            if self.settings.criterion == "rmse":
                scores[index] = np.sqrt(np.mean(error**2))
            else:
                scores[index] = mean_crps(error, self._mean_variance(sums, ratio) * (latent + ratio))
        return scores
