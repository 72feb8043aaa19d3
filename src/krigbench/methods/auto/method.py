"""Fits the candidates, and predicts with the stack that the hold-outs favour."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from krigbench import memory
from krigbench.arrays import Floats
from krigbench.contract import PLACES_FOR_A_SLOPE, Method
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.auto.candidates import REGRESSION, propose, simplest
from krigbench.methods.auto.censoring import censored
from krigbench.methods.auto.features import StackFeatures
from krigbench.methods.auto.outliers import find_outliers, set_aside
from krigbench.methods.auto.places import Places
from krigbench.methods.auto.reach import site_neighbors
from krigbench.methods.auto.report import summarize
from krigbench.methods.auto.scales import SAMPLE, Scale, has_many_zeros, propose_scales
from krigbench.methods.auto.stacking import Stack, pooled, widened
from krigbench.methods.auto.trials import krige, run_trials, search_shape
from krigbench.numerics.estimation.optimize import warn_if_all_nugget
from krigbench.numerics.vecchia.axes import has_compass
from krigbench.numerics.vecchia.graph import default_ranges
from krigbench.numerics.vecchia.joint_kriging import JointKriging, Layout
from krigbench.numerics.vecchia.kriging import Kriging
from krigbench.numerics.vecchia.matern_sum import MaternSum
from krigbench.numerics.vecchia.summary import warn_of_bounds
from krigbench.prediction import Part, Prediction, TransformedPrediction
from krigbench.settings import Settings, Transform
from krigbench.training import Sites, Training, first_of_each_place
from krigbench.transforms import Power

MOST_FOLDS, ROWS_IN_ALL_FOLDS = 6, 350_000
PLACES_FOR_OUTLIERS, NAMED_OUTLIERS = 20, 5
STRETCHES = (1.0, 2.0, 4.0, 8.0)
# Less than one part in a billion of a normal lies below this score.
NEGLIGIBLE = -6.0


class AutoSettings(Settings):
    trend: Literal["constant", "linear"] | None = Field(  # type: ignore[assignment]
        None, description="Mean of the field, besides any covariates. `None` lets the hold-outs weigh both."
    )
    transform: Transform | None = Field(  # type: ignore[assignment]
        None,
        description="For data that are never negative, `None` weighs powers of them against the values "
        "themselves, and predicts nothing below zero. `none` keeps the prediction normal.",
    )
    neighbors: int = Field(
        25,
        ge=1,
        description="Neighbours in the likelihood. A site gets twice as many, or more under heavy noise.",
    )
    folds: int | None = Field(
        None, ge=1, description="Gap-shaped hold-outs. `None` takes 6, and fewer above 58,000 rows."
    )
    outliers: Literal["resist", "keep"] = Field(
        "resist", description="Set aside, and name, the few values that lie far beyond all their neighbours."
    )


class Auto(StackFeatures, Method[AutoSettings]):
    """A stack of Vecchia models and transforms, weighted and calibrated on hold-outs by distance."""

    title = "Auto"
    supports_sphere = True
    takes_error_variance = True

    def _fit(self, data: Training) -> dict[str, Any]:
        settings, count = self.settings, len(first_of_each_place(data.coords))
        resists = settings.outliers == "resist" and count >= PLACES_FOR_OUTLIERS
        self._outliers = find_outliers(data) if resists else np.empty(0, np.intp)
        named, data = self._name_outliers(), set_aside(data, self._outliers)
        folds = settings.folds or int(np.clip(ROWS_IN_ALL_FOLDS // len(data), 1, MOST_FOLDS))
        # About the quantile of Student's t with half as many degrees of freedom as places, over the normal's.
        factor = 1 + 2.4 / count + 5.8 / count**2
        if count < PLACES_FOR_A_SLOPE:
            warn(f"{count} places cannot fix a covariance, so a plain one is assumed, with wide intervals")
            scale = self._first_scale(data, 1.0)
            self._models, trials, left_out = [(scale, [simplest(scale)])], None, []
            self._stack = Stack.untried(factor)
        else:
            scale = self._likeliest_stretch(data)
            scales = propose_scales(scale) if scale.transform else [scale]
            if scale.transform and has_many_zeros(data.values):
                scales = list(map(censored, scales))
            proposals = [propose(each) for each in scales]
            self._models = [(each, found[0]) for each, found in zip(scales, proposals, strict=True)]
            left_out = [feature for feature in proposals[0][1] if feature in proposals[-1][1]]
            sound = ~np.isin(np.arange(len(data)), self._outliers)
            trials = run_trials(self._models, sound, settings.neighbors, folds, settings.seed)
            self._stack = Stack.of(trials, [each.transform for each in scales], data.values, factor)
            self._warn_of_fits()
        scale, candidates = self._models[-1]
        richest = [each for each in candidates if each.name != REGRESSION and not each.local][-1]
        self._reach = site_neighbors(scale, richest, 2 * settings.neighbors)
        self._lay_out(search_shape(candidates))
        report = summarize(self._models, trials, self._stack, left_out)
        return report | {"coefficients": self._coefficients(), "folds": folds, "outliers": named}

    def _first_scale(self, data: Training, stretch: float) -> Scale:
        open_slope = self.settings.trend is None and self._sloped
        places = Places(data, self.settings.neighbors, open_slope=open_slope, stretch=stretch)
        return Scale(
            places, Power(1.0) if self.settings.transform is None and data.values.min() >= 0 else None
        )

    def _likeliest_stretch(self, data: Training) -> Scale:
        best = self._first_scale(data, STRETCHES[0])
        for stretch in () if has_compass(data) else STRETCHES[1:]:
            scale = self._first_scale(data, stretch)
            if scale.plain.log_likelihood < best.plain.log_likelihood + np.log(len(data)) / 2:
                break
            best = scale
        return best

    def _name_outliers(self) -> list[int]:
        """The user's rows."""
        rows = np.flatnonzero(np.isin(self.row_of, self._outliers))
        if len(rows):
            own, data = self.row_of[rows[:NAMED_OUTLIERS]], self.data
            values = self.transform.back(data.values[own]) if self.transform else data.values[own]
            coords = data.coords[own]
            if data.frame is not None:
                coords[:, 0] = (coords[:, 0] + data.frame.longitude + 180) % 360 - 180
            listed = "; ".join(
                f"{value:.6g} at {x:.8g}, {y:.8g}" for value, (x, y) in zip(values, coords, strict=True)
            )
            warn(
                f"set aside {len(rows)} of {len(data)} values as gross outliers, far beyond all their "
                f"neighbours ({listed}{'; ...' * (len(rows) > NAMED_OUTLIERS)}); "
                "if they are true, set outliers='keep'"
            )
        return rows.tolist()

    def _warn_of_fits(self) -> None:
        for (_, candidates), weights in zip(self._models, self._stack.weights, strict=True):
            for each, own in zip(candidates, weights, strict=True):
                if own.any() and not each.converged:
                    warn(f"Fisher scoring of the {each.name} model stopped short", ConvergenceWarning)
        scale, candidates = self._models[-1]
        graph = scale.places.graph
        warn_of_bounds(scale.plain, default_ranges(graph, scale.data.extent))
        warn_if_all_nugget(max(each.covariance.explained_share(graph.spacing) for each in candidates))

    def _lay_out(self, shape: MaternSum) -> None:
        self._forget()
        scale = self._models[-1][0]
        self._places, neighbors = scale.places, self.settings.neighbors
        knots = self._places.knots(2 * neighbors)
        self._layout = Layout(scale.likelihood, knots, shape, neighbors)
        self._observed = KDTree(self._places.points, balanced_tree=False)
        self._krigings: dict[tuple[int, int], Kriging] = {}

    def _kriging(self, number: int, index: int) -> Kriging:
        """Of one scale's candidate. It is made when a site first gives it weight."""
        if (number, index) not in self._krigings:
            candidates, (data, covariance, sums) = self._models[number][1], self._conditioned(number, index)
            self._krigings[number, index] = (
                Kriging(data, covariance, sums)
                if candidates[index].name == REGRESSION
                else JointKriging(self._layout.holding(data), covariance, sums)
            )
        return self._krigings[number, index]

    def _coefficients(self) -> dict[str, float]:
        """The straight effects on the untransformed scale, by the weights nearest to the data."""
        (scale, candidates), total = self._models[0], np.zeros(self._places.design.shape[1])
        total[0], whole = scale.centre, scale.likelihood
        for index in np.flatnonzero(weights := self._stack.weights[0][:, 0]).tolist():
            sums = replace(candidates[index], local=False).conditioned(whole, whole.sample(SAMPLE))[2]
            total[candidates[index].mean.used] -= weights[index] * sums.contrast[:-1]
        return self.data.trend.coefficients(total[: self.data.design.shape[1]])

    def _predict(self, sites: Sites, reach: int | None = None) -> Prediction:
        points, design = self._places.points_of(sites), self._places.effects.design(sites)
        weights, shares, factors = self._stack.at(self._observed.query(points)[0])
        moments = [np.zeros((2, *table.shape)) for table in weights]
        count, layout = 2 * self.settings.neighbors, self._layout
        for chunk in memory.chunks(len(sites), 32 * self._reach + 400):
            near = [layout.nearest(points[chunk], reach or self._reach)]
            near += [layout.near_and_far(points[chunk], count)] if layout.joint else []
            for number, (_, candidates) in enumerate(self._models):
                for index, candidate in enumerate(candidates):
                    rows = np.flatnonzero(weights[number][index, chunk] * shares[number, chunk])
                    if rows.size:
                        own: list[Any] = [each[rows] for each in (points[chunk], design[chunk], *near)]
                        found = krige(candidate, self._kriging(number, index), *own)
                        moments[number][:, index, chunk][:, rows] = found
        return self._stacked(weights, shares, factors, moments)

    def _stacked(
        self, weights: list[Floats], shares: Floats, factors: Floats, moments: list[Floats]
    ) -> Prediction:
        parts = []
        for (scale, candidates), own, share, (means, latent) in zip(
            self._models, weights, shares, moments, strict=True
        ):
            nuggets = np.array([[each.covariance.nugget] for each in candidates])
            scaled = widened(
                pooled(own, scale.centre + means, np.sqrt(latent + nuggets), np.sqrt(latent)), factors
            )
            if scale.transform is None or (len(shares) == 1 and scaled.at_score(NEGLIGIBLE).min() > 0):
                return scaled
            parts.append(Part(share, scale.transform, scaled))
        return TransformedPrediction.of(*parts)
