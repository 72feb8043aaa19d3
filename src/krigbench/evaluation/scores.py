"""Scores of a normal predictive distribution against held-out values. Lower is better, except coverage."""

from collections.abc import Mapping

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.numerics.crps import crps as crps
from krigbench.prediction import Prediction, normal_multiplier

LEVEL = 0.95


def check_predictions(truth: Floats, predictions: Mapping[str, Prediction]) -> None:
    for name, prediction in predictions.items():
        for column in (prediction.mean, prediction.sd):
            if column is not None and (column.shape != truth.shape or not np.isfinite(truth + column).all()):
                raise InputError(f"{name!r} does not give a number for each of the {len(truth)} test sites")


def score(truth: Floats, mean: Floats, sd: Floats | None) -> dict[str, float]:
    """The five scores of Heaton et al. (2019, Section 3). Those that need `sd` are NaN without it."""
    error = truth - mean
    scores = {"mae": np.abs(error).mean(), "rmse": np.sqrt(np.mean(error**2))}
    if sd is None:
        scores |= dict.fromkeys(["crps", "int", "cvg"], np.nan)
    else:
        scores["crps"] = crps(error, sd).mean()
        scores["int"] = interval_score(error, sd).mean()
        scores["cvg"] = np.mean(np.abs(error) <= normal_multiplier(LEVEL) * sd)
    return {metric: float(value) for metric, value in scores.items()}


def interval_score(error: Floats, sd: Floats) -> Floats:
    """Gneiting and Raftery (2007), equation 43: the width, plus a penalty for each miss."""
    half_width = normal_multiplier(LEVEL) * sd
    return 2 * half_width + 2 / (1 - LEVEL) * np.maximum(np.abs(error) - half_width, 0)


def pmcc(error: Floats, sd: Floats) -> Floats:
    """Bradley et al. (2016), equation 4.2, with its printed sign, which rewards a vast variance."""
    return (error / sd) ** 2 - np.log(sd**2)


def pmcc_proper(error: Floats, sd: Floats) -> Floats:
    """The proper form of `pmcc`: Gneiting and Raftery (2007), equation 27, negated."""
    return (error / sd) ** 2 + np.log(sd**2)


def lag_one_semivariogram(image: Floats) -> float:
    """Half the mean squared difference between adjacent cells: Bradley et al. (2016), equation 4.3."""
    steps = np.concatenate([np.diff(image, axis=axis).ravel() for axis in (0, 1)])
    return float(np.mean(steps**2) / 2)
