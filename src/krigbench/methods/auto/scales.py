"""The scales on which `auto` models the values: their own, and the powers that the likelihood favours."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.methods.auto.places import Places
from krigbench.numerics.vecchia.exponential_scoring import fit_exponential
from krigbench.numerics.vecchia.graph import default_ranges
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_scoring import MaternScoring, free_entries
from krigbench.numerics.vecchia.scoring import Fit
from krigbench.settings import CovarianceSettings
from krigbench.training import Training
from krigbench.transforms import HEAP, Power, family

SAMPLE, MAX_ITERATIONS = 2500, 100
# In log-likelihood for each row. A smaller gain is real on large data, but changes no prediction.
LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Scale:
    """The data under a transform, or under none. Models see them less their `centre`.

    `latent` holds the values and error variances that models see instead, where zeros are censored.
    """

    places: Places
    transform: Power | None
    latent: tuple[Floats, Floats] | None = None

    @cached_property
    def _scaled(self) -> Floats:
        return self.transform(self.places.data.values) if self.transform else self.places.data.values

    @cached_property
    def centre(self) -> float:
        return float(self._scaled.mean())

    @cached_property
    def known_errors(self) -> Floats | None:
        data = self.places.data
        if data.errors is None or self.transform is None:
            return data.errors
        return self.transform.scaled_variance(data.values, data.errors)

    @cached_property
    def data(self) -> Training:
        """With the columns of the intercept and the covariates alone."""
        values, errors = self.latent or (self._scaled - self.centre, self.known_errors)
        level = self.places.design[:, self.places.level > 0]
        return replace(self.places.data, design=level, values=values, errors=errors)

    @cached_property
    def likelihood(self) -> Likelihood:
        """With every column that a mean may use."""
        return self.places.likelihood(
            np.column_stack([self.places.design, self.data.values]), self.data.errors
        )

    @cached_property
    def plain(self) -> Fit:
        """The round exponential covariance by maximum likelihood, as `vecchia` fits it by default."""
        data = self.data
        columns = np.column_stack([data.design, data.residuals])
        nothing_fixed = CovarianceSettings.model_validate({})
        fit = fit_exponential(self.places.likelihood(columns), data, nothing_fixed, 0.01, MAX_ITERATIONS)
        if data.errors is None:
            return fit
        scoring = self.scoring(
            self.places.likelihood(columns, data.errors), free_entries(1, smoothness=False, ellipse=False)
        )
        return scoring.maximize(fit.covariance, 0.01, MAX_ITERATIONS)

    def scoring(self, likelihood: Likelihood, free: Bools) -> MaternScoring:
        ranges = default_ranges(self.places.graph, self.data.extent)
        return MaternScoring(likelihood, free, self.data.residual_variance, ranges, 6)


def has_many_zeros(values: Floats) -> bool:
    return bool(np.count_nonzero(values == 0) > 1 + HEAP * len(values))


def propose_scales(first: Scale) -> list[Scale]:
    """`first` is untransformed. The likeliest power joins it if that pays."""
    places, values = first.places, first.places.data.values
    if has_many_zeros(values):
        # The likelihood of a power would be ruled by them.
        return [first, Scale(places, Power.suiting(values, 0.5))]
    powers = family(values)
    best = Scale(places, powers[int(_profile(first, powers).argmax())])
    if best.transform == first.transform:
        return [first]
    # The covariance that suits the untransformed values can mislead, so the profile is made again.
    profile = _profile(best, powers)
    if profile.max() - profile[0] < max(np.log(len(values)) / 2, LEAST_GAIN * len(values)):
        return [first]
    likeliest = powers[int(profile.argmax())]
    return [first, best if likeliest == best.transform else Scale(places, likeliest)]


def _profile(scale: Scale, powers: list[Power]) -> Floats:
    """The log-likelihood of each power, at the correlations of `scale` and with the variance profiled out."""
    values, design = scale.places.data.values, scale.data.design
    # Over the geometric mean of its slopes, a transform needs no Jacobian (Box and Cox 1964, Section 3).
    scaled = np.column_stack([each(values) / np.exp(each.log_slopes(values).mean()) for each in powers])
    columns = np.hstack([design, scaled - scaled.mean(axis=0)])
    likelihood = scale.places.likelihood(columns, scale.data.errors)
    products, width = likelihood.checked_sums(scale.plain.covariance).products[0], design.shape[1]
    cross = products[:width, width:]
    forms = np.diag(products)[width:] - (cross * np.linalg.solve(products[:width, :width], cross)).sum(axis=0)
    return -len(values) / 2 * np.log(np.maximum(forms, 1e-12 * np.diag(products)[width:]))
