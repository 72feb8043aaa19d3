"""A fitted covariance with its standard errors and bounds, by the names that users see."""

from typing import Any

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.doubts import Bounds, warn_if_on_bound
from krigbench.numerics.vecchia.matern_scoring import LONGEST_STRETCH, SMOOTHNESS
from krigbench.numerics.vecchia.matern_sum import LOG_RANGE, LOG_SMOOTHNESS, PER_SCALE, A, B, MaternSum
from krigbench.numerics.vecchia.scoring import Fit

OWNERS = ("", "the second scale's ", "the third scale's ")


def describe(covariance: MaternSum) -> dict[str, Any]:
    """The first scale and the nugget by name, with any others under `second_scale` and `third_scale`."""
    return _named(_readable(covariance.vector), np.ones(len(covariance.vector), bool))


def standard_errors(fit: Fit) -> dict[str, Any]:
    """Of the estimates, named as in `describe`, by the delta method. `None` where the data say nothing."""
    vector, steps = fit.covariance.vector, 1e-6 * np.eye(len(fit.free))[fit.free]
    jacobian = np.reshape(
        [_readable(vector + step) - _readable(vector - step) for step in steps], steps.shape
    )
    # An angle may pass from 180 degrees to 0 within the step.
    jacobian[:, B:-1:PER_SCALE] = (jacobian[:, B:-1:PER_SCALE] + 90) % 180 - 90
    with np.errstate(all="ignore"):
        unit = np.sqrt(np.diag(fit.information))
        scaled = jacobian / 2e-6 / unit[:, None]
        try:
            solved = np.linalg.solve(fit.information / np.outer(unit, unit), scaled)
        except np.linalg.LinAlgError:
            solved = np.full_like(scaled, np.nan)
        return _named(np.sqrt(np.sum(scaled * solved, axis=0)), fit.free)


def warn_of_bounds(fit: Fit, ranges: Bounds) -> None:
    frees = fit.free[:-1].reshape(fit.covariance.scales.shape)
    for scale, free, owner in zip(fit.covariance.scales, frees, OWNERS, strict=False):
        for entry, name, bounds in (LOG_RANGE, "range", ranges), (LOG_SMOOTHNESS, "smoothness", SMOOTHNESS):
            if free[entry]:
                warn_if_on_bound(owner + name, float(np.exp(scale[entry])), bounds)
        if free[A]:
            stretch, longest = np.exp([np.abs(scale[[A, B]]).max(), LONGEST_STRETCH])
            warn_if_on_bound(owner + "anisotropy", stretch, (0.0, longest))


def _readable(vector: Floats) -> Floats:
    scales = MaternSum(vector).scales
    a, b = scales[:, A], scales[:, B]
    angle = np.degrees(np.arctan2(b, a)) / 2 % 180
    return np.append(np.column_stack([np.exp(scales[:, :A]), np.exp(np.hypot(a, b)), angle]), vector[-1])


def _named(numbers: Floats, shown: Bools) -> dict[str, Any]:
    names = ("variance", "range", "smoothness", "anisotropy_ratio", "anisotropy_angle")
    scales: list[dict[str, Any]] = [{}, {}, {}]
    for index in np.flatnonzero(shown):
        scale, name = (
            (0, "nugget") if index == len(numbers) - 1 else (index // PER_SCALE, names[index % PER_SCALE])
        )
        scales[scale][name] = float(numbers[index]) if np.isfinite(numbers[index]) else None
    later = zip(("second_scale", "third_scale"), scales[1:], strict=True)
    return scales[0] | {name: scale for name, scale in later if scale}
