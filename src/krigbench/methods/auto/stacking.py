"""Weights for the candidates, and a correction to their intervals, from hold-outs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import erf

from krigbench.arrays import Floats, Ints
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.auto.trials import Trials
from krigbench.prediction import normal_multiplier

LEVEL = 0.95
LEAST_WEIGHT = 0.05
ROWS_PER_CLASS, MOST_CLASSES = 1000, 3


def mean_crps(errors: Floats, variances: Floats) -> float:
    """Of normal predictions (Gneiting and Raftery 2007, Section 4.2)."""
    sd = np.sqrt(variances)
    z = errors / sd
    return float(np.mean(sd * (z * erf(z / 2**0.5) + (2**0.5 * np.exp(-0.5 * z**2) - 1) / np.pi**0.5)))


def stack_weights(trials: Trials) -> Floats:
    """The weights of the means and variances that give the least CRPS.

    Candidates are much alike, so a penalty draws the weights together unless the hold-outs object.
    """
    count = len(trials.errors)
    weights = np.full(count, 1 / count)
    if count == 1 or len(trials.rows) == 0:
        return weights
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


@dataclass(frozen=True)
class Calibration:
    """Factors for the standard deviation at some distances from the data, and linear between them."""

    depths: Floats
    factors: Floats

    @classmethod
    def of(cls, depth: Floats, standardized: Floats, tiles: Ints) -> Self:
        """Aim at `LEVEL` in each class of depth, as far as the miss exceeds its own sampling error.

        Errors in one of the `tiles` are dependent, so that error is judged from the sums over tiles.
        """
        if len(depth) == 0:
            return cls(np.zeros(1), np.ones(1))
        classes = int(np.clip(len(depth) // ROWS_PER_CLASS, 1, MOST_CLASSES))
        # Rounded, so that the ties of a grid fall the same way in any units.
        ranked = np.argsort(np.round(depth / (depth.max() or 1), 6), kind="stable")
        depths, factors = [], []
        for rows in np.array_split(ranked, classes):
            size = np.abs(standardized[rows]) / normal_multiplier(LEVEL)
            covered = size <= 1
            by_tile = np.bincount(tiles[rows], covered - covered.mean())
            noise = max(float(by_tile @ by_tile) / len(rows), LEVEL * (1 - LEVEL)) / len(rows)
            trust = 1 - noise / max((covered.mean() - LEVEL) ** 2, noise)
            depths.append(depth[rows].mean())
            factors.append(1 + trust * (np.quantile(size, LEVEL) - 1))
        return cls(np.array(depths), np.array(factors))

    def __call__(self, depth: Floats) -> Floats:
        return np.interp(depth, self.depths, self.factors)
