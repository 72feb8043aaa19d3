"""Fits the candidates, and predicts with the stack that the hold-outs favour."""

from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from krigbench.contract import Method
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.auto.candidates import fit_plain, pays, propose
from krigbench.methods.auto.report import summarize
from krigbench.methods.auto.stacking import Stack
from krigbench.methods.auto.trend import without_slope
from krigbench.methods.auto.trials import lay_out, run_trials
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.axes import solid_points
from krigbench.numerics.vecchia.graph import Vecchia, default_ranges
from krigbench.numerics.vecchia.kriging import predict
from krigbench.numerics.vecchia.likelihood import ALL_TERMS, Likelihood
from krigbench.numerics.vecchia.scoring import Fit
from krigbench.numerics.vecchia.summary import warn_of_bounds
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training

MOST_FOLDS, ROWS_IN_ALL_FOLDS = 6, 750_000
TILES = 30


class AutoSettings(Settings):
    trend: Literal["constant", "linear"] | None = Field(  # type: ignore[assignment]
        None, description="Mean of the field, besides any covariates. `None` lets the likelihood choose."
    )
    neighbors: int = Field(
        25, ge=1, description="Neighbours in the likelihood. Each site is kriged from twice as many."
    )
    folds: int | None = Field(
        None, ge=1, description="Gap-shaped hold-outs. `None` takes 6, and fewer above 125,000 rows."
    )


class Auto(Method[AutoSettings]):
    """A stack of Vecchia models, weighted and calibrated on hold-outs shaped like the data's gaps."""

    title = "Auto"
    supports_sphere = True
    minimum_places = 10

    def _fit(self, data: Training) -> dict[str, Any]:
        neighbors, points = self.settings.neighbors, solid_points(data)
        folds = self.settings.folds or int(np.clip(ROWS_IN_ALL_FOLDS // len(data), 1, MOST_FOLDS))
        graph, plain = self._choose_trend(data)
        sloped, data = len(self._columns) == data.design.shape[1], self._data
        likelihood = Likelihood(graph, points)
        candidates, left_out = propose(data, likelihood, plain)
        trials = run_trials(data, candidates, neighbors, folds, self.settings.seed)
        if len(trials.rows) == 0:
            warn(
                "no hold-out left enough data to fit, so the weights are equal and the intervals uncalibrated"
            )
        tiles = NeighborSearch(points[graph.order[:TILES]]).nearest(points, 1)[:, 0]
        self._stack = stack = Stack.of(trials, tiles)

        layout, shares = lay_out(likelihood, candidates, neighbors), stack.weights.mean(axis=1)
        chosen = {int(index): candidates[index] for index in np.flatnonzero(shares)}
        self._krigings = {index: each.kriging(layout, ALL_TERMS) for index, each in chosen.items()}
        self._observed = KDTree(points, balanced_tree=False)
        for each in chosen.values():
            if not each.fit.converged:
                warn(f"Fisher scoring of the {each.name} model stopped short", ConvergenceWarning)
            warn_of_bounds(each.fit, default_ranges(graph, data.extent))
        warn_if_all_nugget(
            max(each.fit.covariance.explained_share(graph.spacing) for each in chosen.values())
        )
        contrast = sum(shares[index] * each.sums.contrast[:-1] for index, each in self._krigings.items())
        report = summarize(candidates, trials, stack, left_out if sloped else ["a linear trend", *left_out])
        coefficients = data.trend.coefficients(data.ols_coefficients - contrast)
        return report | {"coefficients": coefficients, "folds": folds}

    def _choose_trend(self, data: Training) -> tuple[Vecchia, Fit]:
        """Set `_data` and the `_columns` of the design that it keeps, and fit the plain model to them."""
        graph = Vecchia.of(data, self.settings.neighbors, "maxmin")
        self._data, self._columns, fit = data, np.arange(data.design.shape[1]), fit_plain(data, graph)
        if self.settings.trend is None:
            level, level_graph, columns = without_slope(data, graph)
            level_fit = fit_plain(level, level_graph)
            if not pays(fit, level_fit, len(self._columns) - len(columns)):
                self._data, self._columns = level, columns
                return level_graph, level_fit
        return graph, fit

    def _predict(self, sites: Sites) -> Prediction:
        points, design = solid_points(sites), sites.design[:, self._columns]
        mean, latent, nugget = (
            design @ self._data.ols_coefficients,
            np.zeros(len(sites)),
            np.zeros(len(sites)),
        )
        for_means, for_variances = self._stack.at(self._observed.query(points)[0])
        for index, kriging in self._krigings.items():
            if (rows := np.flatnonzero(for_means[index])).size:
                own_mean, own_latent = predict(
                    [kriging], points[rows], design[rows], 2 * self.settings.neighbors
                )
                mean[rows] += for_means[index, rows] * own_mean
                latent[rows] += for_variances[index, rows] * own_latent
                nugget += for_variances[index] * kriging.covariance.nugget
        return Prediction.gaussian(mean, latent, nugget)
