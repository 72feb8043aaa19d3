"""Scores of predictions against held-out values. Lower is better, except coverage.

A transformed prediction is scored by its own quantiles, and any other as the normal of its mean and `sd`.
"""

from collections.abc import Mapping

import numpy as np

from krigbench import memory
from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError
from krigbench.evaluation.pooling import PooledPrediction
from krigbench.numerics.crps import crps as crps
from krigbench.prediction import Prediction, normal_multiplier

LEVEL = 0.95
METRICS = ("mae", "rmse", "crps", "int", "cvg")
# The quadrature over quantiles: its nodes on either side of the truth, and the normal score at which it ends.
NODES_PER_SIDE, REACH = 32, 7.0


def check_predictions(truth: Floats, predictions: Mapping[str, Prediction]) -> None:
    for name, prediction in predictions.items():
        for column in (prediction.mean, prediction.sd):
            if column is not None and (column.shape != truth.shape or not np.isfinite(truth + column).all()):
                raise InputError(f"{name!r} does not give a number for each of the {len(truth)} test sites")


def score(truth: Floats, mean: Floats, sd: Floats | None) -> dict[str, float]:
    """`score_prediction` of a normal distribution."""
    return score_prediction(truth, Prediction(mean, sd))


def score_prediction(truth: Floats, prediction: Prediction) -> dict[str, float]:
    """The five scores of Heaton et al. (2019, Section 3). Those that need `sd` are NaN without it."""
    return averaged(losses(truth, prediction))


def averaged(by_metric: Mapping[str, Floats]) -> dict[str, float]:
    """The scores that `losses` come to."""
    means = {metric: float(loss.mean()) for metric, loss in by_metric.items()}
    return dict.fromkeys(METRICS, np.nan) | means | {"rmse": float(np.sqrt(means["rmse"]))}


def losses(truth: Floats, prediction: Prediction) -> dict[str, Floats]:
    """At each site, the terms whose means are the scores. Those of `rmse` are the squared errors."""
    error = truth - prediction.mean
    found = {"mae": np.abs(error), "rmse": error**2}
    if prediction.sd is None:
        return found
    if _is_normal(prediction):
        found |= {"crps": crps(error, prediction.sd), "int": interval_score(error, prediction.sd)}
    else:
        lower, upper = prediction.interval(LEVEL)
        miss = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
        found |= {"crps": quantile_crps(truth, prediction), "int": upper - lower + 2 / (1 - LEVEL) * miss}
    return found | {"cvg": 1.0 * covered(truth, prediction)}


def covered(truth: Floats, prediction: Prediction, level: float = LEVEL) -> Bools:
    """Whether the central interval holds each value. Its limits belong to it, so a limit of 0 holds a 0."""
    if _is_normal(prediction) and prediction.sd is not None:
        return np.abs(truth - prediction.mean) <= normal_multiplier(level) * prediction.sd
    lower, upper = prediction.interval(level)
    return (lower <= truth) & (truth <= upper)


def quantile_crps(truth: Floats, prediction: Prediction) -> Floats:
    """Twice the quantile loss, integrated over all levels.

    The loss has a kink at the level of the truth, so each side of it gets a Gauss-Legendre rule of its own,
    in normal scores.
    """
    from scipy.special import ndtr

    nodes, weights = np.polynomial.legendre.leggauss(NODES_PER_SIDE)
    total = np.zeros(len(truth))
    for chunk in memory.chunks(len(truth), 128 * NODES_PER_SIDE):
        some = prediction.rows(chunk)
        kink = np.clip(some.score_of(truth[chunk]), -REACH, REACH)
        for side in (-1, 1):
            half = (side * REACH - kink) / 2
            scores = kink + half * (nodes[:, None] + 1)
            loss = ndtr(-side * scores) * np.abs(some.at_score(scores) - truth[chunk])
            total[chunk] += np.abs(half) * (weights @ (loss * np.exp(-(scores**2) / 2)))
    return np.sqrt(2 / np.pi) * total


def _is_normal(prediction: Prediction) -> bool:
    return not (prediction.parts or isinstance(prediction, PooledPrediction))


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
