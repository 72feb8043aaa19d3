"""The weights under which an average of quantiles scores best on hold-outs."""

from statistics import NormalDist

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.errors import ConvergenceWarning, warn

# Twice the mean pinball loss at evenly spaced levels tends to the CRPS (Gneiting and Ranjan 2011).
LEVELS = ((np.arange(10) + 0.5) / 10)[:, None]
SCORES = np.array([[NormalDist().inv_cdf(level)] for level in LEVELS[:, 0]])
LEAST_WEIGHT, LEAST_NOISE = 0.04, 0.001


def crps_of(quantiles: Floats, truth: Floats) -> Floats:
    """Of each row. The last two axes of `quantiles` are `LEVELS` and the rows."""
    errors = truth - quantiles
    return 2 * np.mean(errors * (LEVELS - (errors < 0)), axis=-2)


def best_weights(quantiles: Floats, truth: Floats, tiles: Ints, prior: Floats | None = None) -> Floats:
    """For `quantiles` of shape (rivals, levels, rows).

    A penalty on entropy draws the weights to the `prior`. It is as strong as the sampling error of the
    rivals' differences, judged from the sums over `tiles`, so a lead that may be luck gains little.
    """
    weights = start = _normalized(np.ones(len(quantiles)) if prior is None else prior)
    losses = crps_of(quantiles, truth)
    if len(weights) == 1 or (unit := losses.mean(axis=1).min()) == 0:
        return weights
    leads = losses - losses[losses.mean(axis=1).argmin()]
    noises = [np.linalg.norm(np.bincount(tiles, lead - lead.mean())) / len(truth) / unit for lead in leads]
    strength = max(float(np.median(np.sort(noises)[1:])), LEAST_NOISE)
    errors, tilt = (truth - quantiles) / unit, np.broadcast_to(2 * LEVELS - 1, quantiles.shape[1:]).ravel()
    # The loss's corner is rounded off, over a fraction of the gap between two quantiles.
    corner = np.broadcast_to(0.05 * np.ptp(errors, axis=1).min(axis=0) + 0.01, errors.shape[1:]).ravel()
    errors = errors.reshape(len(weights), -1)

    def objective(weights: Floats) -> float:
        error = weights @ errors
        return float(
            np.mean(tilt * error + np.hypot(error, corner)) + strength * weights @ np.log(weights / start)
        )

    for _ in range(100):
        size = np.hypot(error := weights @ errors, corner)
        gradient = errors @ (tilt + error / size) / len(error) + strength * np.log(weights / start)
        hessian = (errors * (corner**2 / size**3)) @ errors.T / len(error)
        # Newton's step in the logarithms of the weights, which keeps their sum.
        towards, level = np.linalg.solve(
            hessian * weights + strength * np.eye(len(weights)),
            np.column_stack([-gradient, np.ones(len(weights))]),
        ).T
        step = towards - level * (weights @ towards) / (weights @ level)
        if np.abs(weights * step).max() < 1e-6:
            break
        now, step = objective(weights), np.clip(step, -5, 5)
        trials = (_normalized(weights * np.exp(step / 2**halving) + 1e-100) for halving in range(30))
        weights = next((trial for trial in trials if objective(trial) < now), weights)
    else:
        warn("the search for the weights did not converge", ConvergenceWarning)
    return _normalized(np.maximum(weights - LEAST_WEIGHT, 0))


def _normalized(weights: Floats) -> Floats:
    return weights / weights.sum()
