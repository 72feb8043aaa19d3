"""The posterior of the predictive process, without a Markov chain.

The knot values and the trend are normal given the rest, and σ² is inverse gamma given the range and the
ratio τ²/σ², so all three integrate out exactly. Nested quadrature covers the range and the ratio.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, lapack, solve_triangular
from scipy.special import expit, log_expit, logit

from krigbench.arrays import Floats
from krigbench.methods.predictive_process.projection import ModifiedProjection, PlainProjection
from krigbench.methods.predictive_process.quadrature import Rule, integrate, point_mass
from krigbench.training import Training


@dataclass(frozen=True)
class InverseGamma:
    shape: float
    scale: float

    def log_density_of_log(self, value: float) -> float:
        return -self.shape * np.log(value) - self.scale / value


@dataclass(frozen=True)
class Priors:
    """A number fixes a parameter. The prior of 1 / range is uniform between the bounds on the range."""

    variance: InverseGamma | float
    nugget: InverseGamma | float
    range: tuple[float, float] | float


@dataclass(frozen=True)
class GivenRatio:
    """The posterior at one range and ratio. (η, β) has the precision `factor factor'` / σ²."""

    log_density: float
    ratio: float
    variance: float
    factor: Floats
    reduced: Floats


@dataclass(frozen=True)
class GivenRange:
    """Posterior means at one range. `mean` and `covariance` are for the coefficients of [c(s) x(s)].

    In the modified form the latent variance is `variance` plus the quadratic form in `covariance`, from
    which σ² times the inverse of the knots' correlation has been taken.
    """

    log_density: float
    range: float
    variance: float
    nugget: float
    white_variance: float
    mean: Floats
    covariance: Floats


class Posterior:
    """`rule` holds the ranges and their weights. The trend is relative to its least-squares estimate."""

    def __init__(self, data: Training, knots: Floats, priors: Priors, modified: bool) -> None:
        self._data, self._knots, self._priors, self._modified = data, knots, priors, modified
        self._columns = np.column_stack([data.design, data.residuals])
        # For each range tried: its logarithm, and the peak and step of the log ratio there.
        self._visited: list[tuple[float, float, float]] = []
        self.evaluations = 0
        self.rule = self._over_range()

    def _over_range(self) -> Rule[GivenRange]:
        if not isinstance(self._priors.range, tuple):
            return point_mass(self._given_range(self._priors.range, 0.0))
        fastest, slowest = (1 / bound for bound in self._priors.range)

        def at(position: float) -> GivenRange:
            decay = slowest + (fastest - slowest) * float(expit(position))
            return self._given_range(1 / decay, float(log_expit(position) + log_expit(-position)))

        share = (5 / self._data.extent - slowest) / (fastest - slowest)
        return integrate(at, float(logit(np.clip(share, 0.01, 0.5))))

    def _given_range(self, range_: float, log_prior: float) -> GivenRange:
        kind = ModifiedProjection if self._modified else PlainProjection
        projection = kind(self._data.points, self._columns, self._knots, range_)
        rule = self._over_ratio(projection, np.log(range_))
        means, covariance = [], np.zeros_like(rule.nodes[0].factor)
        for weight, node in zip(rule.weights, rule.nodes, strict=True):
            inverse = lapack.dtrtri(node.factor, lower=True)[0]
            means.append(node.reduced @ inverse)
            covariance += weight * node.variance * (inverse.T @ inverse)
        mean = rule.weights @ means
        covariance += (means - mean).T @ (rule.weights[:, None] * (means - mean))
        variance = float(rule.weights @ [node.variance for node in rule.nodes])
        nugget = float(rule.weights @ [node.variance * node.ratio for node in rule.nodes])
        if self._modified:
            covariance[np.diag_indices(len(self._knots))] -= variance
        whiten = block_diag(projection.whitener, np.eye(self._data.design.shape[1]))
        return GivenRange(
            rule.log_integral + log_prior,
            range_,
            variance,
            nugget,
            nugget + variance * projection.mean_unresolved,
            mean @ whiten,
            whiten.T @ covariance @ whiten,
        )

    def _over_ratio(
        self, projection: PlainProjection | ModifiedProjection, log_range: float
    ) -> Rule[GivenRatio]:
        variance, nugget = self._priors.variance, self._priors.nugget
        if not isinstance(variance, InverseGamma) and not isinstance(nugget, InverseGamma):
            return point_mass(self._given_ratio(projection, nugget / variance))
        rule = integrate(
            lambda log_ratio: self._given_ratio(projection, np.exp(log_ratio)), *self._start(log_range)
        )
        self._visited.append((log_range, rule.peak, rule.step))
        return rule

    def _start(self, log_range: float) -> tuple[float, float]:
        """A log ratio and a step, from the line through the peaks at the two nearest ranges so far."""
        nearest = sorted(self._visited, key=lambda visit: abs(visit[0] - log_range))[:2]
        if not nearest:
            return -2.0, 1.0
        (near, peak, step), (far, far_peak, _) = nearest[0], nearest[-1]
        slope = np.clip((peak - far_peak) / (near - far), -2, 2) if near != far else -1.0
        return float(peak + slope * (log_range - near)), step

    def _given_ratio(self, projection: PlainProjection | ModifiedProjection, ratio: float) -> GivenRatio:
        self.evaluations += 1
        gram, log_determinant = projection.weighted_gram(ratio)
        gram[np.diag_indices(len(self._knots))] += 1
        factor = np.asarray(np.linalg.cholesky(gram[:-1, :-1]), np.float64)
        reduced = solve_triangular(factor, gram[-1, :-1], lower=True, check_finite=False)
        log_determinant += 2 * np.log(factor.diagonal()).sum()
        log_density, variance = self._over_variance(ratio, max(gram[-1, -1] - reduced @ reduced, 0.0))
        return GivenRatio(log_density - log_determinant / 2, ratio, variance, factor, reduced)

    def _over_variance(self, ratio: float, form: float) -> tuple[float, float]:
        """The terms of the log density of the log ratio that involve σ², and the mean of σ²."""
        variance, nugget = self._priors.variance, self._priors.nugget
        likelihood = InverseGamma((len(self._data) - self._data.design.shape[1]) / 2, form / 2)
        if not isinstance(variance, InverseGamma):
            prior = nugget.log_density_of_log(ratio * variance) if isinstance(nugget, InverseGamma) else 0.0
            return prior + likelihood.log_density_of_log(variance), variance
        if not isinstance(nugget, InverseGamma):
            implied = nugget / ratio
            return variance.log_density_of_log(implied) + likelihood.log_density_of_log(implied), implied
        shape = likelihood.shape + variance.shape + nugget.shape
        scale = likelihood.scale + variance.scale + nugget.scale / ratio
        return -nugget.shape * np.log(ratio) - shape * np.log(scale), scale / (shape - 1)
