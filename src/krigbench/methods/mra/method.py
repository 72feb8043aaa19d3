"""Settings, estimation and prediction."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.spatial import cKDTree

from krigbench.arrays import Floats, Ints
from krigbench.contract import Method
from krigbench.memory import require_memory
from krigbench.methods.mra.recursion import Posterior
from krigbench.methods.mra.regions import MAX_LEVELS, Layout, Region
from krigbench.methods.mra.search import polish
from krigbench.numerics.estimation.optimize import Positive, maximize, warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.estimation.refine import refine
from krigbench.numerics.linalg.dense import add_trend
from krigbench.prediction import Prediction
from krigbench.settings import CovarianceSettings
from krigbench.threads import thread_count
from krigbench.training import Sites, Training, first_of_each_place

# Data of more than twice this size get their starting values from a pilot fit to about this many rows.
PILOT_ROWS = 6000
PILOT_CLUSTERS = 200
PILOT_LAYOUT = Layout(levels=None, leaf_size=128, knots_per_side=3, knot_placement="cells")


class MraSettings(CovarianceSettings):
    levels: int | None = Field(
        None,
        ge=1,
        le=MAX_LEVELS,
        description="Levels of the tree, counting the root; 1 is exact kriging. `None` follows `leaf_size`.",
    )
    leaf_size: int = Field(
        200, ge=1, description="Without `levels`, a region is halved until it holds at most this many places."
    )
    knots_per_side: int = Field(
        5, ge=1, le=32, description="Every region but the leaves has a square grid of knots of this side."
    )
    knot_placement: Literal["cells", "edges"] = Field(
        "cells",
        description="Knots lie at the centres of equal cells of their region, or run from edge to edge.",
    )
    trend_fit: Literal["gls", "ols"] = Field(
        "gls",
        description="Estimate the trend with the field, or take its least-squares fit as known.",
    )


class Likelihood:
    """The profile likelihood of some data, as a function of `range` and `noise`.

    Dense data fix variance / range far better than either, so the nugget is searched for as the distance
    at which the field's variogram would equal it: range · nugget / variance. `noise` is that distance plus
    `offset`, which lets a search on logarithms reach a nugget of nearly zero in a few steps.
    """

    def __init__(
        self, settings: MraSettings, root: Region, points: Floats, columns: Floats, offset: float
    ) -> None:
        self.settings, self.root, self.points, self.columns = settings, root, points, columns
        self.offset, self.evaluations = offset, 0
        self._best: tuple[float, dict[str, float], Posterior, float] | None = None

    def __call__(self, free: dict[str, float]) -> float:
        posterior, variance = self.solve(free)
        return posterior.evidence.log_likelihood(variance)

    def range_and_ratio(self, free: dict[str, float]) -> tuple[float, float]:
        range_ = self.settings.range or free["range"]
        if "noise" in free:
            return range_, (free["noise"] - self.offset) / range_
        return range_, (self.settings.nugget or 0.0) / (self.settings.variance or 1.0)

    def solve(self, free: dict[str, float]) -> tuple[Posterior, float]:
        """The posterior and the field's variance. The likeliest are kept, since a search ends there."""
        if self._best is not None and self._best[1] == free:
            return self._best[2:]
        range_, ratio = self.range_and_ratio(free)
        posterior = Posterior(self.root, self.points, self.columns, range_, ratio)
        nugget = self.settings.nugget
        variance = self.settings.variance or (nugget / ratio if nugget else posterior.evidence.best_variance)
        value = posterior.evidence.log_likelihood(variance)
        if self._best is None or value > self._best[0]:
            self._best = value, free, posterior, variance
        self.evaluations += 1
        return posterior, variance


