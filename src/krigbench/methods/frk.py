"""Fixed rank kriging (Cressie and Johannesson 2008; Heaton et al. 2019, Section 2.1.1)."""

from dataclasses import dataclass, replace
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
    Estimate,
    ScaledIdentity,
    Structure,
    Unstructured,
    fit_by_em,
)
from krigbench.numerics.estimation.variogram import nugget_by_extrapolation
from krigbench.numerics.gaps import Gaps, blend
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training, average_by_place, first_of_each_place

Fraction = Annotated[float, Field(ge=-1, le=1)]
# In spacings of the finest lattice: data within a cell this wide share most of what the bisquares miss.
CELL = 0.5
# Predictions in gaps settle long before the likelihood does.
GAP_TOLERANCE = 0.25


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
        description="Predict in the gaps of the data from a second, cautious fit, which counts close data as "
        "one and limits the coefficients' variance. `False` gives the papers' predictor everywhere.",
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
    `gap_estimate` holds the cautious fit, if `bounded`.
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
        structure = self._structure()
        products = CrossProducts.of(matrix, data.design, data.residuals)
        self.estimate = estimate = self._em(products, structure, settings.tolerance)
        if isinstance(structure, BlockExponential):
            structure.warn_of_bounds(estimate.prior)
        warn_if_all_nugget(1 - (self._nugget + estimate.fine_scale_variance) / data.residual_variance)
        beta = data.ols_coefficients + estimate.beta
        first = first_of_each_place(data.coords)
        self._places = cKDTree(data.points[first], balanced_tree=False)
        self._replicates = np.diff(np.r_[first, len(data)])
        self._misfit = average_by_place(data.values - data.design @ beta - matrix @ estimate.mean, first)
        in_gaps = {}
        if settings.bounded:
            self._gaps, self.gap_estimate = Gaps(data.points), self._fit_for_gaps(matrix)
            in_gaps["in_gaps"] = self._describe(self.gap_estimate)
        return {
            "functions": matrix.shape[1],
            "functions_by_resolution": [len(centres) for centres in self.basis.centres],
            "spacings": self.basis.spacings,
            "origin": list(settings.chosen_origin()),
            **self._describe(estimate),
            "nugget": self._nugget,
            "log_likelihood": estimate.log_likelihoods[-1],
            **in_gaps,
        }

    def _em(self, products: CrossProducts, structure: Structure, tolerance: float) -> Estimate:
        settings = self.settings
        return fit_by_em(
            products,
            structure,
            self._nugget,
            update_trend=settings.trend_fit == "em",
            tolerance=tolerance,
            max_iterations=settings.max_iterations,
        )

    def _fit_for_gaps(self, matrix: sparse.csr_array) -> Estimate:
        """EM in which the data of a cell weigh one together, and no resolution varies more than the data."""
        data, basis = self.data, self.basis
        position = (data.points - data.points.min(axis=0)) / (CELL * basis.spacings[-1])
        # The allowance puts points on the edge of a cell on the same side in any units.
        cells = (position + 1e-6).astype(np.intp)
        labels = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
        _, cell, counts = np.unique(labels, return_inverse=True, return_counts=True)
        root = counts[cell] ** -0.5
        weighted = sparse.diags_array(root) @ matrix, root[:, None] * data.design, root * data.residuals
        products = replace(CrossProducts.of(*weighted), count=len(counts))
        most_variance = data.residual_variance * products.count / float(np.trace(products.gram))
        structure = BlockExponential(basis.centres, basis.spacings, most_variance)
        return self._em(products, structure, max(self.settings.tolerance, GAP_TOLERANCE))

    def _describe(self, estimate: Estimate) -> dict[str, Any]:
        return {
            "variances": list(estimate.prior.variances),
            "ranges": list(estimate.prior.ranges),
            "fine_scale_variance": estimate.fine_scale_variance,
            "coefficients": self.data.trend.coefficients(self.data.ols_coefficients + estimate.beta),
            "iterations": estimate.iterations,
        }

    def _predict(self, sites: Sites) -> Prediction:
        mean, variance, uncovered = self._smooth_part(sites, self.estimate)
        fine_scale = self.estimate.fine_scale_variance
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
        usual = Prediction.gaussian(
            mean, (1 - share) ** 2 * variance + (1 - share) * fine_scale, self._nugget
        )
        if not self.settings.bounded or not (depth := self._gaps.share(sites.points)).any():
            return usual
        mean, variance, _ = self._smooth_part(sites.rows(np.flatnonzero(depth)), self.gap_estimate)
        variance += self.gap_estimate.fine_scale_variance
        return blend(usual, Prediction.gaussian(mean, variance, self._nugget), depth)

    def _smooth_part(self, sites: Sites, estimate: Estimate) -> tuple[Floats, Floats, int]:
        """Mean and variance of the trend plus the bisquares, and how many sites no bisquare covers."""
        mean, variance = sites.design @ (self.data.ols_coefficients + estimate.beta), np.empty(len(sites))
        uncovered = 0
        for rows in chunks(len(sites), 8 * len(estimate.mean)):
            matrix = self.basis(sites.points[rows])
            mean[rows] += matrix @ estimate.mean
            variance[rows] = matrix.multiply(matrix @ estimate.covariance).sum(axis=1)
            uncovered += int(np.sum(np.diff(matrix.indptr) == 0))
        return mean, variance, uncovered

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
