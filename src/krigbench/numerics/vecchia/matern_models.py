"""The steps from the plain exponential covariance to richer ones, and how a fit is reported."""

from typing import Any

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.covariance import matern
from krigbench.numerics.vecchia.graph import Sums, Vecchia
from krigbench.numerics.vecchia.matern_scoring import SMOOTHNESS, Fit
from krigbench.numerics.vecchia.matern_sum import LOG_RANGE, LOG_VARIANCE, PER_SCALE, A, B, MaternSum
from krigbench.numerics.vecchia.scoring import Scoring, default_ranges
from krigbench.settings import CovarianceSettings
from krigbench.training import Training


def fit_exponential(
    graph: Vecchia, data: Training, fixed: CovarianceSettings, tolerance: float, max_iterations: int
) -> Fit:
    """One round exponential scale, by the kernel made for it, which is several times faster."""
    scoring = Scoring(graph, fixed, data.residual_variance, default_ranges(graph, data.extent))
    outcome = scoring.maximize(tolerance, max_iterations)
    (variance, range_, ratio), unit = outcome.estimate.parameters, outcome.estimate.sums
    nugget = variance * ratio if fixed.nugget is None else fixed.nugget
    log_determinant = unit.log_determinant[:1] + unit.count * np.log(variance)
    sums = Sums(unit.count, log_determinant, unit.products[:1] / variance, np.empty((0, 0)))
    # From the logarithm of the ratio to the nugget itself.
    jacobian = np.array([[1, 0, 0], [0, 1, 0], [-1, 0, 1 / (nugget or 1)]])[:, scoring.free]
    free = np.array([*scoring.free[:2], False, False, False, scoring.free[2]])
    covariance = MaternSum.exponential(variance, range_, nugget)
    information = jacobian.T @ unit.fisher_information() @ jacobian
    return Fit(covariance, free, sums, information, outcome.iterations, outcome.converged)


def free_entries(scales: int, *, smoothness: bool, ellipse: bool) -> Bools:
    """Variances, ranges and the nugget, with the others on request."""
    return np.array([True, True, smoothness, ellipse, ellipse] * scales + [True])


def with_longer_scale(covariance: MaternSum, spacing: float, extent: float) -> MaternSum:
    """A start for one more scale: the last is shortened, and a long exponential one takes its place."""
    *others, last = covariance.scales.copy()
    variance, range_, smoothness = np.exp(last[:A])
    below = np.exp(others[-1][LOG_RANGE]) if others else spacing
    short = min(range_, np.sqrt(below * min(range_, extent)))
    before, after = (1 + 1e-7 - matern(np.array(below), each, smoothness) for each in (range_, short))
    last[[LOG_VARIANCE, LOG_RANGE]] = np.log([0.7 * variance * before / after, short])
    long = min(max(10 * short, extent / 10), extent)
    added = [*np.log([variance * min(0.5, 0.3 * before * long / below), long, SMOOTHNESS.start]), *last[A:]]
    return MaternSum(np.concatenate([*others, last, added, [covariance.nugget]]))


def explained_share(covariance: MaternSum, spacing: float) -> float:
    """The correlation of close neighbours. A field of very short range is a nugget by another name."""
    near = [matern(np.array(spacing), *np.exp(scale[LOG_RANGE:A])) for scale in covariance.scales]
    return float(covariance.variances @ near / (covariance.variances.sum() + covariance.nugget))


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