class MultiresolutionApproximation(Method[MraSettings]):
    """The block multiresolution approximation: predictive processes on a tree of ever smaller regions.

    Each region's knots take up what its ancestors' knots leave of an exponential covariance, and the
    remainder is kept whole within each leaf (Katzfuss 2017).
    """

    title = "MRA"

    def _fit(self, data: Training) -> dict[str, Any]:
        settings = self.settings
        layout = Layout(settings.levels, settings.leaf_size, settings.knots_per_side, settings.knot_placement)
        self._origin = data.coords.min(axis=0)
        points = data.coords - self._origin
        self.root = layout.grow(points)
        regions = list(self.root.walk())
        _require_room(regions, settings.knots_per_side**2)
        places = points[first_of_each_place(data.coords)]
        spacing = float(np.median(cKDTree(places).query(places[:: 1 + len(places) // 2000], [2])[0]))
        offset = spacing if settings.nugget is None else 0.0
        columns = np.column_stack([self._uncertain_design(data), data.residuals])
        likelihood = Likelihood(settings, self.root, points, columns, offset)

        search = self._search_space(data, spacing, offset)
        if search and len(data) > 2 * PILOT_ROWS:
            rows = _clusters(points, settings.seed)
            pilot_root = PILOT_LAYOUT.grow(points[rows])
            pilot = Likelihood(settings, pilot_root, points[rows], data.residuals[rows, None], offset)
            starts = maximize(pilot, search, tolerance=0.05)
            near = {name: replace(search[name], start=starts[name]) for name in search}
            if settings.variance is None:
                free = polish(likelihood, lambda point: pilot(point) * len(data) / len(rows), near)
            else:
                # A given variance ties the noise to the range.
                free = refine(likelihood, near)
        else:
            free = maximize(likelihood, search)
        self._posterior, variance = likelihood.solve(free)
        range_, ratio = likelihood.range_and_ratio(free)
        if "range" in search:
            warn_if_on_bound("range", range_, search["range"])
        if "noise" in search and settings.nugget:
            # Beside a given nugget, the limits of this search are limits on the variance.
            warn_if_on_bound("range * nugget / variance", free["noise"], search["noise"])
        if search:
            warn_if_all_nugget(np.exp(-spacing / range_) / (1 + ratio))

        shift = self._posterior.evidence.coefficients if settings.trend_fit == "gls" else 0.0
        return {
            "variance": variance,
            "range": range_,
            "nugget": settings.nugget or ratio * variance,
            "coefficients": data.trend.coefficients(data.ols_coefficients + shift),
            "log_likelihood": self._posterior.evidence.log_likelihood(variance),
            "evaluations": likelihood.evaluations,
            "levels": 1 + max(region.level for region in regions),
            "leaves": sum(not region.children for region in regions),
            "knots": sum(len(region.knots) for region in regions),
        }

    def _predict(self, sites: Sites) -> Prediction:
        kriged, field_share = self._posterior.predict(sites.coords - self._origin)
        evidence, design = self._posterior.evidence, self._uncertain_design(sites)
        mean, trend_share = add_trend(kriged, design, evidence.coefficients, evidence.coefficient_root)
        return Prediction.gaussian(
            sites.design @ self.data.ols_coefficients + mean,
            self.parameters["variance"] * (field_share + trend_share),
            self.parameters["nugget"],
        )

    def _uncertain_design(self, sites: Sites) -> Floats:
        return sites.design if self.settings.trend_fit == "gls" else sites.design[:, :0]

    def _search_space(self, data: Training, spacing: float, offset: float) -> dict[str, Positive]:
        settings, search = self.settings, {}
        if settings.range is None:
            search["range"] = Positive(0.1 * data.extent, 0.1 * spacing, 100 * data.extent)
        if settings.nugget is None or (settings.nugget > 0 and settings.variance is None):
            range_ = settings.range or 0.1 * data.extent
            start = settings.nugget / data.residual_variance * range_ if settings.nugget else 2 * spacing
            least = offset + 1e-5 * min(start, range_)
            search["noise"] = Positive(start, least, 1e4 * max(data.extent, range_, start))
        return search


def _clusters(points: Floats, seed: int) -> Ints:
    """Rows in tight clusters all over the region, which show both short and long lags."""
    centres = points[np.random.default_rng(seed).choice(len(points), PILOT_CLUSTERS, replace=False)]
    return np.unique(cKDTree(points).query(centres, PILOT_ROWS // PILOT_CLUSTERS)[1])


def _require_room(regions: list[Region], knots: int) -> None:
    leaves = [region for region in regions if not region.children]
    largest = max(len(leaf.rows) + 2 * knots * leaf.level for leaf in leaves)
    stored = sum(len(region.knots) * knots * (region.level + 1) for region in regions)
    require_memory(
        8.0 * (2 * stored + min(thread_count(), len(leaves)) * largest**2),
        f"mra with up to {max(len(leaf.rows) for leaf in leaves):,} rows in a leaf",
        "leave `levels` unset, and use a smaller `leaf_size` or fewer knots",
    )
