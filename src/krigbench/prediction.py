"""What a method returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np

from krigbench import memory
from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError
from krigbench.inputs import as_numbers
from krigbench.transforms import LOG, Power

# Normal scores for the moments of a transformed prediction, by the trapezoidal rule.
NODES = np.linspace(-6.5, 6.5, 81)
HERMITE_TERMS = 8
# No probability in double precision lies beyond this normal score.
LAST_SCORE = 40.0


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
        return self.at_score(-multiplier), self.at_score(multiplier)

    def quantile(self, q: Any) -> Floats:
        """The value that a new observation stays below with probability `q`. A list gives a row for each."""
        levels = as_numbers(q, "the levels of quantiles")
        if not ((levels > 0) & (levels < 1)).all():
            raise InputError(f"the level of a quantile lies between 0 and 1, such as 0.9; got {q}")
        return self.at_score(np.vectorize(NormalDist().inv_cdf, otypes=[float])(levels)[..., None])

    def exceedance(self, threshold: Any) -> Floats:
        """The probability that a new observation is above `threshold`: one number, or one for each site."""
        from scipy.special import ndtr

        limits = as_numbers(threshold, "thresholds")
        if limits.shape not in {(), self.mean.shape} or np.isnan(limits).any():
            raise InputError(f"the threshold must be one number, or one for each of {len(self.mean)} sites")
        above = ndtr(-self.score_of(np.broadcast_to(limits, self.mean.shape)))
        return np.where(np.isnan(self.mean), np.nan, above)

    def at_score(self, score: Floats | float) -> Floats:
        """The quantile at a standard normal score, whose last axis is that of the sites."""
        below, above = self._spreads()
        return self.mean + score * np.where(np.less(score, 0), below, above)

    def score_of(self, values: Floats) -> Floats:
        """The highest score at which `at_score` is at most `values`."""
        below, above = self._spreads()
        errors = values - self.mean
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(
                errors / np.where(errors < 0, below, above), nan=np.inf, posinf=np.inf, neginf=-np.inf
            )

    def rows(self, chosen: Any) -> "Prediction":
        """The prediction at some of the sites."""
        sd, latent_sd = (None if part is None else part[chosen] for part in (self.sd, self.latent_sd))
        limits = self.own_interval and (self.own_interval[0][chosen], self.own_interval[1][chosen])
        return Prediction(self.mean[chosen], sd, latent_sd, limits)

    @property
    def parts(self) -> tuple["Part", ...]:
        """The normal predictions on other scales of which this one is made. A normal one has none."""
        return ()

    def _spreads(self) -> tuple[Floats, Floats]:
        if self.own_interval is not None:
            (lower, upper), multiplier = self.own_interval, normal_multiplier(0.95)
            return (self.mean - lower) / multiplier, (upper - self.mean) / multiplier
        if self.sd is None:
            raise InputError("this method gives no standard deviation, so no interval; 'vecchia' does")
        return self.sd, self.sd


class Part(NamedTuple):
    """A prediction of transformed values, and its weight at each site."""

    weight: Floats
    transform: Power
    scaled: Prediction

    def rows(self, chosen: Any) -> "Part":
        return Part(self.weight[chosen], self.transform, self.scaled.rows(chosen))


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

    def at_score(self, score: Floats | float) -> Floats:
        return np.exp(self.logarithm.at_score(score))

    def score_of(self, values: Floats) -> Floats:
        return self.logarithm.score_of(LOG(np.maximum(values, 0)))

    def rows(self, chosen: Any) -> Prediction:
        return self.of(self.logarithm.rows(chosen))

    @property
    def parts(self) -> tuple[Part, ...]:
        return (Part(np.ones(len(self.mean)), LOG, self.logarithm),)


@dataclass(frozen=True, kw_only=True)
class TransformedPrediction(Prediction):
    """Predictions on one or more scales, taken back to that of the data. Their quantiles are averaged.

    The noise-free field is what a new observation would average to, over the noise.
    """

    blend: tuple[Part, ...]

    @classmethod
    def of(cls, *parts: Part) -> Self:
        count, scaled = len(parts[0].weight), [part.scaled for part in parts]
        if any(each.sd is None for each in scaled):
            return cls(
                _sum(part.weight * part.transform.back(part.scaled.mean) for part in parts), blend=parts
            )
        mean, variance, latent = np.empty((3, count))
        for chunk in memory.chunks(count, 64 * len(NODES)):
            mean[chunk], variance[chunk], latent[chunk] = _moments([part.rows(chunk) for part in parts])
        has_latent = all(each.latent_sd is not None for each in scaled)
        return cls(mean, np.sqrt(variance), np.sqrt(latent) if has_latent else None, blend=parts)

    def at_score(self, score: Floats | float) -> Floats:
        return averaged(self.blend, score)

    def score_of(self, values: Floats) -> Floats:
        return score_in(self.blend, values)

    def rows(self, chosen: Any) -> Prediction:
        plain, blend = super().rows(chosen), tuple(part.rows(chosen) for part in self.blend)
        return TransformedPrediction(plain.mean, plain.sd, plain.latent_sd, blend=blend)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.blend


def taken_back(*parts: Part) -> Prediction:
    """The prediction that `parts` make on the scale of the data."""
    if [part.transform for part in parts] == [LOG]:
        return LognormalPrediction.of(parts[0].scaled)
    return TransformedPrediction.of(*parts)


def with_gaps(prediction: Prediction, known: Bools) -> Prediction:
    """`prediction` at the `known` rows, and NaN at the others."""

    def spread(numbers: Floats) -> Floats:
        full = np.full(len(known), np.nan)
        full[known] = numbers
        return full

    if parts := prediction.parts:
        return taken_back(*(Part(spread(w), power, with_gaps(scaled, known)) for w, power, scaled in parts))
    sd, latent_sd = (None if each is None else spread(each) for each in (prediction.sd, prediction.latent_sd))
    return Prediction(spread(prediction.mean), sd, latent_sd)


def averaged(parts: Sequence[Part], score: Floats | float) -> Floats:
    """The weighted mean of the parts' quantiles at a normal score."""
    return _sum(part.weight * part.transform.back(part.scaled.at_score(score)) for part in parts)


