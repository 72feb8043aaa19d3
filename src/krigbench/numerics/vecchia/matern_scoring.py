"""The coordinates and the starts for scoring a `MaternSum`.

Dense data fix a scale's semivariance between close neighbours far better than its variance, range or
smoothness. So the search holds that semivariance in place of a free variance, which straightens the ridge.
The nugget is stepped on a linear scale, so that it can reach its floor at once.
"""

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.covariance import matern
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.vecchia.likelihood import Likelihood, Terms
from krigbench.numerics.vecchia.matern_sum import LOG_RANGE, LOG_VARIANCE, PER_SCALE, A, MaternSum
from krigbench.numerics.vecchia.scoring import Point, Scoring

SMOOTHNESS = Positive(start=0.5, lower=0.1, upper=3.0)
LONGEST_STRETCH = 3.0
# An estimated nugget is at least this share of the variance, or smooth fields would be singular.
LEAST_NUGGET = 1e-10


class MaternScoring(Scoring):
    """For any stationary covariance. `scale` is a guess at the variance."""

    def __init__(
        self, likelihood: Likelihood, free: Bools, scale: float, ranges: Positive, memory: int = 1
    ) -> None:
        self.likelihood, self.free, self.scale, self.memory = likelihood, free, scale, memory
        count = len(free) // PER_SCALE
        lower = [*np.log([1e-12 * scale, ranges.lower, SMOOTHNESS.lower]), -LONGEST_STRETCH, -LONGEST_STRETCH]
        upper = [*np.log([1e4 * scale, ranges.upper, SMOOTHNESS.upper]), LONGEST_STRETCH, LONGEST_STRETCH]
        self.lower, self.upper = np.array([*lower * count, 0.0]), np.array([*upper * count, 1e4])

    def _log_semivariances(self, covariance: MaternSum) -> Floats:
        """Per unit of variance, for each scale whose variance is free. The others get zero."""
        near = covariance.near_correlations(self.likelihood.graph.spacing)
        return np.log(1 + 1e-7 - near) * self.free[LOG_VARIANCE:-1:PER_SCALE]

    def _position(self, covariance: MaternSum) -> Floats:
        position = covariance.vector.copy()
        position[LOG_VARIANCE:-1:PER_SCALE] += self._log_semivariances(covariance)
        position[-1] = (position[-1] - self.free[-1] * LEAST_NUGGET * covariance.variance) / self.scale
        return position

    def _vector(self, position: Floats) -> Floats:
        vector = position.copy()
        vector[LOG_VARIANCE:-1:PER_SCALE] -= self._log_semivariances(MaternSum(position))
        vector[-1] = self.scale * vector[-1] + self.free[-1] * LEAST_NUGGET * MaternSum(vector).variance
        return vector

    def _evaluate(self, position: Floats, terms: Terms) -> Point | None:
        covariance = MaternSum(self._vector(position))
        sums = self.likelihood.sums(covariance, self.free, terms)
        if not sums.finite:
            return None
        steps = 1e-4 * np.eye(len(position))[self.free]
        changes = [(self._vector(position + step) - self._vector(position - step)) / 2e-4 for step in steps]
        jacobian = np.reshape(changes, steps.shape)[:, self.free]
        gradient, information = jacobian @ sums.gradient[1:], jacobian @ sums.information @ jacobian.T
        return Point(position, covariance, sums, sums.log_likelihood, gradient, information)

    def _units(self, here: Point) -> Floats:
        """For the nugget, a long step is the whole variation between neighbours."""
        units = np.ones(len(self.free))
        near = here.position[LOG_VARIANCE:-1:PER_SCALE]
        units[-1] = here.position[-1] + np.exp(near).sum() / self.scale
        return units[self.free]

    def _far_apart(self, before: Point, after: Point) -> bool:
        return bool(np.abs(after.position - before.position).max() > 0.5)


def free_entries(scales: int, *, smoothness: bool, ellipse: bool) -> Bools:
    """Variances, ranges and the nugget, with the others on request."""
    return np.array([True, True, smoothness, ellipse, ellipse] * scales + [True])


def with_longer_scale(covariance: MaternSum, spacing: float, extent: float) -> MaternSum:
    """A start for one more scale: the last is shortened, and a long exponential one takes its place."""
    *others, last = covariance.scales.copy()
    variance, range_, smoothness = np.exp(last[:A])
    below = np.exp(others[-1][LOG_RANGE]) if others else spacing
    short = min(range_, np.sqrt(below * min(range_, extent)))
    before, after = (1 + 1e-7 - matern(np.array(below), each, smoothness) for each in (range_, short))
    last[[LOG_VARIANCE, LOG_RANGE]] = np.log([0.7 * variance * before / after, short])
    long = min(max(10 * short, extent / 10), extent)
    added = [*np.log([variance * min(0.5, 0.3 * before * long / below), long, SMOOTHNESS.start]), *last[A:]]
    return MaternSum(np.concatenate([*others, last, added, [covariance.nugget]]))
