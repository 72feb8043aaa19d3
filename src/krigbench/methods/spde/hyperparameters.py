"""The vector θ of covariance parameters: its prior, and the local scale and range that it implies."""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.spatial import KDTree

from krigbench.arrays import Floats
from krigbench.covariance import matern
from krigbench.methods.spde.domain import Domain
from krigbench.methods.spde.settings import SpdeSettings
from krigbench.training import Training, first_of_each_place

NAMES = ("variance", "range", "nugget")
VARIANCE, RANGE, NUGGET = range(3)


class Hyperparameters:
    """θ holds the logarithms of `NAMES`, then the coefficients that vary the variance and the range.

    Fixed entries keep their value in `start`. A nugget of zero is marked by `noise_free` instead.
    """

    def __init__(self, data: Training, domain: Domain, settings: SpdeSettings) -> None:
        spread = data.residual_variance
        extra = settings.variance_degree + settings.range_degree
        self.variance_terms = slice(3, 3 + settings.variance_degree)
        self.range_terms = slice(self.variance_terms.stop, 3 + extra)
        self.noise_free = settings.nugget == 0
        self._spread, self._nugget_prior = spread, settings.nugget_prior

        variance_median, variance_sd = settings.variance_prior or (spread, 2.0)
        range_median, range_sd = settings.range_prior or (data.extent / 10, 1.5)
        self._prior_mean = np.r_[np.log([variance_median, range_median]), np.zeros(1 + extra)]
        self._prior_precision = np.r_[variance_sd, range_sd, np.inf, [settings.variation_sd] * extra] ** -2.0

        fixed = [getattr(settings, name) for name in NAMES]
        self.free = np.flatnonzero([value is None for value in fixed] + [True] * extra)
        guess = _first_guess(data, settings.order - 1)
        self.start = np.r_[np.log([a or b for a, b in zip(fixed, guess, strict=True)]), np.zeros(extra)]
        self.lower = np.r_[np.log([1e-8 * spread, 1e-6 * data.extent, 1e-8 * spread]), [-np.inf] * extra]
        self.upper = np.r_[np.log([1e8 * spread, 30 * data.extent, 1e3 * spread]), [np.inf] * extra]

        # Bradley et al. (2016), equations 3.36 and 3.37. Both logarithms are linear in θ.
        degree = max(settings.variance_degree, settings.range_degree)
        harmonics = _harmonics(domain.northing(domain.points), degree)
        harmonics -= _harmonics(domain.northing(data.points), degree).mean(axis=0)
        self.log_tau_map, self.log_kappa2_map = np.zeros((2, len(domain.mesh), 3 + extra))
        self.log_tau_map[:, [VARIANCE, RANGE]] = -0.5, 1.0
        self.log_tau_map[:, self.variance_terms] = -0.5 * harmonics[:, : settings.variance_degree]
        self.log_kappa2_map[:, RANGE] = -2.0
        self.log_kappa2_map[:, self.range_terms] = -2 * harmonics[:, : settings.range_degree]

    def nugget(self, theta: Floats) -> float:
        return 0.0 if self.noise_free else float(np.exp(theta[NUGGET]))

    def local(self, theta: Floats) -> tuple[Floats, Floats]:
        """The variance and the range at each vertex, as a stationary field with its τ and κ would have."""
        log_kappa2 = self.log_kappa2_map @ theta
        return np.exp(-2 * self.log_tau_map @ theta - log_kappa2), np.exp(-log_kappa2 / 2)

    def log_prior(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log density of θ up to a constant, its gradient, and minus its (diagonal) Hessian."""
        curvature = self._prior_precision.copy()
        gradient = curvature * (self._prior_mean - theta)
        value = 0.5 * gradient @ (theta - self._prior_mean)
        # Each prior of the nugget is a gamma density for a power of it.
        if self._nugget_prior is None:
            shape, unit, power = 1.0, self._spread, 0.5
        else:
            (shape, unit), power = self._nugget_prior, -1.0
        log_gamma = power * (theta[NUGGET] - np.log(unit))
        gradient[NUGGET] = power * (shape - np.exp(log_gamma))
        curvature[NUGGET] = power**2 * np.exp(log_gamma)
        return float(value + shape * log_gamma - np.exp(log_gamma)), gradient, curvature


def _first_guess(data: Training, smoothness: float) -> tuple[float, float, float]:
    """Variance, range and nugget that match the semivariances of the nearest and of the next neighbours."""
    first, spread = first_of_each_place(data.coords), data.residual_variance
    if len(first) < 50:
        return spread, data.extent / 10, spread / 5
    points, values = data.points[first], data.residuals[first]
    sample = slice(None, None, 1 + len(first) // 10_000)
    distances, nearest = KDTree(points, balanced_tree=False).query(points[sample], k=range(2, 14))
    halves = (values[nearest] - values[sample, None]) ** 2 / 2
    near, far = halves[:, :4].mean(), halves[:, 4:].mean()
    short, long = distances[:, :4].mean(), distances[:, 4:].mean()
    nugget = np.clip(near - short * (far - near) / (long - short), near / 10 + 1e-6 * spread, 0.8 * spread)
    ranges = np.geomspace(long, data.extent / 4, 40)
    implied = nugget + (spread - nugget) * (1 - matern(long / ranges, 1.0, smoothness))
    return float(spread - nugget), float(ranges[np.abs(implied - far).argmin()]), float(nugget)


def _harmonics(northing: Floats, degree: int) -> Floats:
    """The spherical harmonics of degrees 1 to `degree` that ignore longitude, with mean square 1."""
    legendre = np.asarray(legvander(northing, degree), np.float64)
    return (legendre * np.sqrt(2 * np.arange(degree + 1) + 1))[:, 1:]
