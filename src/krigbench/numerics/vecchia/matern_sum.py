"""A sum of Matérn covariances, each with its own ellipse, plus a nugget.

A scale is a row (log variance, log range, log smoothness, a, b). Its ellipse, in the first two of three
coordinates, is range² expm([[a, b], [b, -a]]). So the ratio of its axes is exp(hypot(a, b)), and `range` is
their geometric mean. Unlike a ratio and an angle, (a, b) passes smoothly through the circle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.covariance import matern

LOG_VARIANCE, LOG_RANGE, LOG_SMOOTHNESS, A, B = range(5)
PER_SCALE = 5
ROUND_EXPONENTIAL = [float(np.log(0.5)), 0.0, 0.0]
NOISE, PLAIN_TRAITS = 3, 4


@dataclass(frozen=True)
class MaternSum:
    """`vector` holds the scales, one after another, and then the nugget.

    `local` gives, for points, what is added there to each scale's (log variance, a, b): (n, scales, 3).
    """

    vector: Floats
    local: Callable[[Floats], Floats] | None = None

    @classmethod
    def exponential(cls, variance: float, range_: float, nugget: float) -> Self:
        return cls(np.array([np.log(variance), np.log(range_), *ROUND_EXPONENTIAL, nugget]))

    @property
    def scales(self) -> Floats:
        return self.vector[:-1].reshape(-1, PER_SCALE)

    @property
    def nugget(self) -> float:
        return float(self.vector[-1])

    @property
    def variances(self) -> Floats:
        return np.exp(self.scales[:, LOG_VARIANCE])

    @property
    def variance(self) -> float:
        """Of all scales together."""
        return float(self.variances.sum())

    @property
    def range(self) -> float:
        """Of the first scale."""
        return float(np.exp(self.vector[LOG_RANGE]))

    def rounded(self, points: Floats) -> Floats:
        """The points in a space where the first scale's ellipse is a circle: the place to seek neighbours."""
        xx, xy, yy = ellipse(*(-0.5 * self.scales[0, A:]))
        return points @ np.array([[xx, xy, 0], [xy, yy, 0], [0, 0, 1]])

    def near_correlations(self, spacing: float) -> Floats:
        """Of each scale, between points `spacing` apart."""
        return np.array([matern(np.array(spacing), *np.exp(scale[LOG_RANGE:A])) for scale in self.scales])

    def explained_share(self, spacing: float) -> float:
        """The correlation of close neighbours. A field of very short range is a nugget by another name."""
        return float(self.variances @ self.near_correlations(spacing) / (self.variance + self.nugget))

    def traits(self, plain: Floats) -> Floats:
        """To `plain_traits`, a non-stationary covariance adds each scale's amplitude and ellipse there."""
        if self.local is None:
            return plain
        steps, log_range = self.local(plain[:, :NOISE]), self.scales[:, LOG_RANGE]
        entries = ellipse(self.scales[:, A] + steps[..., 1], self.scales[:, B] + steps[..., 2])
        shape = [np.exp(2 * log_range) * entry for entry in entries]
        parts = np.stack([np.exp(steps[..., 0] / 2 + log_range), *shape], axis=-1)
        return np.hstack([plain, parts.reshape(len(plain), -1)])


def plain_traits(points: Floats, noise: Floats | float = 0.0) -> Floats:
    """The rows by which the kernel knows points: three coordinates, and a variance beyond the nugget."""
    traits = np.zeros((len(points), PLAIN_TRAITS))
    traits[:, : points.shape[1]], traits[:, NOISE] = points, noise
    return traits


def ellipse(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """The entries xx, xy and yy of expm([[a, b], [b, -a]])."""
    radius = np.maximum(np.hypot(a, b), 1e-12)
    even, odd = np.cosh(radius), np.sinh(radius) / radius
    return even + odd * a, odd * b, even - odd * a
