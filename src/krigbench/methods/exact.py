"""Kriging with the full covariance matrix: the reference for every other method."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.numerics.estimation.dense_fit import Estimate, Search, maximum_likelihood, warn_if_no_structure
from krigbench.numerics.estimation.left_out import without_own_trend
from krigbench.numerics.linalg.dense import Evidence, Factor, add_trend, correlation, krige
from krigbench.numerics.linalg.dense_errors import DenseErrors
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings
from krigbench.training import Sites, Training

LIKELIHOOD_TOLERANCE = 1e-3


class ExactSettings(CovarianceSettings):
    trend_fit: Literal["gls", "ols"] = Field(
        "gls",
        description="`gls` is universal kriging. `ols` removes a least-squares trend and treats it as known.",
    )
    measurement_error: float | None = Field(
        None,
        gt=0,
        description="The part of the nugget known to be measurement error, as a variance. The rest is then "
        "fine-scale variation of the field, and counts in `latent_sd`. `None` takes all of it as error.",
    )

    @model_validator(mode="after")
    def _error_is_part_of_the_nugget(self) -> Self:
        if self.nugget is not None and self.nugget < (self.measurement_error or 0):
            raise ValueError("measurement_error is a part of the nugget, so it cannot be larger")
        return self


class Exact(Method[ExactSettings]):
    """Dense universal kriging, by maximum likelihood or with fixed parameters.

    Time grows as the cube of the number of points and memory as the square.
    """

    title = "Exact kriging"
    supports_sphere = True

    def _fit(self, data: Training) -> dict[str, Any]:
        columns = self._columns(data)
        # One matrix at a time: the last is let go before the next is made.
        latest: list[Factor] = []

        def dense(range_: float, ratio: float) -> Evidence:
            latest.clear()
            latest.append(Factor(data.points, columns, range_, ratio))
            return latest[0].evidence

        search = Search(data, self.settings, least_nugget=self.settings.measurement_error)
        self.estimate = maximum_likelihood(search, [(data.points, columns)], dense, LIKELIHOOD_TOLERANCE)
        self._factor = latest[0]
        if search.free:
            warn_if_no_structure(self.estimate, data)
        shift = self.estimate.evidence.coefficients if self.settings.trend_fit == "gls" else 0.0
        return self.estimate.report() | {
            "fine_scale_variance": self._fine_scale_variance,
            "coefficients": data.trend.coefficients(data.ols_coefficients + shift),
        }

    def _predict(self, sites: Sites) -> Prediction:
        estimate, evidence = self.estimate, self.estimate.evidence
        design = self._uncertain_design(sites)
        mean, share = np.empty((2, len(sites)))
        for part in memory.chunks(len(sites), 8 * (len(self.data) + 4 * design.shape[1])):
            cross, unknown = self._cross(sites.points[part])
            kriged, explained = krige(self._factor.lower, self._factor.whitened, cross)
            mean[part], owed = add_trend(
                kriged, design[part], evidence.coefficients, evidence.coefficient_root
            )
            share[part] = 1 + unknown - explained + owed
        mean += sites.design @ self.data.ols_coefficients
        return Prediction.gaussian(
            mean, estimate.variance * share, estimate.nugget - self._fine_scale_variance
        )

    def _cross(self, points: Floats) -> tuple[Floats, Floats]:
        """The correlations of sites with the data, and the fine-scale variance at each site."""
        fine = self._fine_scale_variance / self.estimate.variance
        cross, replicates = correlation(points, self.data.points, self.estimate.range), np.ones(len(points))
        if fine:
            # A site shares the fine-scale term of a datum at its place (Bradley et al. 2016, eq. 3.8),
            # or the average of those of replicates.
            site, datum = np.nonzero(cross == 1)
            replicates = np.maximum(np.bincount(site, minlength=len(cross)), replicates)
            cross[site, datum] += fine / replicates[site]
        return cross, fine / replicates

    def _joint_errors(self, sites: Sites) -> DenseErrors:
        what = f"exact kriging of {len(sites):,} points together"
        memory.require_memory(8.0 * len(self.data) * (len(self.data) + len(sites)), what, "use 'vecchia'")
        cross, unknown = self._cross(sites.points)
        unexplained = (
            self._uncertain_design(sites) - krige(self._factor.lower, self._factor.whitened, cross)[0][:, :-1]
        )
        owed = unexplained @ self.estimate.evidence.coefficient_root
        return DenseErrors(sites.points, self.estimate.range, cross, owed, unknown)

    def _error_correlations(self, sites: Sites, size: int) -> Floats:
        runs = memory.chunks(len(sites) // size, 8 * size * len(self.data))
        parts = (sites.rows(slice(size * run.start, size * run.stop)) for run in runs)
        return np.concatenate([self._joint_errors(part).correlations(size) for part in parts])

    def _saved_state(self) -> dict[str, Any]:
        estimate = self.estimate
        return {"variance": estimate.variance, "range": estimate.range, "nugget_ratio": estimate.ratio}

    def _restore_state(self, state: dict[str, Any]) -> None:
        variance, range_, ratio = (float(state[name]) for name in ("variance", "range", "nugget_ratio"))
        self._factor = Factor(self.data.points, self._columns(self.data), range_, ratio)
        self.estimate = Estimate(variance, range_, ratio, self._factor.evidence, 1)

    def _columns(self, data: Training) -> Floats:
        """The design and the values, if there is room to krige them."""
        memory.require_memory(
            8.0 * len(data) ** 2,
            f"exact kriging of {len(data):,} points",
            "use 'vecchia', which is close to it",
        )
        return np.column_stack([self._uncertain_design(data), data.residuals])

    def _leave_one_out(self) -> Prediction:
        estimate, root, count = self.estimate, self.estimate.evidence.coefficient_root, len(self.data)
        errors, precision = np.empty((count, len(root) + 1)), np.empty(count)
        for part in memory.chunks(count, 8 * count):
            # Kriging with rows of the identity gives those rows of R⁻¹ columns, and the diagonal of R⁻¹.
            unit = np.eye(part.stop - part.start, count, part.start)
            errors[part], precision[part] = krige(self._factor.lower, self._factor.whitened, unit)
        contrast = np.append(-estimate.evidence.coefficients, 1.0)
        error, share = without_own_trend(errors / precision[:, None], 1 / precision, contrast, root @ root.T)
        noise = estimate.nugget - self._fine_scale_variance
        return Prediction.gaussian(self.data.values - error, estimate.variance * share - noise, noise)

    def _uncertain_design(self, sites: Sites) -> Floats:
        return sites.design if self.settings.trend_fit == "gls" else sites.design[:, :0]

    @property
    def _fine_scale_variance(self) -> float:
        error = self.settings.measurement_error
        return 0.0 if error is None else max(self.estimate.nugget - error, 0.0)
