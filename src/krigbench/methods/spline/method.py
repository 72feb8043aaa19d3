"""Settings, the unpenalised terms and prediction."""

from typing import Any

import numpy as np
from pydantic import Field

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import FitError, InputError, UnsuitableDataError
from krigbench.memory import chunks, require_memory
from krigbench.methods.spline.guided import GuidedSolver
from krigbench.methods.spline.spectrum import RESOLUTION, Spectrum, penalty_bounds, radial
from krigbench.numerics.estimation.optimize import warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.gaps import Gaps
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training

# Up to this many points, an eigendecomposition is as quick.
GUIDED_ABOVE = 1500


class SplineSettings(Settings):
    penalty: float | None = Field(
        None,
        ge=0,
        description="What is added to the diagonal of the matrix of h² log h, in squared units of distance. "
        "Zero interpolates, and `None` minimises the leave-one-out error.",
    )
    max_points: int = Field(
        5000, ge=1, description="Decline more rows than this, since the time grows with their cube."
    )


class Spline(Method[SplineSettings]):
    """The thin-plate smoothing spline, with its penalty chosen by leave-one-out cross-validation.

    A plane costs nothing to bend, so it is always fitted, whatever `trend` says. Covariates join it
    without a penalty. There is no standard deviation.
    """

    title = "SSP"
    has_sd = False
    has_latent_sd = False
    minimum_places = 5

    def _needs_distinct_places(self) -> bool:
        return self.settings.penalty == 0

    def _fit(self, data: Training) -> dict[str, Any]:
        n = len(data)
        require_memory(4 * 8 * n**2, f"a spline through {n:,} points", "use 'vecchia' or 'spde'")
        if n > self.settings.max_points:
            raise UnsuitableDataError(
                f"a spline through {n:,} points needs {32e-9 * n**2:.2g} GB and time that grows with their "
                f"cube; use 'vecchia' or 'spde', or raise max_points from {self.settings.max_points:,}"
            )
        self._gaps = Gaps(data.points)
        self._centre = data.coords.mean(axis=0)
        self._knots = self._scaled(data)
        self._slopes = _missing_slopes(data.design, self._knots)
        fixed = self._unpenalised(data)
        if len(np.unique(data.coords, axis=0)) <= fixed.shape[1]:
            raise InputError(
                f"spline needs more distinct places than the {fixed.shape[1]} terms of its trend"
            )
        solver = (GuidedSolver if n > GUIDED_ABOVE else Spectrum)(self._knots, fixed, data.residuals)
        unit = data.extent**2
        if self.settings.penalty is None:
            fit = solver.best_fit()
            warn_if_on_bound(
                "penalty", fit.penalty * unit, penalty_bounds(unit * solver.least, unit * solver.most)
            )
            warn_if_all_nugget(1 - fit.leave_one_out / data.residual_variance)
        elif solver.least + self.settings.penalty / unit < RESOLUTION * solver.most:
            raise FitError("spline: some points are too close together for this penalty; raise it")
        else:
            fit = solver.fit(self.settings.penalty / unit)
        self._weights = fit.weights
        rest = data.values - self._bends(self._knots) - fit.penalty * fit.weights
        self._beta: Floats = np.linalg.lstsq(fixed, rest, rcond=None)[0].astype(np.float64)
        return {
            "penalty": fit.penalty * unit,
            "degrees_of_freedom": fit.freedom,
            "leave_one_out_rmse": float(np.sqrt(fit.leave_one_out)),
            "coefficients": self._coefficients(),
        }

    def _predict(self, sites: Sites) -> Prediction:
        self._gaps.warn_if_wide(sites.points)
        return Prediction(self._unpenalised(sites) @ self._beta + self._bends(self._scaled(sites)))

    def _scaled(self, sites: Sites) -> Floats:
        return (sites.coords - self._centre) / self.data.extent

    def _unpenalised(self, sites: Sites) -> Floats:
        return np.column_stack([sites.design, self._scaled(sites) @ self._slopes])

    def _bends(self, places: Floats) -> Floats:
        parts = chunks(len(places), 16 * len(self._knots))
        return np.concatenate([radial(places[part], self._knots) @ self._weights for part in parts])

    def _coefficients(self) -> dict[str, float]:
        """The plane and the covariates in the user's units, beside radial functions of distance / extent."""
        columns = self.data.design.shape[1]
        named = self.data.trend.coefficients(self._beta[:columns])
        slope = self._slopes @ self._beta[columns:] / self.data.extent
        for name, part in zip(("intercept", "x", "y"), (-slope @ self._centre, *slope), strict=True):
            named[name] = named.get(name, 0.0) + float(part)
        return named


def _missing_slopes(design: Floats, knots: Floats) -> Floats:
    """As columns, the directions in which the knots spread and `design` has no slope yet."""
    rest = knots - design @ np.linalg.lstsq(design, knots, rcond=None)[0]
    _, spreads, directions = np.linalg.svd(rest, full_matrices=False)
    return directions[spreads > 1e-7 * np.sqrt(len(knots))].T
