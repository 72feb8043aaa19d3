"""The signs that a result should not be trusted, which are the same for every method."""

from collections.abc import Sequence
from math import exp, inf, log
from typing import Protocol

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.errors import warn
from krigbench.prediction import Prediction, normal_multiplier
from krigbench.training import Sites, Training
from krigbench.transforms import LOG, Power

# An estimate this near to a bound, in its logarithm, is on it.
NEAR_BOUND = 0.02
# The mean of a density that rises all the way to a bound is about this many standard deviations from it,
# or fewer: 1.32 for half of a normal density, and 1 for an exponential one.
PILED_UP = 1.3
# How far predictions may pass the data's range, in widths of that range: of their own accord, and where the
# trend takes them.
FIELD_MARGIN, TREND_MARGIN = 0.5, 2.0
# The range of fewer values says too little about how wide an interval should be.
ENOUGH_VALUES = 30


class Bounds(Protocol):
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...


def warn_if_on_bound(
    name: str, value: float, bounds: Bounds | tuple[float, float], within: float = NEAR_BOUND
) -> None:
    """Say so if a positive estimate has stopped at a limit of its search.

    A bound of 0 or infinity is none, so give 0 for a nugget, which may rightly vanish.
    """
    lower, upper = bounds if isinstance(bounds, tuple) else (bounds.lower, bounds.upper)
    for side, bound in (("lower", lower), ("upper", upper)):
        if value > 0 and 0 < bound < inf and abs(log(value / bound)) < within:
            warn(f"the estimate of {name} is on its {side} bound ({bound:.3g}), so the data do not fix it")


def warn_if_piled_on_bound(
    name: str, draws: Floats, bounds: Bounds | tuple[float, float], weights: Floats | None = None
) -> None:
    """The same for a posterior that leans against a limit of its prior, from draws or quadrature nodes."""
    centre = float(np.average(np.log(draws), weights=weights))
    spread = float(np.average((np.log(draws) - centre) ** 2, weights=weights)) ** 0.5
    warn_if_on_bound(name, exp(centre), bounds, max(NEAR_BOUND, PILED_UP * spread))


def warn_if_last_candidate(name: str, value: float, candidates: Sequence[float]) -> None:
    """The same for the best of a list. Of two candidates either is an end, which says nothing."""
    if len(set(candidates)) > 2:
        warn_if_on_bound(name, value, (min(candidates), max(candidates)))


def warn_if_too_vague(prediction: Prediction, data: Training) -> None:
    """Say so if intervals are so wide that, from its middle, they would pass the data's range by a margin."""
    if prediction.sd is None or len(data) < ENOUGH_VALUES:
        return
    widths = 2 * normal_multiplier(0.95) * prediction.sd / np.ptp(data.values)
    if count := np.count_nonzero(widths > 1 + 2 * FIELD_MARGIN):
        warn(
            f"{count} of {len(widths)} intervals of 95% are far wider than the range of the data, by a "
            f"factor of up to {widths.max():.3g}, so the method knows next to nothing there"
        )


def warn_if_elsewhere(sites: Sites, data: Training) -> None:
    """Say so if sites are farther from the data than twice their extent."""
    low, high = data.points.min(axis=0), data.points.max(axis=0)
    beyond = np.linalg.norm(sites.points - np.clip(sites.points, low, high), axis=1)
    if count := np.count_nonzero(beyond > 2 * data.extent):
        warn(
            f"{count} of {len(sites)} sites lie far from all the data; "
            "check that both have the same units and order of x and y"
        )


def warn_if_far_from_data(
    prediction: Prediction, sites: Sites, data: Training, transform: Power | None
) -> None:
    """Say so if means lie far outside the range of the values, and whether the trend is the cause."""
    mean, logarithms = prediction.mean, transform == LOG
    if logarithms and prediction.sd is not None:
        mean = mean + prediction.sd**2 / 2
    least, most = data.values.min(), data.values.max()

    def beyond(values: Floats, margin: float) -> Bools:
        # Logarithms would hide a large excess, and the values themselves a large shortfall.
        above = np.log1p(-margin * np.expm1(least - most)) if logarithms else margin * (most - least)
        return (values < least - margin * (most - least)) | (values > most + above)

    far = beyond(mean, FIELD_MARGIN)
    if not far.any():
        return
    # Without the part of the trend that passes the data's range, would the prediction still be far out?
    trend = sites.design @ data.ols_coefficients
    fitted = data.values - data.residuals
    unexplained = far & beyond(mean - trend + np.clip(trend, fitted.min(), fitted.max()), FIELD_MARGIN)
    for rows, cause in (
        (unexplained, "distrust them, since the method is probably extrapolating across a gap"),
        (
            beyond(mean, TREND_MARGIN) & ~unexplained,
            "the trend takes them there, so check the sites' columns",
        ),
    ):
        if rows.any():
            ends = np.array([mean[rows].min(), mean[rows].max(), least, most])
            low, high, first, last = (
                transform.back(np.minimum(ends, 700 if logarithms else inf)) if transform else ends
            )
            warn(
                f"{rows.sum()} of {len(sites)} predictions ({low:.4g} to {high:.4g}) lie far outside the "
                f"range of the data ({first:.4g} to {last:.4g}); {cause}"
            )
