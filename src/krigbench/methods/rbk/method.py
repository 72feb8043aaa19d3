"""Fitting and prediction. Equations are numbered as in Pazdernik et al. (2018)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from math import ceil
from time import perf_counter
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.doubts import warn_if_last_candidate, warn_if_on_bound
from krigbench.errors import InputError, warn
from krigbench.memory import require_memory
from krigbench.methods.rbk.knot_lattice import KnotLattice, LatticeBasis
from krigbench.methods.rbk.reduced_basis import (
    Regression,
    WeightFit,
    eigendecomposition,
    fit_by_diagonal_em,
    fit_reduced,
    fit_within,
)
from krigbench.methods.rbk.settings import RbkSettings
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.estimation.random_effects import (
    ScaledIdentity,
    Unstructured,
    fit_by_em,
)
from krigbench.numerics.gaps import Gaps, blend
from krigbench.prediction import Prediction
from krigbench.training import Sites, Training

# A nugget this many times above or below the scatter about the bisquares draws a warning.
NUGGET_MISMATCH = 3
# In a gap, the bisquares may have at most this many times the variance of the data.
MOST_VARIANCE = 2


@dataclass(frozen=True)
class Candidate:
    """A fitted basis. `mean` and `covariance` are of its weights and then the trend's coefficients."""

    basis: LatticeBasis
    regression: Regression
    estimate: WeightFit
    mean: Floats
    covariance: Floats
    nugget: float
    seconds: float

    def predict(self, sites: Sites, extra_variance: float = 0.0) -> tuple[Prediction, int]:
        """Equations 6 and 7, and the number of sites that no bisquare covers."""
        mean, variance, uncovered = self.basis.moments(sites.coords, sites.design, self.mean, self.covariance)
        return Prediction.gaussian(mean, variance + extra_variance, self.nugget), uncovered

    def describe(self) -> dict[str, Any]:
        basis = self.basis
        return {"bandwidth": basis.bandwidth, "resolutions": len(basis.lattices), "knots": len(basis.knots)}


