"""The coordinates and the start for scoring one round exponential covariance.

Dense data fix the nugget and variance / range far better than the range itself. So the search runs on the
logarithms of the variance and the range, and on noise = ratio * range / spacing, where the ratio is the
nugget over the variance. The noise is stepped on a linear scale, so that it can reach its floor at once.
Each pass is made at unit variance, so the variance needs no derivative of its own and can be profiled out.
"""

from collections.abc import Callable

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.vecchia.graph import default_ranges
from krigbench.numerics.vecchia.likelihood import Likelihood, Terms
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.numerics.vecchia.scoring import Fit, Point, Scoring
from krigbench.numerics.vecchia.sums import Sums
from krigbench.settings import CovarianceSettings
from krigbench.training import Training

# Of (variance, range, ratio): the log prior density of their logarithms, its gradient, and minus its Hessian.
Prior = Callable[[Floats], tuple[float, Floats, Floats]]

# The nugget, in semivariances of the field between close neighbours.
NOISE = Positive(start=0.3, lower=1e-7, upper=1e6)
LONGEST_STEP = 1.5
RANGE_AND_NUGGET = np.array([False, True, False, False, False, True])
COARSE_FROM_ROWS = 20_000
COARSE_HEAD = 1600
COARSE_STRIDE = 16


class ExponentialScoring(Scoring):
    """For what `fixed` leaves as `None`, on data without known errors. `scale` is a guess at the variance."""

    halvings, ridge = 11, 1e-9

    def __init__(
        self,
        likelihood: Likelihood,
        fixed: CovarianceSettings,
        scale: float,
        ranges: Positive,
        prior: Prior | None = None,
    ) -> None:
        self.likelihood, self.fixed, self.prior = likelihood, fixed, prior
        self._varied = np.array([fixed.variance is None, fixed.range is None, fixed.nugget is None])
        self.free = np.insert(self._varied, 2, [False] * 3)
        # A position is laid out as a covariance's vector, with the noise in place of the nugget.
        self.lower = MaternSum.exponential(1e-8 * scale, ranges.lower, NOISE.lower).vector
        self.upper = MaternSum.exponential(1e8 * scale, ranges.upper, NOISE.upper).vector
        start = MaternSum.exponential(scale, ranges.start, NOISE.start).vector
        self.start = self._covariance(np.clip(start, self.lower, self.upper))
        # How the logarithms of (variance, range, ratio) move with those of (variance, range, noise).
        by_noise = [0, -1, 1] if fixed.nugget is None else [-1, 0, 0]
        self.directions = np.array([[1.0, 0, 0], [0, 1, 0], by_noise])[:, self._varied]

    def fit(self, tolerance: float, max_iterations: int) -> Fit:
        """Large data start on all the first terms, which span long distances, and on some others."""
        order, start = self.likelihood.graph.order, self.start
        if len(order) >= COARSE_FROM_ROWS and self.free.any():
            split = max(COARSE_HEAD, len(order) // 64)
            head, sample = np.sort(order[:split]), np.sort(order[split::COARSE_STRIDE])
            terms: Terms = [(head, 1.0), (sample, (len(order) - split) / len(sample))]
            start = self.maximize(start, 0.1, max_iterations, terms).covariance
        return self.maximize(start, tolerance, max_iterations)

    def in_logarithms(self, covariance: MaternSum, sums: Sums) -> tuple[float, Floats, Floats]:
        """The objective, with its gradient and information along `directions`."""
        variance, ratio = covariance.variance, covariance.nugget / covariance.variance
        parameters, to_logs = np.array([variance, covariance.range, ratio]), np.array([1, 1, ratio])
        value, slope, curvature = self.prior(parameters) if self.prior else (0.0, 0.0, 0.0)
        information = sums.fisher_information * np.outer(to_logs, to_logs) + curvature
        return (
            sums.log_likelihood + value,
            self.directions.T @ (sums.gradient * to_logs + slope),
            self.directions.T @ information @ self.directions,
        )

    def _position(self, covariance: MaternSum) -> Floats:
        noise = covariance.nugget / covariance.variance * covariance.range / self.likelihood.graph.spacing
        return np.append(covariance.vector[:-1], noise if self.fixed.nugget is None else NOISE.start)

    def _covariance(self, position: Floats) -> MaternSum:
        fixed, (variance, range_) = self.fixed, np.exp(position[:2])
        variance, range_ = fixed.variance or variance, fixed.range or range_
        nugget = variance * position[-1] * self.likelihood.graph.spacing / range_
        return MaternSum.exponential(variance, range_, nugget if fixed.nugget is None else fixed.nugget)

    def _evaluate(self, position: Floats, terms: Terms) -> Point | None:
        covariance = self._covariance(position)
        unit = MaternSum.exponential(1.0, covariance.range, covariance.nugget / covariance.variance)
        if not (sums := self.likelihood.sums(unit, RANGE_AND_NUGGET, terms)).finite:
            return None
        if self.fixed.variance is None and not self.fixed.nugget and self.prior is None:
            position = np.append(np.log(sums.residual_form / sums.count), position[1:])
            covariance = self._covariance(position)
        sums = sums.scaled(covariance.variance)
        objective, gradient, information = self.in_logarithms(covariance, sums)
        slopes = np.array([1, 1, 1 / position[-1]])[self._varied]
        information *= np.outer(slopes, slopes)
        return Point(position, covariance, sums, objective, gradient * slopes, information)

    def _units(self, here: Point) -> Floats:
        return np.array([LONGEST_STEP, LONGEST_STEP, 9 * here.position[-1] + 1])[self._varied]

    def _far_apart(self, before: Point, after: Point) -> bool:
        growth = after.position - before.position
        growth[-1] = np.log(after.position[-1] / before.position[-1])
        return bool(np.abs(growth).max() > 0.7)

    def _information(self, here: Point) -> Floats:
        by_ratio = np.array([-here.covariance.nugget, 0, 1]) / here.covariance.variance
        jacobian = np.array([[1, 0, 0], [0, 1, 0], by_ratio])[:, self._varied]
        return jacobian.T @ here.sums.fisher_information @ jacobian


def fit_exponential(
    likelihood: Likelihood, data: Training, fixed: CovarianceSettings, tolerance: float, max_iterations: int
) -> Fit:
    ranges = default_ranges(likelihood.graph, data.extent)
    scoring = ExponentialScoring(likelihood, fixed, data.residual_variance, ranges)
    return scoring.fit(tolerance, max_iterations)
