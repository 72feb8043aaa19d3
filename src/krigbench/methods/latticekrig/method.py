"""Settings, estimation and prediction."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from krigbench.arrays import Floats, Ints
from krigbench.contract import Method
from krigbench.methods.latticekrig.lattice import Lattice
from krigbench.methods.latticekrig.system import System
from krigbench.numerics.estimation.optimize import Positive, maximize, warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.estimation.refine import refine
from krigbench.numerics.linalg.dense import Evidence, add_trend
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training

# By default the finest lattice has a node for each observation, up to this many.
MOST_FINEST_NODES = 50_000
MOST_DEFAULT_LEVELS = 5
LEAST_DEFAULT_INTERVALS = 4
# Models of more functions than this get their starting values from a pilot fit to scattered tiles.
PILOT_ABOVE = 10_000
PILOT_TILES = 10
TILE_SPACINGS = 24
KAPPA = Positive(1.0, 0.01, 30.0)


class LatticeKrigSettings(Settings):
    nodes: int | None = Field(
        None,
        ge=2,
        description="Nodes of the coarsest lattice along the longer side of the data (NC). "
        "`None` gives the finest lattice about one node for each observation.",
    )
    levels: int | None = Field(
        None,
        ge=1,
        le=12,
        description="Lattices, each of half the spacing of the one before. `None` follows the data's size.",
    )
    kappa: float | None = Field(
        1.0,
        ge=0,
        description="The autoregression's centre weight is 4 + kappa². The larger it is, the sooner each "
        "level's correlation dies away. `None` estimates it.",
    )
    smoothness: float = Field(
        0.5, ge=0, le=5, description="Each level has 4^-smoothness of the variance of the one before (ν)."
    )
    overlap: float = Field(
        2.5, ge=1.25, le=6, description="Radius of a basis function, in spacings of its lattice."
    )
    margin: int = Field(2, ge=0, description="Extra nodes on every side of each lattice.")
    variance: float | None = Field(None, gt=0, description="Variance of the field. `None` estimates it.")
    nugget: float | None = Field(
        None, gt=0, description="Variance of the noise, which this model needs. `None` estimates it."
    )


class LatticeKrig(Method[LatticeKrigSettings]):
    """LatticeKrig: Wendland functions on nested lattices, with weights that follow a spatial autoregression.

    Each level is normalised to a constant variance, the parameters maximise the profile likelihood, and
    the standard deviations are exact (Nychka et al. 2015).
    """

    title = "LatticeKrig"

    def _fit(self, data: Training) -> dict[str, Any]:
        self._origin = data.coords.min(axis=0)
        points = data.coords - self._origin
        spacings = self._spacings(points)
        columns = np.column_stack([data.design, data.residuals])
        self.system = self._system(spacings, points, columns, self.settings.margin)
        likelihood = partial(self._log_likelihood, [self.system])

        search = self._search_space(data)
        if search and self.system.size > PILOT_ABOVE:
            tiles = _tiles(points, TILE_SPACINGS * spacings[-1])
            pilot = [self._system(spacings, points[rows], data.residuals[rows, None], 1) for rows in tiles]
            starts = maximize(partial(self._log_likelihood, pilot), search, tolerance=0.05)
            likelihood(starts)
            was_single = self.system.is_single
            free = refine(likelihood, _started_at(search, starts))
            if was_single and not self.system.is_single:
                # The change of precision put a small step in the likelihood, which can pass for a slope.
                free = refine(likelihood, _started_at(search, free))
        else:
            free = maximize(likelihood, search)
        self._evidence, variance = self._weigh([self.system], free)
        if "dependence" in search:
            warn_if_on_bound("kappa", self.system.kappa, KAPPA)
        if "nugget_ratio" in search:
            bounds = search["nugget_ratio"]
            # Beside a given nugget, the least ratio is the greatest variance. Otherwise it stands for zero.
            least = bounds.lower if self.settings.nugget else 0.0
            warn_if_on_bound("nugget / variance", self.system.ratio, (least, bounds.upper))
            warn_if_all_nugget(1 / (1 + self.system.ratio))

        return {
            "variance": variance,
            "nugget": self.settings.nugget or self.system.ratio * variance,
            "kappa": self.system.kappa,
            "coefficients": data.trend.coefficients(data.ols_coefficients + self._evidence.coefficients),
            "log_likelihood": self._evidence.log_likelihood(variance),
            "evaluations": self.system.factorisations,
            "lattices": [list(lattice.shape) for lattice in self.system.lattices],
            "functions": self.system.size,
        }

    def _predict(self, sites: Sites) -> Prediction:
        kriged, field_share = self.system.predict(sites.coords - self._origin)
        evidence = self._evidence
        mean, trend_share = add_trend(kriged, sites.design, evidence.coefficients, evidence.coefficient_root)
        return Prediction.gaussian(
            sites.design @ self.data.ols_coefficients + mean,
            self.parameters["variance"] * (field_share + trend_share),
            self.parameters["nugget"],
        )

    def _spacings(self, points: Floats) -> Floats:
        shorter, longer = np.sort(np.ptp(points, axis=0))
        wanted = min(len(points), MOST_FINEST_NODES)
        finest = np.sqrt(wanted / max(shorter / longer, 1 / wanted))
        nodes, levels = self.settings.nodes, self.settings.levels
        if levels is None:
            halvings = np.log2(finest / (nodes - 1 if nodes else LEAST_DEFAULT_INTERVALS))
            levels = int(np.clip(1 + halvings + 1e-6, 1, MOST_DEFAULT_LEVELS))
        intervals = (
            nodes - 1 if nodes else max(int(finest / 2 ** (levels - 1) + 0.49), LEAST_DEFAULT_INTERVALS)
        )
        return longer / intervals / 2.0 ** np.arange(levels)

    def _system(self, spacings: Floats, points: Floats, columns: Floats, margin: int) -> System:
        settings = self.settings
        lattices = [Lattice.over(points, spacing, margin, settings.overlap) for spacing in spacings]
        shares = 4.0 ** (-settings.smoothness * np.arange(len(spacings)))
        return System(lattices, shares / shares.sum(), points, columns)

    def _search_space(self, data: Training) -> dict[str, Positive]:
        settings, search = self.settings, {}
        if settings.variance is None or settings.nugget is None:
            start = settings.nugget / data.residual_variance if settings.nugget else 0.1
            search["nugget_ratio"] = Positive(start, min(1e-5, 1e-3 * start), 1e3 * max(start, 1.0))
        if settings.kappa is None:
            search["dependence"] = Positive(*map(_dependence, (KAPPA.start, KAPPA.upper, KAPPA.lower)))
        return search

    def _weigh(self, systems: list[System], free: dict[str, float]) -> tuple[Evidence, float]:
        """The evidence of independent systems at the `free` parameters, and the field's variance there."""
        settings = self.settings
        kappa = _kappa(free["dependence"]) if settings.kappa is None else settings.kappa
        ratio = settings.nugget / settings.variance if settings.nugget and settings.variance else None
        ratio = ratio or free["nugget_ratio"]
        evidence = Evidence.joint(system.solve(kappa, ratio) for system in systems)
        variance = settings.nugget / ratio if settings.nugget else evidence.best_variance
        return evidence, settings.variance or variance

    def _log_likelihood(self, systems: list[System], free: dict[str, float]) -> float:
        evidence, variance = self._weigh(systems, free)
        return evidence.log_likelihood(variance)


def _started_at(search: dict[str, Positive], starts: dict[str, float]) -> dict[str, Positive]:
    return {name: replace(bounds, start=starts[name]) for name, bounds in search.items()}


def _dependence(kappa: float) -> float:
    """What the search varies. The likelihood levels off as log κ grows, but not as the log of this falls."""
    return float(np.sqrt(1 + 4 / kappa**2))


def _kappa(dependence: float) -> float:
    return float(2 / np.sqrt(dependence**2 - 1))


def _tiles(points: Floats, side: float) -> list[Ints]:
    """The rows in some square tiles, which are spread evenly through the data."""
    column, row = np.floor(points / side + 1e-6).T
    tile = column * (row.max() + 1) + row
    chosen = np.quantile(tile, (np.arange(PILOT_TILES) + 0.5) / PILOT_TILES, method="lower")
    return [np.flatnonzero(tile == each) for each in np.unique(chosen)]
