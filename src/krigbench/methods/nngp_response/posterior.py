"""The posterior of the range and the nugget ratio, with the trend and the variance integrated out."""

from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats
from krigbench.methods.nngp_response.settings import ResponseSettings
from krigbench.methods.nngp_response.surface import Surface, fit_surface
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.vecchia.conditioner import singular
from krigbench.numerics.vecchia.exponential_scoring import ExponentialScoring
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.numerics.vecchia.sums import Sums
from krigbench.training import Training

# Standard deviations that the surface reaches to each side. The few proposals beyond it take a pass each.
BOX = 5


@dataclass(frozen=True)
class State:
    """A point of the chain. `variance` is `None` where it is integrated out. `sums` are at unit variance."""

    log_density: float
    variance: float | None
    range: float
    ratio: float
    sums: Sums


class Posterior:
    """A position holds the logarithms of the range and of the ratio, or of those that are not fixed."""

    def __init__(self, likelihood: Likelihood, data: Training, settings: ResponseSettings) -> None:
        self.likelihood, self.settings, self.scale = likelihood, settings, data.residual_variance
        self.variance_prior = settings.variance_prior or (2.0, self.scale)
        self.nugget_prior = settings.nugget_prior or (2.0, self.scale / 10)
        shortest, longest = settings.range_bounds or (likelihood.graph.spacing / 3, 2 * data.extent)
        self.ranges = Positive(data.extent / 10, shortest, longest)
        self.degrees_of_freedom = len(data) - data.design.shape[1]
        ratio_is_fixed = settings.nugget == 0 or None not in (settings.nugget, settings.variance)
        self.sampled = np.array([settings.range is None, not ratio_is_fixed])
        self.surface: Surface | None = None

    def normal_approximation(self) -> tuple[Floats, Floats]:
        """Centre and covariance of a position, from the mode and the information there."""
        scoring = ExponentialScoring(self.likelihood, self.settings, self.scale, self.ranges, self._log_prior)
        mode = scoring.fit(tolerance=0.05, max_iterations=30)
        *_, information = scoring.in_logarithms(mode.covariance, mode.sums)
        # The added precision keeps the first proposal within reach where the posterior is flat.
        spread = np.linalg.inv(information + 0.5 * np.eye(len(information)))
        to_position = scoring.directions[1:][self.sampled]
        centre = np.array([mode.covariance.range, mode.covariance.nugget / mode.covariance.variance])
        return np.log(centre[self.sampled]), to_position @ spread @ to_position.T

    def interpolate(self, centre: Floats, spread: Floats, most_passes: int) -> None:
        """From now on, read the sums from a `Surface` around `centre`, if one can be made accurate."""
        edges = BOX * np.linalg.cholesky(spread).astype(np.float64)
        if self.sampled[0]:
            # Only the first edge moves the range, so it alone is cut to the prior's support.
            ends = np.clip((np.log([self.ranges.lower, self.ranges.upper]) - centre[0]) / edges[0, 0], -1, 1)
            centre = centre + ends.mean() * edges[:, 0]
            edges[:, 0] *= np.ptp(ends) / 2
        self.surface = fit_surface(
            self._sums, lambda *given: self._state(*given).log_density, centre, edges, most_passes
        )

    def at(self, position: Floats) -> State | None:
        """`None` where the prior has no mass."""
        if np.abs(position).max(initial=0) > 200:
            return None
        range_, ratio = self._parameters(position)
        if self.settings.range is None and not self.ranges.lower <= range_ <= self.ranges.upper:
            return None
        sums = (
            self.surface(position) if self.surface and self.surface.holds(position) else self._sums(position)
        )
        if not sums.finite:
            # The prior of a free nugget vanishes faster than any likelihood can grow.
            if self.settings.nugget is None:
                return None
            raise singular(MaternSum.exponential(1.0, range_, ratio))
        return self._state(position, sums)

    def _parameters(self, position: Floats) -> tuple[float, float]:
        """The range and the ratio."""
        fixed, values = self.settings, np.ones(2)
        values[self.sampled] = np.exp(position)
        if fixed.nugget is not None and not self.sampled[1]:
            values[1] = fixed.nugget / (fixed.variance or 1.0)
        return fixed.range or float(values[0]), float(values[1])

    def _sums(self, position: Floats) -> Sums:
        return self.likelihood.sums(MaternSum.exponential(1.0, *self._parameters(position)))

    def _state(self, position: Floats, sums: Sums) -> State:
        fixed, (range_, ratio) = self.settings, self._parameters(position)
        density = -0.5 * (sums.log_determinant[0] + np.linalg.slogdet(sums.products[0, :-1, :-1])[1])
        variance = fixed.variance or (fixed.nugget / ratio if fixed.nugget else None)
        if variance is None:
            shape, scale = self._variance_posterior(ratio, sums)
            density -= shape * np.log(scale) + np.log(range_)
            if fixed.nugget is None:
                density -= self.nugget_prior[0] * np.log(ratio)
        else:
            density -= 0.5 * (self.degrees_of_freedom * np.log(variance) + sums.residual_form / variance)
            density += self._log_prior(np.array([variance, range_, ratio]))[0]
        return State(float(density), variance, range_, ratio, sums)

    def draw_variance(self, state: State, rng: np.random.Generator) -> float:
        if state.variance is not None:
            return state.variance
        shape, scale = self._variance_posterior(state.ratio, state.sums)
        return scale / rng.gamma(shape)

    def _variance_posterior(self, ratio: float, sums: Sums) -> tuple[float, float]:
        """Given the ratio, the nugget's prior is one more inverse-gamma factor in the variance."""
        shape = self.variance_prior[0] + self.degrees_of_freedom / 2
        scale = self.variance_prior[1] + sums.residual_form / 2
        if self.settings.nugget is None:
            return shape + self.nugget_prior[0], scale + self.nugget_prior[1] / ratio
        return shape, scale

    def _log_prior(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        variance, range_, ratio = parameters
        # A uniform decay has a density of 1 / range in log(range).
        value, gradient, curvature = -np.log(range_), np.array([0.0, -1.0, 0.0]), np.zeros((3, 3))
        for fixed, (shape, scale), size, direction in (
            (self.settings.variance, self.variance_prior, variance, np.array([1.0, 0.0, 0.0])),
            (self.settings.nugget, self.nugget_prior, variance * ratio, np.array([1.0, 0.0, 1.0])),
        ):
            if fixed is None:
                value -= shape * np.log(size) + scale / size
                gradient += (scale / size - shape) * direction
                curvature += max(scale / size, shape) * np.outer(direction, direction)
        return float(value), gradient, curvature
