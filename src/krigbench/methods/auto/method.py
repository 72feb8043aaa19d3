"""Fits the candidates, weighs them on hold-outs, and says what it chose."""

from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from krigbench.arrays import Floats
from krigbench.contract import Method
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.auto.candidates import Candidate, propose
from krigbench.methods.auto.stacking import Calibration, mean_crps, stack_weights
from krigbench.methods.auto.trials import Trials, lay_out, run_trials
from krigbench.numerics import matern_models
from krigbench.numerics.matern_likelihood import ALL_TERMS, Likelihood, solid_points
from krigbench.numerics.neighbors import NeighborSearch
from krigbench.numerics.optimize import warn_if_all_nugget
from krigbench.numerics.vecchia import Vecchia
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.training import Sites, Training

MOST_FOLDS, ROWS_IN_ALL_FOLDS = 8, 1_000_000
TILES = 30


class AutoSettings(Settings):
    trend: Literal["constant", "linear"] = Field(
        "linear", description="Mean of the field, besides any covariates: constant, or linear in space."
    )
    neighbors: int = Field(
        25, ge=1, description="Neighbours in the likelihood. Each site is kriged from twice as many."
    )
    folds: int | None = Field(
        None, ge=1, description="Gap-shaped hold-outs. `None` takes 8, and fewer above 125,000 rows."
    )


class Auto(Method[AutoSettings]):
    """A stack of Vecchia models, weighted and calibrated on hold-outs shaped like the data's gaps."""

    title = "Auto"
    supports_sphere = True
    minimum_places = 10

    def _fit(self, data: Training) -> dict[str, Any]:
        neighbors = self.settings.neighbors
        folds = self.settings.folds or int(np.clip(ROWS_IN_ALL_FOLDS // len(data), 1, MOST_FOLDS))
        likelihood = Likelihood(Vecchia.of(data, neighbors, "maxmin"), points := solid_points(data))
        candidates, left_out = propose(data, likelihood)
        trials = run_trials(data, candidates, neighbors, folds, self.settings.seed)
        if len(trials.rows) == 0:
            warn(
                "no hold-out left enough data to fit, so the weights are equal and the intervals uncalibrated"
            )
        weights = stack_weights(trials)
        errors, variances = weights @ trials.errors, weights @ trials.variances
        tiles = NeighborSearch(points[likelihood.graph.order[:TILES]]).nearest(points[trials.rows], 1)[:, 0]
        self._calibration = Calibration.of(trials.depth, errors / np.sqrt(variances), tiles)

        layout = lay_out(likelihood, candidates, neighbors)
        chosen = [(float(weight), each) for weight, each in zip(weights, candidates, strict=True) if weight]
        self._stack = [(weight, each.kriging(layout, ALL_TERMS)) for weight, each in chosen]
        self._observed = KDTree(points, balanced_tree=False)
        for _, each in chosen:
            if not each.fit.converged:
                warn(f"Fisher scoring of the {each.name} model stopped short", ConvergenceWarning)
        spacing = likelihood.graph.spacing
        warn_if_all_nugget(
            max(matern_models.explained_share(each.fit.covariance, spacing) for _, each in chosen)
        )
        contrast = sum(weight * kriging.sums.contrast[:-1] for weight, kriging in self._stack)
        return {
            "reason": self._reason(chosen, left_out, trials, weights),
            "candidates": [
                {"name": each.name, **_scores(trials, own), "weight": float(weight)}
                | matern_models.describe(each.fit.covariance)
                for each, weight, own in zip(candidates, weights, np.eye(len(weights)), strict=True)
            ],
            **_scores(trials, weights),
            "calibration": {
                "distances": self._calibration.depths.tolist(),
                "sd_factors": self._calibration.factors.tolist(),
            },
            "coefficients": data.trend.coefficients(data.ols_coefficients - contrast),
            "folds": folds,
        }

    def _predict(self, sites: Sites) -> Prediction:
        points = solid_points(sites)
        mean, latent, nugget = sites.design @ self.data.ols_coefficients, np.zeros(len(sites)), 0.0
        for weight, kriging in self._stack:
            own_mean, own_latent = kriging.predict(points, sites.design, 2 * self.settings.neighbors)
            mean += weight * own_mean
            latent += weight * own_latent
            nugget += weight * kriging.covariance.nugget
        factor = self._calibration(self._observed.query(points)[0]) ** 2
        return Prediction.gaussian(mean, factor * latent, factor * nugget)

    def _reason(
        self, chosen: list[tuple[float, Candidate]], left_out: list[str], trials: Trials, weights: Floats
    ) -> str:
        shares = [f"{weight:.0%} {each.name}" for weight, each in sorted(chosen, key=lambda pair: -pair[0])]
        parts = [f"Chose {', '.join(shares)}."]
        if len(weights) > 1 and len(trials.rows):
            stack, plain = (
                _scores(trials, own)["holdout_crps"] for own in (weights, np.eye(len(weights))[0])
            )
            parts.append(
                f"On {len(trials.rows):,} predictions in gap-shaped hold-outs its CRPS was {stack:.3g}, "
                f"against {plain:.3g} for the plain exponential model."
            )
        if left_out:
            parts.append(f"The data did not support {' or '.join(left_out)}.")
        factors = [f"{factor:.2f}" for factor in np.sort(self._calibration.factors)[[0, -1]]]
        if set(factors) != {"1.00"}:
            parts.append(f"Standard deviations are multiplied by {' to '.join(dict.fromkeys(factors))}.")
        elif len(trials.rows):
            parts.append("The intervals needed no correction.")
        return " ".join(parts)


def _scores(trials: Trials, weights: Floats) -> dict[str, float | None]:
    if len(trials.rows) == 0:
        return {"holdout_rmse": None, "holdout_crps": None}
    errors, variances = weights @ trials.errors, weights @ trials.variances
    return {"holdout_rmse": float(np.sqrt(np.mean(errors**2))), "holdout_crps": mean_crps(errors, variances)}
