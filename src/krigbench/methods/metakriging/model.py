"""The Bayesian model of one subset, with the trend and the variance integrated out.

What is left is a density over at most two coordinates: log range, and a logarithm of the nugget ratio.
"""

from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats
from krigbench.methods.metakriging.lattice import Axis
from krigbench.methods.metakriging.settings import MetakrigingSettings
from krigbench.numerics.linalg.dense import Evidence
from krigbench.training import Training

VAGUE = 1000.0
VARIANCE_NODES = np.linspace(-1, 1, 49)


@dataclass(frozen=True)
class Conditional:
    """The posterior of the variance and the trend at one range and ratio.

    Given `variances[i]`, the trend is `origin + directions @ z`, where z is normal with independent
    entries of mean `centres[i]` and variance `spreads[i]`.
    """

    range: float
    ratio: float
    log_density: float
    variances: Floats
    weights: Floats
    origin: Floats
    directions: Floats
    centres: Floats
    spreads: Floats

    @property
    def variance(self) -> float:
        return float(self.weights @ self.variances)

    @property
    def beta(self) -> Floats:
        return self.origin + self.directions @ (self.weights @ self.centres)

    @property
    def beta_root(self) -> Floats:
        """A matrix whose product with its transpose is the covariance of the trend."""
        between = np.sqrt(self.weights)[:, None] * (self.centres - self.weights @ self.centres)
        within = np.diag(np.sqrt(self.weights @ self.spreads))
        return self.directions @ np.linalg.qr(np.vstack([within, between]))[1].T

    def draw(self, rng: np.random.Generator) -> tuple[Floats, float]:
        """A trend and a variance."""
        node = rng.choice(len(self.weights), p=self.weights)
        z = self.centres[node] + np.sqrt(self.spreads[node]) * rng.standard_normal(len(self.origin))
        return self.origin + self.directions @ z, float(self.variances[node])


class Model:
    """The priors, and the parameters that the settings leave free. Trends are offsets from least squares."""

    def __init__(self, data: Training, settings: MetakrigingSettings) -> None:
        self._settings, self._scale = settings, data.residual_variance
        self._variance_prior = settings.variance_prior or (2.0, self._scale)
        self._nugget_prior = settings.nugget_prior or (2.0, self._scale / 20)
        width = data.design.shape[1]
        self._beta_mean, self._beta_root = np.zeros(width), np.sqrt(VAGUE * self._scale) * np.eye(width)
        if settings.coefficient_variance is not None:
            self._beta_mean = -data.ols_coefficients
            self._beta_root = np.sqrt(settings.coefficient_variance) * np.linalg.inv(data.trend.to_user_units)
        self.range_bounds = least, greatest = settings.range_bounds or (data.extent / 200, 2 * data.extent)
        self._middle_range = settings.range or float(np.sqrt(least * greatest))
        self.axes: dict[str, Axis] = {}
        if settings.range is None:
            self.axes["range"] = Axis(np.log(greatest / least) / 4, 2)
        if settings.nugget is None or (settings.nugget > 0 and settings.variance is None):
            self.axes["ratio"] = Axis(1.0, 20)
        self._middle_ratio = (settings.nugget or self._scale / 20) / (settings.variance or self._scale)

    def range_and_ratio(self, position: Floats) -> tuple[float, float]:
        factors = dict(zip(self.axes, np.exp(position).tolist(), strict=True))
        stretch = factors.get("range", 1.0)
        ratio = 0.0 if self._settings.nugget == 0 else self._middle_ratio * factors.get("ratio", 1.0)
        if self._settings.variance is None:
            # Data fix variance / range far better than either. This lays that ridge along the first axis.
            ratio /= stretch
        return self._middle_range * stretch, ratio

    def condition(self, evidence: Evidence, range_: float, ratio: float) -> Conditional:
        settings, trend_root = self._settings, evidence.root[:-1, :-1]
        left, singular, right = np.linalg.svd(trend_root @ self._beta_root)
        surprise = left.T @ (evidence.root[:-1, -1] - trend_root @ self._beta_mean)

        def log_joint(variances: Floats) -> Floats:
            # Along each singular direction the data vary by the noise plus the prior of the trend.
            totals = variances[:, None] + singular**2
            deviance = (np.log(totals) + surprise**2 / totals).sum(axis=1) + evidence.log_determinant
            deviance += (evidence.count - len(singular)) * np.log(variances)
            deviance += evidence.root[-1, -1] ** 2 / variances
            log_prior = np.zeros(len(variances))
            if settings.variance is None:
                log_prior += _log_inverse_gamma(variances / self._scale, self._variance_prior, self._scale)
            if settings.nugget is None:
                log_prior += _log_inverse_gamma(
                    ratio * variances / self._scale, self._nugget_prior, self._scale
                )
            return log_prior - deviance / 2

        if settings.variance is not None or settings.nugget:
            variances, step = np.array([settings.variance or (settings.nugget or 0.0) / ratio]), 1.0
            logs = log_joint(variances)
        else:
            # Start at the likelihood's own mass, or else wide. Zoom until it covers half of the nodes.
            middle, reach = np.log(evidence.best_variance or self._scale), 8 * np.sqrt(2 / evidence.count)
            below, centre, above = log_joint(np.exp(middle + reach * np.array([-1, 0, 1])))
            if max(below, above) > centre - 14:
                middle, reach = np.log(self._scale), 48.0
            while True:
                nodes, step = middle + reach * VARIANCE_NODES, 2 * reach / (len(VARIANCE_NODES) - 1)
                logs = log_joint(variances := np.exp(nodes))
                held = nodes[logs >= logs.max() - 14]
                if 2 * len(held) > len(nodes):
                    break
                middle, reach = (held[0] + held[-1]) / 2, (held[-1] - held[0]) / 2 + step
        weights = np.exp(logs - logs.max())
        # The last term is the uniform prior on 1 / range, as a density of log range.
        log_density = logs.max() + np.log(step * weights.sum()) - np.log(range_ / self._middle_range)
        totals = variances[:, None] + singular**2
        return Conditional(
            range_,
            ratio,
            float(log_density),
            variances,
            weights / weights.sum(),
            self._beta_mean,
            self._beta_root @ right.T,
            singular * surprise / totals,
            variances[:, None] / totals,
        )


def _log_inverse_gamma(relative: Floats, prior: tuple[float, float], unit: float) -> Floats:
    """The log density of the logarithm of `relative * unit`, up to a constant."""
    shape, scale = prior
    return -shape * np.log(relative) - scale / unit / relative
