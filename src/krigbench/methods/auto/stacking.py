"""Weights for the candidates, and a correction to their intervals, from hold-outs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.auto.trials import Trials
from krigbench.numerics.crps import mean_crps
from krigbench.prediction import normal_multiplier

LEVEL = 0.95
LEAST_WEIGHT = 0.05


def stack_weights(trials: Trials) -> Floats:
    """The weights of the means and variances that give the least CRPS.

    Candidates are much alike, so a penalty draws the weights together unless the hold-outs object.
    """
    count = len(trials.errors)
    weights = np.full(count, 1 / count)
    if count == 1 or len(trials.rows) == 0:
        return weights
    # Imported late, because small data often have one candidate, and this is slower than their fit.
    from scipy.optimize import minimize

    unit = mean_crps(weights @ trials.errors, weights @ trials.variances)
    penalty = 0.002 + 2 / len(np.unique(trials.rows))
    found = minimize(
        lambda w: mean_crps(w @ trials.errors, w @ trials.variances) / unit + penalty * w @ w,
        weights,
        method="SLSQP",
        bounds=[(1e-9, 1)] * count,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        options={"ftol": 1e-11, "maxiter": 300},
    )
    if not found.success:
        warn(f"the search for the weights did not converge: {found.message}", ConvergenceWarning)
    weights = np.where(found.x < LEAST_WEIGHT, 0, found.x)
    return weights / weights.sum()


def sd_factor(standardized: Floats, tiles: Ints) -> float:
    """Aims at coverage `LEVEL`, as far as the miss exceeds its own sampling error.

    Errors in one of the `tiles` are dependent, so that error is judged from the sums over tiles.
    """
    if (count := len(standardized)) == 0:
        return 1.0
    size = np.abs(standardized) / normal_multiplier(LEVEL)
    covered = size <= 1
    by_tile = np.bincount(tiles, covered - covered.mean())
    noise = max(float(by_tile @ by_tile) / count, LEVEL * (1 - LEVEL)) / count
    trust = 1 - noise / max((covered.mean() - LEVEL) ** 2, noise)
    return float(1 + trust * (np.quantile(size, LEVEL) - 1))


@dataclass(frozen=True)
class Stack:
    """Weights, (candidates, depths), and factors for the sd, at some distances from the data."""

    depths: Floats
    weights: Floats
    factors: Floats

    @classmethod
    def of(cls, trials: Trials, tiles: Ints) -> Self:
        """`tiles` groups the rows of the data by place."""
        depths, weights, factors = [], [], []
        for part in trials.by_depth():
            weights.append(own := stack_weights(part))
            factors.append(sd_factor(own @ part.errors / np.sqrt(own @ part.variances), tiles[part.rows]))
            depths.append(np.median(part.depth) if len(part.depth) else 0.0)
        return cls(np.array(depths), np.array(weights).T, np.array(factors))

    def at(self, depth: Floats) -> tuple[Floats, Floats]:
        """The weights of the means and those of the variances, each linear between the classes of depth."""
        weights = np.array([np.interp(depth, self.depths, own) for own in self.weights])
        return weights, weights * np.interp(depth, self.depths, self.factors) ** 2
