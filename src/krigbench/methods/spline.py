"""The thin-plate smoothing spline (Wahba 1990), as in Bradley et al. (2016, Section 3.2)."""

from typing import Any

import numpy as np
from pydantic import Field
from scipy.linalg import eigh
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import FitError, InputError, UnsuitableDataError
from krigbench.memory import chunks, require_memory
from krigbench.numerics.estimation.optimize import Positive, warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.gaps import Gaps
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training

# Eigenvalues below this share of the largest are lost in rounding.
RESOLUTION = 1e-13
TRIALS_PER_DECADE = 4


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
        spectrum = _Spectrum(self._knots, fixed, data.residuals)
        if self.settings.penalty is None:
            penalty = spectrum.best_penalty()
            warn_if_on_bound("penalty", penalty * data.extent**2, spectrum.bounds(data.extent**2))
            warn_if_all_nugget(1 - spectrum.leave_one_out(penalty) / data.residual_variance)
        else:
            penalty = self.settings.penalty / data.extent**2
            if spectrum.energies[0] + penalty < RESOLUTION * spectrum.energies[-1]:
                raise FitError("spline: some points are too close together for this penalty; raise it")
        self._weights = spectrum.weights(penalty)
        rest = data.values - self._bends(self._knots) - penalty * self._weights
        self._beta: Floats = np.linalg.lstsq(fixed, rest, rcond=None)[0].astype(np.float64)
        return {
            "penalty": penalty * data.extent**2,
            "degrees_of_freedom": float(n - np.sum(penalty / (spectrum.energies + penalty))),
            "leave_one_out_rmse": float(np.sqrt(spectrum.leave_one_out(penalty))),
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
        return np.concatenate([_radial(places[part], self._knots) @ self._weights for part in parts])

    def _coefficients(self) -> dict[str, float]:
        """The plane and the covariates in the user's units, beside radial functions of distance / extent."""
        columns = self.data.design.shape[1]
        named = self.data.trend.coefficients(self._beta[:columns])
        slope = self._slopes @ self._beta[columns:] / self.data.extent
        for name, part in zip(("intercept", "x", "y"), (-slope @ self._centre, *slope), strict=True):
            named[name] = named.get(name, 0.0) + float(part)
        return named


class _Spectrum:
    """The radial matrix, diagonalised on the vectors orthogonal to the unpenalised columns.

    After this one decomposition each penalty costs O(n²), its leave-one-out error included.
    """

    def __init__(self, knots: Floats, fixed: Floats, values: Floats) -> None:
        basis = np.linalg.qr(fixed)[0]
        count = basis.shape[1]
        matrix = _radial(knots, knots)
        # Project the columns out, and give them a negative eigenvalue so that they sort first.
        image = matrix @ basis
        image -= basis @ (basis.T @ image - np.eye(count)) / 2
        matrix -= np.hstack([basis, image]) @ np.hstack([image, basis]).T
        energies, vectors = eigh(matrix.T, overwrite_a=True, driver="evd")
        self.energies, self.vectors = np.maximum(energies[count:], 0), vectors[:, count:]
        self.scores = values @ self.vectors
        self.squares = self.vectors**2
        # A row that alone fixes a coefficient cannot be predicted from the others.
        self.predictable = self.squares.sum(axis=1) > 1e-10

    def weights(self, penalty: float) -> Floats:
        return self.vectors @ (self.scores / (self.energies + penalty))

    def leave_one_out(self, penalty: float) -> float:
        """The mean squared error of predicting each row from the rest (Wahba 1990, Section 4.2)."""
        diagonal = self.squares @ (1 / (self.energies + penalty))
        return float(np.mean((self.weights(penalty)[self.predictable] / diagonal[self.predictable]) ** 2))

    def bounds(self, unit: float = 1.0) -> Positive:
        """From nearly interpolating to nearly a plane."""
        least, most = unit * self.energies[[0, -1]]
        return Positive(most, max(1e-3 * least, 10 * RESOLUTION * most), 1e3 * most)

    def best_penalty(self) -> float:
        """The error can have several dips, so a scan comes before the refinement."""
        bounds = self.bounds()
        count = int(TRIALS_PER_DECADE * np.log10(bounds.upper / bounds.lower) + 1.5)
        trials = np.geomspace(bounds.lower, bounds.upper, count)
        best = int(np.argmin([self.leave_one_out(trial) for trial in trials]))
        bracket = np.log(trials[[max(best - 1, 0), min(best + 1, count - 1)]])
        found = minimize_scalar(lambda log: self.leave_one_out(np.exp(log)), bounds=bracket, method="bounded")
        return float(np.exp(found.x))


def _radial(places: Floats, knots: Floats) -> Floats:
    """h² log h (Bradley et al. 2016, equation 3.12)."""
    squared = cdist(places, knots, "sqeuclidean")
    return xlogy(squared / 2, squared, out=squared)


def _missing_slopes(design: Floats, knots: Floats) -> Floats:
    """As columns, the directions in which the knots spread and `design` has no slope yet."""
    rest = knots - design @ np.linalg.lstsq(design, knots, rcond=None)[0]
    _, spreads, directions = np.linalg.svd(rest, full_matrices=False)
    return directions[spreads > 1e-7 * np.sqrt(len(knots))].T