class ReducedBasisKriging(Method[RbkSettings]):
    """Kriging with independently weighted bisquares, fitted to the data's projection onto them.

    After `fit`, `basis` evaluates the bisquares. `estimation_seconds` is the wall time from having the kept
    basis's cross products to having its weights, and `prediction_seconds` is that of the latest `predict`.
    """

    title = "RBK"
    # What it is given does not depend on the values, so fits at the same places may share its result.
    decompose = staticmethod(eigendecomposition)

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        bandwidths, resolutions = (
            choice if isinstance(choice, list) else [choice]
            for choice in (settings.bandwidth, settings.resolutions)
        )
        lattices = self._lay_out_knots(data, int(max(resolutions)))
        bases = [LatticeBasis(lattices[: int(count)], b) for count, b in product(resolutions, bandwidths)]
        search = {}
        if isinstance(settings.bandwidth, list) or isinstance(settings.resolutions, list):
            self._kept, search["search"] = self._search(data, bases)
            warn_if_last_candidate("bandwidth", self._kept.basis.bandwidth, bandwidths)
        else:
            self._kept = self._fit_basis(data, bases[0])
        self.basis, self.estimation_seconds = self._kept.basis, self._kept.seconds
        estimate = self._kept.estimate
        self._check_noise(data, self._kept)
        in_gaps: dict[str, Any] = {}
        if settings.bounded:
            self._gaps, (self._cautious, self._unclaimed) = Gaps(data.coords), self._fit_for_gaps(data)
            in_gaps["weights_noise"] = estimate.noise
            in_gaps["in_gaps"] = {
                "variance": self._cautious.estimate.variance,
                "weights_noise": self._cautious.estimate.noise,
                "extra_variance": self._unclaimed,
            }
        return {
            **self._kept.describe(),
            "knot_coords": self.basis.knots.tolist(),
            "spacings": [lattice.spacing for lattice in self.basis.lattices],
            "variance": estimate.variance,
            "nugget": self._kept.nugget,
            "leftover_variance": estimate.leftover_variance,
            "coefficients": data.trend.coefficients(self._kept.mean[len(estimate.mean) :]),
            "log_likelihood": estimate.log_likelihood,
            "iterations": estimate.iterations,
            **in_gaps,
            **search,
        }

    def _predict(self, sites: Sites) -> Prediction:
        start = perf_counter()
        prediction, uncovered = self._kept.predict(sites)
        if self.settings.bounded and (depth := self._gaps.share(sites.coords)).any():
            cautious = self._cautious.predict(sites.rows(np.flatnonzero(depth)), self._unclaimed)[0]
            prediction = blend(prediction, cautious, depth)
        self.prediction_seconds = perf_counter() - start
        if uncovered:
            warn(
                f"{uncovered} of {len(sites)} sites lie beyond every bisquare, so they get the trend and too "
                "small a standard deviation; raise bandwidth, widen domain, or use 'vecchia'"
            )
        return prediction

    def knot_covariance(self) -> Floats:
        """The estimate of K, in the order of `parameters["knot_coords"]`."""
        estimate = self._fitted_candidate().estimate
        if estimate.full_covariance is not None:
            return estimate.full_covariance.copy()
        return np.diag(np.full(len(estimate.mean), estimate.variance))

    def implied_knot_covariance(self, covariance: Callable[[Floats], Floats]) -> Floats:
        """The K that imitates `covariance`, a function of distance, at the training places (equation 10)."""
        basis, coords = self._fitted_candidate().basis, self.data.coords
        require_memory(40 * len(coords) ** 2, f"the covariance of {len(coords):,} places", "fit to fewer")
        values, vectors = np.linalg.eigh(covariance(cdist(coords, coords)))
        leading = slice(-len(basis.knots), None)
        weights = np.linalg.lstsq(basis(coords).toarray(), vectors[:, leading], rcond=None)[0]
        return (weights * values[leading]) @ weights.T

    def _fitted_candidate(self) -> Candidate:
        if not self._fitted or self._trend_only:
            raise InputError("rbk has no knots until it is fitted to values that vary about their trend")
        return self._kept

    def _lay_out_knots(self, data: Training, resolutions: int) -> list[KnotLattice]:
        """The lattices, finest first."""
        settings = self.settings
        if settings.domain is None:
            lower, upper = data.coords.min(axis=0), data.coords.max(axis=0)
        else:
            lower, upper = np.reshape(settings.domain, (2, 2))
        shorter, longer = sorted(upper - lower)
        across = settings.across(len(data), longer, shorter)
        what, alternative = f"rbk with {across:,} knots across", "lower knots_across, or use 'latticekrig'"
        require_memory(100 * across * (across * shorter / longer + 2), what, alternative)
        lattices = [
            KnotLattice.filling(lower, upper, ceil((across - 1) / 2**level) + 1)
            for level in range(resolutions)
        ]
        if settings.knot_reach is not None:
            lattices = [lattice.near(data.coords, settings.knot_reach) for lattice in lattices]
        require_memory(100 * sum(len(lattice.knots) for lattice in lattices) ** 2, what, alternative)
        return lattices

    def _search(self, data: Training, bases: list[LatticeBasis]) -> tuple[Candidate, list[dict[str, Any]]]:
        """Keep the basis with the least mean kriging standard error (Section 4.2)."""
        rows: list[dict[str, Any]] = []
        for basis in bases:
            candidate = self._fit_basis(data, basis)
            sd = candidate.predict(data)[0].sd
            assert sd is not None
            criterion = float(sd.mean())
            if all(criterion < row["criterion"] for row in rows):
                best = candidate
            rows.append({**candidate.describe(), "criterion": criterion})
        return best, rows

    def _fit_basis(self, data: Training, basis: LatticeBasis) -> Candidate:
        products = basis.cross_products(data.coords, data.design, data.residuals)
        start = perf_counter()
        regression = Regression(products, self.decompose)
        estimate = self._estimate(regression)
        moments = self._with_trend(regression, estimate)
        # The reduced likelihood sees only broad averages of the data. Their noise can be many times that of
        # one datum, because neighbours share what the bisquares miss.
        settings, nugget = self.settings, estimate.noise
        if settings.bounded and settings.estimator == "reduced" and settings.nugget is None:
            nugget = regression.scatter or nugget
        return Candidate(basis, regression, estimate, *moments, nugget, perf_counter() - start)

    def _fit_for_gaps(self, data: Training) -> tuple[Candidate, float]:
        """The reduced fit within limits, and how much of the data's variance it leaves out."""
        settings, kept = self.settings, self._kept
        regression, spread = kept.regression, data.residual_variance
        # The field's variance at a typical place, for weights of variance 1.
        gain = float(np.trace(regression.products.gram)) / len(data)
        estimate = fit_within(
            regression.spectrum,
            settings.variance,
            settings.nugget,
            MOST_VARIANCE * spread / gain,
            regression.scatter,
        )
        mean, covariance = self._with_trend(regression, estimate)
        nugget = settings.nugget or regression.scatter or estimate.noise
        unclaimed = min(estimate.noise, spread - gain * (estimate.variance or 0.0)) - nugget
        cautious = replace(kept, estimate=estimate, mean=mean, covariance=covariance, nugget=nugget)
        return cautious, max(unclaimed, 0.0)

    def _with_trend(self, regression: Regression, estimate: WeightFit) -> tuple[Floats, Floats]:
        """The mean and covariance of the weights and then the trend's coefficients."""
        slopes = regression.slopes
        trend_covariance = estimate.noise * np.linalg.inv(regression.products.data[:-1, :-1])
        if self.settings.trend_fit == "ols":
            slopes, trend_covariance = np.zeros_like(slopes), np.zeros_like(trend_covariance)
        # Given the weights, the trend is the regression of y - Sη on X.
        mean = np.append(estimate.mean, self.data.ols_coefficients - slopes @ estimate.mean)
        shared = -slopes @ estimate.covariance
        knots, covariance = len(estimate.mean), np.empty((len(mean),) * 2)
        covariance[:knots, :knots], covariance[knots:, knots:] = (
            estimate.covariance,
            trend_covariance - shared @ slopes.T,
        )
        covariance[knots:, :knots], covariance[:knots, knots:] = shared, shared.T
        return mean, covariance

    def _estimate(self, regression: Regression) -> WeightFit:
        settings = self.settings
        if settings.estimator == "reduced":
            return fit_reduced(regression.spectrum, settings.variance, settings.nugget)
        full, tolerance, most = settings.estimator == "em_full", settings.tolerance, settings.max_iterations
        if settings.em_algebra == "diagonal":
            return fit_by_diagonal_em(
                regression.spectrum, full=full, tolerance=tolerance, max_iterations=most
            )
        structure = Unstructured() if full else ScaledIdentity()
        result = fit_by_em(
            regression.projected, structure, 0.0, update_trend=False, tolerance=tolerance, max_iterations=most
        )
        return WeightFit(
            None if full else result.prior.variances[0],
            result.fine_scale_variance,
            result.mean,
            result.covariance,
            result.log_likelihoods[-1],
            result.iterations,
            np.linalg.inv(result.prior.precision).astype(np.float64) if full else None,
        )

    def _check_noise(self, data: Training, kept: Candidate) -> None:
        leftover, noise = kept.estimate.leftover_variance, kept.nugget
        warn_if_all_nugget(1 - (noise if leftover is None else leftover) / data.residual_variance)
        if self.settings.estimator == "reduced" and self.settings.variance is None:
            least = kept.estimate.noise / kept.regression.spectrum.ratio_bounds[1]
            warn_if_on_bound("variance", kept.estimate.variance or 0.0, (least, np.inf))
        if leftover is None or self.settings.nugget is not None:
            return
        if max(noise, leftover) > NUGGET_MISMATCH * min(noise, leftover):
            warn(
                f"the reduced likelihood puts the nugget at {noise:.3g}, but the data that it discards have "
                f"variance {leftover:.3g}, so distrust the standard deviations; use estimator='em_identity'"
            )