def score_in(parts: Sequence[Part], values: Floats) -> Floats:
    """The inverse of `averaged`. It lies between the parts' own scores, and is found there by bisection."""
    own = [part.scaled.score_of(part.transform(np.maximum(values, 0))) for part in parts]
    low, high = np.clip([np.min(own, axis=0), np.max(own, axis=0)], -LAST_SCORE, LAST_SCORE)
    for _ in range(45 * (len(parts) > 1)):
        middle = (low + high) / 2
        below = averaged(parts, middle) <= values
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.where(values < 0, -np.inf, low)


def _moments(parts: Sequence[Part]) -> tuple[Floats, Floats, Floats]:
    """The mean, the variance, and the variance of the noise-free field.

    Where the field has the share r of a normal variable's variance, it has the share r^k of that of the
    variable's k-th Hermite polynomial (Mehler's formula).
    """
    weights = np.exp(-(NODES**2) / 2)
    weights /= weights.sum()
    values = averaged(parts, NODES[:, None])
    mean = weights @ values
    values -= mean
    variance, orders = weights @ values**2, np.arange(1, HERMITE_TERMS + 1)
    polynomials = np.polynomial.hermite_e.hermevander(NODES, HERMITE_TERMS)[:, 1:]
    terms = ((polynomials.T * weights) @ values) ** 2 / np.cumprod(orders)[:, None]
    terms[-1] += np.maximum(variance - terms.sum(axis=0), 0)
    share = _sum(part.weight * field_share(part.scaled) for part in parts)
    return mean, variance, np.minimum((terms * share ** orders[:, None]).sum(axis=0), variance)


def field_share(prediction: Prediction) -> Floats:
    """The share of the noise-free field in the variance of a new observation's normal score."""
    if parts := prediction.parts:
        return np.minimum(_sum(part.weight * field_share(part.scaled) for part in parts), 1)
    if prediction.sd is None or prediction.latent_sd is None:
        return np.zeros(len(prediction.mean))
    return np.minimum(prediction.latent_sd / np.where(prediction.sd > 0, prediction.sd, 1), 1) ** 2


def _sum(terms: Iterable[Floats]) -> Floats:
    return reduce(np.add, terms)
