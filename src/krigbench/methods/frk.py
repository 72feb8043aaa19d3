"""Fixed rank kriging (Cressie and Johannesson 2008; Heaton et al. 2019, Section 2.1.1)."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator
from scipy import sparse
from scipy.spatial import cKDTree

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import InputError, warn
from krigbench.memory import chunks, require_memory
from krigbench.numerics.bases.centres import Layout
from krigbench.numerics.bases.radial import radial_basis
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.estimation.random_effects import (
    BlockExponential,
    CrossProducts,
    ScaledIdentity,
    Structure,
    Unstructured,
    fit_by_em,
)
from krigbench.numerics.estimation.variogram import nugget_by_extrapolation
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training, average_by_place, first_of_each_place

Fraction = Annotated[float, Field(ge=-1, le=1)]


class FrkSettings(Settings):
    functions: int | None = Field(
        None,
        ge=1,
        description="About how many bisquares to lay out, over all resolutions. "
        "`None` takes six times the square root of the number of observations, up to 600.",
    )
    resolutions: int = Field(3, ge=1, le=6, description="Number of lattices of bisquares.")
    refinement: float = Field(
        2.5, gt=1, le=10, description="Spacing of each lattice over that of the next finer one."
    )
    overlap: float = Field(1.5, ge=1, le=10, description="Radius of a bisquare over its lattice's spacing.")
    margin: float = Field(
        0.15, ge=0, le=1, description="How far the lattices pass the data, as a share of the data's width."
    )
    origin: tuple[Fraction, Fraction] | Literal["random"] = Field(
        (0.0, 0.0),
        description="Move each lattice east and north by these fractions of its spacing; on the globe, "
        'rotate it. `"random"` draws them from `seed`, to show how much a result owes to the placement.',
    )
    omit_finest: tuple[float, float, float, float] | None = Field(
        None,
        description="A box (west, south, east, north) on the plane, such as a wide gap in the data, "
        "in which the finest lattice has no centres.",
    )
    normalize: bool = Field(True, description="Scale the basis at each place to unit length.")
    structure: Literal["block_exponential", "unstructured", "identity"] = Field(
        "block_exponential",
        description="Covariance of the basis coefficients: exponential within each resolution, "
        "free of any constraint, or a multiple of the identity.",
    )
    bounded: bool = Field(
        True,
        description="Limit the variance of the basis coefficients, so that predictions stay near the data "
        "across wide gaps. `False` gives the estimator of the papers.",
    )
    nugget: float | None = Field(
        None, ge=0, description="Variance of the measurement error. `None` extrapolates the semivariogram."
    )
    variogram_width: float | None = Field(
        None, gt=0, description="Width of the semivariogram's bins. `None` takes the spacing of the data."
    )
    trend_fit: Literal["em", "ols"] = Field(
        "em", description="Update the trend in each EM step, or keep its least-squares estimate."
    )
    tolerance: float = Field(0.02, gt=0, description="EM stops when the log-likelihood gains less than this.")
    max_iterations: int = Field(500, ge=1, description="Most EM steps.")

    @field_validator("omit_finest")
    @classmethod
    def _check_box(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box is not None and not (box[0] < box[2] and box[1] < box[3]):
            raise ValueError("give west, south, east, north, with west below east and south below north")
        return box

    def function_count(self, observations: int) -> int:
        return self.functions or min(round(6 * observations**0.5), 600)

    def chosen_origin(self) -> tuple[float, float]:
        if self.origin != "random":
            return self.origin
        # One spacing by one row is a cell of a triangular lattice, so every placement is as likely.
        east, north = np.random.default_rng(self.seed).uniform(0, [1, 0.75**0.5]).tolist()
        return east, north


@dataclass(frozen=True)
class BisquareBasis:
    """Bisquares on several lattices, coarsest first."""

    centres: list[Floats]
    spacings: list[float]
    overlap: float
    normalize: bool

    def __call__(self, points: Floats) -> sparse.csr_array:
        levels = zip(self.centres, self.spacings, strict=True)
        matrix = sparse.hstack([radial_basis(points, c, self.overlap * s) for c, s in levels], format="csr")
        if self.normalize:
            matrix.data /= np.repeat(np.sqrt(matrix.power(2).sum(axis=1)), np.diff(matrix.indptr))
        return matrix


class FixedRankKriging(Method[FrkSettings]):
    """Kriging with a few hundred multiresolution bisquares and a fine-scale term, fitted by EM.

    After `fit`, `basis` evaluates the bisquares and `estimate` holds the result of EM.
    """

    title = "FRK"
    supports_sphere = True

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        self.basis = self._lay_out_basis(data)
        self._nugget = (
            nugget_by_extrapolation(data.points, data.residuals, settings.variogram_width)
            if settings.nugget is None
            else settings.nugget
        )
        matrix = self.basis(data.points)
        self.estimate = estimate = fit_by_em(
            CrossProducts.of(matrix, data.design, data.residuals),
            self._structure(),
            self._nugget,
            update_trend=settings.trend_fit == "em",
            tolerance=settings.tolerance,
            max_iterations=settings.max_iterations,
        )
        warn_if_all_nugget(1 - (self._nugget + estimate.fine_scale_variance) / data.residual_variance)
        self._beta = data.ols_coefficients + estimate.beta
        first = first_of_each_place(data.coords)
        self._places = cKDTree(data.points[first], balanced_tree=False)
        self._replicates = np.diff(np.r_[first, len(data)])
        self._misfit = average_by_place(
            data.values - data.design @ self._beta - matrix @ estimate.mean, first
        )
        return {
            "functions": matrix.shape[1],
            "functions_by_resolution": [len(centres) for centres in self.basis.centres],
            "spacings": self.basis.spacings,
            "origin": list(settings.chosen_origin()),
            "variances": list(estimate.prior.variances),
            "ranges": list(estimate.prior.ranges),
            "fine_scale_variance": estimate.fine_scale_variance,
            "nugget": self._nugget,
            "coefficients": data.trend.coefficients(self._beta),
            "log_likelihood": estimate.log_likelihoods[-1],
            "iterations": estimate.iterations,
        }

    def _predict(self, sites: Sites) -> Prediction:
        estimate, fine_scale = self.estimate, self.estimate.fine_scale_variance
        mean, variance = sites.design @ self._beta, np.empty(len(sites))
        uncovered = 0
        for rows in chunks(len(sites), 8 * len(estimate.mean)):
            matrix = self.basis(sites.points[rows])
            mean[rows] += matrix @ estimate.mean
            variance[rows] = matrix.multiply(matrix @ estimate.covariance).sum(axis=1)
            uncovered += int(np.sum(np.diff(matrix.indptr) == 0))
        if uncovered:
            warn(
                f"{uncovered} of {len(sites)} sites lie beyond every basis function, so they get the trend "
                "and too small a standard deviation; raise margin, or use 'vecchia'"
            )
        # The data inform the fine-scale term only at their own places (Bradley et al. 2016, equation 3.18).
        distance, place = self._places.query(sites.points, distance_upper_bound=1e-10 * self.data.extent)
        observed = np.isfinite(distance)
        signal = self._replicates[place[observed]] * fine_scale
        share = np.zeros(len(sites))
        share[observed] = signal / (signal + self._nugget)
        mean[observed] += share[observed] * self._misfit[place[observed]]
        return Prediction.gaussian(mean, (1 - share) ** 2 * variance + (1 - share) * fine_scale, self._nugget)

    def _lay_out_basis(self, data: Training) -> BisquareBasis:
        settings = self.settings
        count = settings.function_count(len(data))
        require_memory(120 * count**2, f"frk with {count:,} functions", "use fewer, or 'latticekrig'")
        ratios = [settings.refinement**-level for level in range(settings.resolutions)]
        levels = Layout(data).lattices(count, ratios, settings.margin, settings.chosen_origin())
        if settings.omit_finest is not None:
            if data.on_sphere:
                raise InputError("omit_finest is a box on the plane; leave it out with geometry='sphere'")
            centres, spacing = levels[-1]
            inside = ((centres > settings.omit_finest[:2]) & (centres < settings.omit_finest[2:])).all(axis=1)
            if inside.all():
                raise InputError("omit_finest holds the whole of the finest lattice; shrink the box")
            levels[-1] = centres[~inside], spacing
        return BisquareBasis(
            [centres for centres, _ in levels],
            [spacing for _, spacing in levels],
            settings.overlap,
            settings.normalize,
        )

    def _structure(self) -> Structure:
        if self.settings.structure == "block_exponential":
            return BlockExponential(self.basis.centres, self.basis.spacings)
        return Unstructured() if self.settings.structure == "unstructured" else ScaledIdentity()
