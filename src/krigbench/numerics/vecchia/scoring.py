"""Fisher scoring of the Vecchia likelihood (Guinness 2021), from a coarse pass to the full one.

Parameters are the array (variance, range, ratio), where the ratio is the nugget over the variance. Dense data
fix the nugget and variance / range far better than the range itself. So the search runs on (variance, range,
noise), with noise = ratio * range / spacing, in which that ridge is straight. A step is logarithmic in the
first two and linear in the noise, which can therefore reach its floor at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from krigbench.arrays import Floats
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.vecchia.graph import Sums, Vecchia, singular
from krigbench.settings import CovarianceSettings

# A log prior density of the parameters' logarithms, its gradient, and minus its Hessian.
Prior = Callable[[Floats], tuple[float, Floats, Floats]]

# The nugget, in semivariances of the field between close neighbours.
NOISE = Positive(start=0.3, lower=1e-7, upper=1e6)
LONGEST_STEP = 1.5
HALVINGS = 12
COARSE_FROM_ROWS = 20_000
COARSE_HEAD = 1600
COARSE_STRIDE = 16


@dataclass(frozen=True)
class Estimate:
    """`objective` is the log-likelihood plus any log prior. Derivatives are along the free directions."""

    position: Floats
    parameters: Floats
    sums: Sums
    objective: float
    gradient: Floats
    information: Floats


@dataclass(frozen=True)
class Outcome:
    estimate: Estimate
    iterations: int
    converged: bool


class Scoring:
    """Maximises over the parameters that `fixed` leaves as `None`."""

    def __init__(
        self,
        model: Vecchia,
        fixed: CovarianceSettings,
        scale: float,
        ranges: Positive,
        prior: Prior | None = None,
    ) -> None:
        """`scale` is a guess at the variance."""
        self.model, self.fixed, self.prior = model, fixed, prior
        self.free = np.array([fixed.variance is None, fixed.range is None, fixed.nugget is None])
        self.lower = np.array([1e-8 * scale, ranges.lower, NOISE.lower])
        self.upper = np.array([1e8 * scale, ranges.upper, NOISE.upper])
        self.start = np.clip([scale, ranges.start, NOISE.start], self.lower, self.upper)
        directions = np.eye(3)
        if fixed.nugget is None:
            directions[2, 1] = -1.0
        elif fixed.nugget > 0:
            directions[2, 0] = -1.0
        self.directions = directions[:, self.free]

    def maximize(self, tolerance: float, max_iterations: int) -> Outcome:
        """Stop when the next step promises less than `tolerance` in the objective."""
        start = self.start
        if len(self.model) >= COARSE_FROM_ROWS and self.free.any():
            start = self._climb(self._coarse_pass(), start, 0.1, max_iterations).estimate.position
        return self._climb(self._full_pass, start, tolerance, max_iterations)

    def _full_pass(self, range_: float, ratio: float) -> Sums:
        return self.model.sums(range_, ratio, derivatives=True)

    def _coarse_pass(self) -> Callable[[float, float], Sums]:
        """An estimate of the full sums: all the first terms, which span long distances, and some others."""
        order, split = self.model.order, max(COARSE_HEAD, len(self.model) // 64)
        head, sample = np.sort(order[:split]), np.sort(order[split::COARSE_STRIDE])
        weight = (len(order) - split) / len(sample)
        return lambda range_, ratio: self.model.sums(range_, ratio, True, head).plus(
            self.model.sums(range_, ratio, True, sample), weight
        )

    def _parameters(self, position: Floats) -> Floats:
        variance, range_ = self.fixed.variance or position[0], self.fixed.range or position[1]
        if self.fixed.nugget is None:
            return np.array([variance, range_, position[2] * self.model.spacing / range_])
        return np.array([variance, range_, self.fixed.nugget / variance])

    def _evaluate(self, one_pass: Callable[[float, float], Sums], position: Floats) -> Estimate | None:
        parameters = self._parameters(position)
        sums = one_pass(parameters[1], parameters[2])
        if not sums.finite:
            return None
        if self.fixed.variance is None and not self.fixed.nugget and self.prior is None:
            position = np.append(sums.residual_form / sums.count, position[1:])
            parameters = self._parameters(position)
        value, slope, curvature = self.prior(parameters) if self.prior else (0.0, 0.0, 0.0)
        return Estimate(
            position,
            parameters,
            sums,
            sums.log_likelihood(parameters[0]) + value,
            self.directions.T @ (sums.gradient(parameters[0]) + slope),
            self.directions.T @ (sums.fisher_information() + curvature) @ self.directions,
        )

    def _climb(
        self, one_pass: Callable[[float, float], Sums], start: Floats, tolerance: float, max_iterations: int
    ) -> Outcome:
        current = self._evaluate(one_pass, start)
        if current is None:
            raise singular(*self._parameters(start)[1:])
        if not self.free.any():
            return Outcome(current, 0, True)
        curvature, iteration = current.information, 0
        while True:
            step = self._step(current, curvature)
            converged = bool(step @ (current.gradient - 0.5 * curvature @ step) < tolerance)
            if converged or iteration == max_iterations:
                return Outcome(current, iteration, converged)
            for halving in range(HALVINGS):
                trial = self._evaluate(one_pass, self._move(current.position, step / 2**halving))
                if trial is not None and trial.objective > current.objective:
                    break
            else:
                return Outcome(current, iteration, False)
            current, curvature, iteration = trial, self._secant(current, trial), iteration + 1

    def _move(self, position: Floats, step: Floats) -> Floats:
        change = np.zeros(3)
        change[self.free] = step
        return np.clip(position * np.append(np.exp(change[:2]), 1 + change[2]), self.lower, self.upper)

    def _step(self, current: Estimate, curvature: Floats) -> Floats:
        """The maximum of the quadratic model within the bounds."""
        here = current.position
        down, up = self.lower / here, self.upper / here
        lower = np.append(np.clip(np.log(down[:2]), -LONGEST_STEP, 0), down[2] - 1)[self.free]
        upper = np.append(np.clip(np.log(up[:2]), 0, LONGEST_STEP), min(up[2] - 1, 9 + 1 / here[2]))
        unit = np.sqrt(np.maximum(np.diag(curvature), 1e-30))
        # The small ridge only settles directions that the data cannot tell apart. It moves no optimum.
        root = np.linalg.cholesky(curvature / np.outer(unit, unit) + 1e-9 * np.eye(len(unit)))
        target = np.linalg.solve(root, current.gradient / unit)
        return lsq_linear(root.T, target, (lower * unit, upper[self.free] * unit), method="bvls").x / unit

    def _secant(self, before: Estimate, after: Estimate) -> Floats:
        """The information, with a BFGS correction along the last step.

        When the model is wrong the information is not the curvature, and plain scoring converges slowly.
        """
        growth = after.position[self.free] / before.position[self.free]
        step, gradient = np.log(growth), before.gradient.copy()
        if self.free[2]:
            step[-1], gradient[-1] = 1 - 1 / growth[-1], gradient[-1] * growth[-1]
        seen, expected = gradient - after.gradient, after.information @ step
        # A long step says little about the curvature at its end.
        if (
            np.abs(np.log(growth)).max() > 0.7
            or not 0.1 * step @ expected < step @ seen < 10 * step @ expected
        ):
            return after.information
        return (
            after.information
            + np.outer(seen, seen) / (step @ seen)
            - np.outer(expected, expected) / (step @ expected)
        )


def default_ranges(model: Vecchia, extent: float) -> Positive:
    return Positive(start=max(extent / 10, model.spacing), lower=model.spacing / 5, upper=100 * extent)


def explained_share(model: Vecchia, range_: float, ratio: float) -> float:
    """The correlation of close neighbours. A field of very short range is a nugget by another name."""
    return float(np.exp(-model.spacing / range_) / (1 + ratio))
