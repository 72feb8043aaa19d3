"""What a method returns."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError


def normal_multiplier(level: float) -> float:
    """Half the width of a central normal interval, in standard deviations."""
    if not 0 < level < 1:
        raise InputError(f"the level of an interval lies between 0 and 1, such as 0.95; got {level}")
    return NormalDist().inv_cdf(0.5 + level / 2)


@dataclass(frozen=True)
class Prediction:
    """Predictions in the order of the sites.

    `sd` is for a new observation and `latent_sd` for the noise-free field. Each is `None` where the
    method has none. `own_interval` holds the 95% limits of a method whose interval is not normal.
    """

    mean: Floats
    sd: Floats | None = None
    latent_sd: Floats | None = None
    own_interval: tuple[Floats, Floats] | None = None

    @classmethod
    def gaussian(cls, mean: Floats, latent_variance: Floats, nugget: float | Floats) -> Self:
        # Rounding can leave the variance at a training site a hair below zero.
        latent_variance = np.maximum(latent_variance, 0.0)
        return cls(mean, np.sqrt(latent_variance + nugget), np.sqrt(latent_variance))

    @classmethod
    def from_interval(cls, centre: Floats, lower: Floats, upper: Floats) -> Self:
        """Take the standard deviation from 95% limits, as Heaton et al. (2019, Section 3) do."""
        return cls(centre, (upper - lower) / (2 * normal_multiplier(0.95)), None, (lower, upper))

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        """Lower and upper limits that hold a new observation with probability `level`.

        A method's own interval is exact at 0.95, and stretched in normal proportion for other levels.
        """
        multiplier = normal_multiplier(level)
        if self.own_interval is not None:
            stretch = multiplier / normal_multiplier(0.95)
            lower, upper = (self.mean + stretch * (limit - self.mean) for limit in self.own_interval)
            return lower, upper
        if self.sd is None:
            raise InputError("this method gives no standard deviation, so no interval; 'vecchia' does")
        return self.mean - multiplier * self.sd, self.mean + multiplier * self.sd


@dataclass(frozen=True, kw_only=True)
class LognormalPrediction(Prediction):
    """A prediction of logarithms, taken back to the scale of the data."""

    logarithm: Prediction

    @classmethod
    def of(cls, logarithm: Prediction) -> Self:
        if logarithm.sd is None:
            return cls(np.exp(logarithm.mean), logarithm=logarithm)
        mean = np.exp(logarithm.mean + logarithm.sd**2 / 2)
        sd, latent_sd = (
            None if spread is None else mean * np.sqrt(np.expm1(spread**2))
            for spread in (logarithm.sd, logarithm.latent_sd)
        )
        return cls(mean, sd, latent_sd, logarithm=logarithm)

    def interval(self, level: float = 0.95) -> tuple[Floats, Floats]:
        lower, upper = self.logarithm.interval(level)
        return np.exp(lower), np.exp(upper)
