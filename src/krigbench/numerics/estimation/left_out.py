"""Leave-one-out kriging with the trend estimated afresh for each row, from one fit (Dubrule 1983)."""

import numpy as np

from krigbench.arrays import Floats


def without_own_trend(
    errors: Floats, variance: Floats, contrast: Floats, trend_covariance: Floats, least_rest: float = 1e-12
) -> tuple[Floats, Floats]:
    """The error and the variance of universal kriging of each row from the others.

    `errors` has the errors of simple kriging of the design and, last, the values, as (rows, columns), and
    `variance` is theirs. `contrast` takes such a row to its residual from the trend of all the data. A row's
    leverage is its share in that trend, and the rest is taken to be at least `least_rest`.
    """
    unexplained = errors[:, :-1]
    leverage = np.sum(unexplained @ trend_covariance * unexplained, axis=1) / variance
    rest = np.maximum(1 - leverage, least_rest)
    return errors @ contrast / rest, variance / rest
