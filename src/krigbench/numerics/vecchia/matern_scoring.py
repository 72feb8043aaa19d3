"""Fisher scoring of a `MaternSum`, within a box that shrinks when a step fails.

Dense data fix a scale's semivariance between close neighbours far better than its variance, range or
smoothness. So the search holds that semivariance in place of a free variance, which straightens the ridge.
The nugget is stepped on a linear scale, so that it can reach its floor at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from krigbench.arrays import Bools, Floats
from krigbench.covariance import matern
from krigbench.errors import FitError
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.vecchia.graph import Sums
from krigbench.numerics.vecchia.matern_likelihood import ALL_TERMS, SINGULAR, Likelihood, Terms
from krigbench.numerics.vecchia.matern_sum import (
    LOG_RANGE,
    LOG_SMOOTHNESS,
    LOG_VARIANCE,
    PER_SCALE,
    MaternSum,
)

SMOOTHNESS = Positive(start=0.5, lower=0.1, upper=3.0)
LONGEST_STRETCH = 3.0
# An estimated nugget is at least this share of the variance, or smooth fields would be singular.
LEAST_NUGGET = 1e-10
LONGEST_STEP, SHORTEST_STEP = 1.0, 1e-5


@dataclass(frozen=True)
class Fit:
    """`information` is Fisher's, in the `free` entries of the covariance's vector."""

    covariance: MaternSum
    free: Bools
    sums: Sums
    information: Floats
    iterations: int
    converged: bool

    @property
    def log_likelihood(self) -> float:
        return self.sums.log_likelihood(1.0)


@dataclass(frozen=True)
class _Point:
    position: Floats
    covariance: MaternSum
    sums: Sums
    objective: float
    gradient: Floats
    information: Floats


class MaternScoring:
    """Maximises over the `free` entries of a covariance's vector. `scale` is a guess at the variance."""

    def __init__(self, likelihood: Likelihood, free: Bools, scale: float, ranges: Positive) -> None:
        self.likelihood, self.free, self.scale = likelihood, free, scale
        count = len(free) // PER_SCALE
        lower = [*np.log([1e-12 * scale, ranges.lower, SMOOTHNESS.lower]), -LONGEST_STRETCH, -LONGEST_STRETCH]
        upper = [*np.log([1e4 * scale, ranges.upper, SMOOTHNESS.upper]), LONGEST_STRETCH, LONGEST_STRETCH]
        self.lower, self.upper = np.array([*lower * count, 0.0]), np.array([*upper * count, 1e4])

    def maximize(
        self, start: MaternSum, tolerance: float, max_iterations: int, terms: Terms = ALL_TERMS
    ) -> Fit:
        """Stop when the longest step allowed promises less than `tolerance` in the log-likelihood."""
        current = self._evaluate(self._position(start), terms)
        if current is None:
            raise FitError(SINGULAR)
        curvature, radius, iteration = current.information, LONGEST_STEP, 0
        converged = not self.free.any()
        while not converged and radius > SHORTEST_STEP:
            step = self._step(current, curvature, radius)
            promised = step @ (current.gradient - 0.5 * curvature @ step)
            converged = bool(promised < tolerance)
            if converged or iteration == max_iterations:
                break
            position = current.position.copy()
            position[self.free] += step
            trial, iteration = self._evaluate(position, terms), iteration + 1
            gain = -np.inf if trial is None else trial.objective - current.objective
            if gain < 0.2 * promised:
                radius = min(radius, float(np.abs(step / self._units(current)).max())) / 3
            elif gain > 0.6 * promised:
                radius = min(2 * radius, LONGEST_STEP)
            if trial is not None and gain > 0:
                current, curvature = trial, _secant(current, trial, step)
        sums = current.sums
        return Fit(current.covariance, self.free, sums, sums.information, iteration, converged)

    def _log_semivariances(self, scales: Floats) -> Floats:
        """Per unit of variance, for each scale whose variance is free. The others get zero."""
        spacing = np.array(self.likelihood.graph.spacing)
        near = [matern(spacing, *np.exp(scale[[LOG_RANGE, LOG_SMOOTHNESS]])) for scale in scales]
        return np.log(1 + 1e-7 - np.array(near)) * self.free[LOG_VARIANCE:-1:PER_SCALE]

    def _position(self, covariance: MaternSum) -> Floats:
        position = covariance.vector.copy()
        position[LOG_VARIANCE:-1:PER_SCALE] += self._log_semivariances(covariance.scales)
        position[-1] = (position[-1] - self.free[-1] * LEAST_NUGGET * covariance.variances.sum()) / self.scale
        return np.where(self.free, np.clip(position, self.lower, self.upper), position)

    def _vector(self, position: Floats) -> Floats:
        vector = position.copy()
        vector[LOG_VARIANCE:-1:PER_SCALE] -= self._log_semivariances(MaternSum(position).scales)
        vector[-1] = (
            self.scale * vector[-1] + self.free[-1] * LEAST_NUGGET * MaternSum(vector).variances.sum()
        )
        return vector

    def _evaluate(self, position: Floats, terms: Terms) -> _Point | None:
        covariance = MaternSum(self._vector(position))
        sums = self.likelihood.sums(covariance, self.free, terms)
        if not sums.finite:
            return None
        steps = 1e-4 * np.eye(len(position))[self.free]
        changes = [(self._vector(position + step) - self._vector(position - step)) / 2e-4 for step in steps]
        jacobian = np.reshape(changes, steps.shape)[:, self.free]
        gradient, information = jacobian @ sums.gradient(1.0)[1:], jacobian @ sums.information @ jacobian.T
        return _Point(position, covariance, sums, sums.log_likelihood(1.0), gradient, information)

    def _units(self, here: _Point) -> Floats:
        """A long step in each direction. For the nugget, that is the whole variation between neighbours."""
        units = np.ones(len(self.free))
        near = here.position[LOG_VARIANCE:-1:PER_SCALE]
        units[-1] = here.position[-1] + np.exp(near).sum() / self.scale
        return units[self.free]

    def _step(self, here: _Point, curvature: Floats, radius: float) -> Floats:
        """The maximum of the quadratic model within the box and the bounds."""
        reach = radius * self._units(here)
        lower = np.maximum((self.lower - here.position)[self.free], -reach)
        upper = np.minimum((self.upper - here.position)[self.free], reach)
        unit = np.sqrt(np.maximum(np.diag(curvature), 1e-12))
        # The small ridge only settles directions that the data cannot tell apart. It moves no optimum.
        root = np.linalg.cholesky(curvature / np.outer(unit, unit) + 1e-8 * np.eye(len(unit)))
        target = np.linalg.solve(root, here.gradient / unit)
        step = lsq_linear(root.T, target, (lower * unit, upper * unit), method="bvls").x / unit
        return np.clip(step, lower, upper)


def _secant(before: _Point, after: _Point, step: Floats) -> Floats:
    """The information, with a BFGS correction: under a wrong model it is not the curvature."""
    seen, expected = before.gradient - after.gradient, after.information @ step
    if np.abs(step).max() > 0.5 or not 0.1 * step @ expected < step @ seen < 10 * step @ expected:
        return after.information
    correction = np.outer(seen, seen) / (step @ seen) - np.outer(expected, expected) / (step @ expected)
    return after.information + correction
