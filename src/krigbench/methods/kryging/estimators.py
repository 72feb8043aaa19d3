"""Four sources of covariance parameters."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.covariance import matern
from krigbench.doubts import warn_if_last_candidate
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.kryging.profile import GRADIENT_TOLERANCE, profile_objective, trust_region
from krigbench.methods.kryging.settings import KrygingSettings
from krigbench.methods.kryging.solver import Problem, Solver
from krigbench.methods.kryging.whittle import Periodogram
from krigbench.numerics.estimation.optimize import Positive, maximize, warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.vecchia.exponential_scoring import ExponentialScoring
from krigbench.numerics.vecchia.graph import Vecchia, default_ranges
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.threads import limit_threads, parallel_map, thread_count
from krigbench.training import Training

# The authors start with this share of the variance in the nugget.
START_NUGGET = 0.1
# In diagonals of the domain. A longer range predicts alike, and needs a larger embedding.
LONGEST_RANGE = 2
FOLDS = 5
BLOCKS_ALONG = 10


@dataclass(frozen=True)
class Estimate:
    """`beta` is `None` where the solver is to profile the trend. `details` go into the parameters."""

    variance: float
    range: float
    nugget: float
    beta: Floats | None = None
    details: dict[str, Any] = field(default_factory=dict)


def by_vecchia(data: Training, settings: KrygingSettings) -> Estimate:
    """Our estimator: Vecchia's likelihood, which integrates the field out where the paper maximises it."""
    if settings.variance and settings.range and settings.nugget:
        return Estimate(settings.variance, settings.range, settings.nugget)
    graph = Vecchia.of(data, settings.neighbors, "maxmin")
    ranges = replace(default_ranges(graph, data.extent), upper=LONGEST_RANGE * data.extent)
    fit = ExponentialScoring(Likelihood(graph), settings, data.residual_variance, ranges).fit(0.01, 100)
    if not fit.converged:
        warn(f"Fisher scoring stopped short after {fit.iterations} steps", ConvergenceWarning)
    found = fit.covariance
    if settings.range is None:
        warn_if_on_bound("range", found.range, ranges)
    warn_if_all_nugget(found.explained_share(graph.spacing))
    details = {"log_likelihood": fit.log_likelihood, "iterations": fit.iterations}
    variance, range_ = settings.variance or found.variance, settings.range or found.range
    return Estimate(variance, range_, found.nugget, details=details)


def by_whittle(data: Training, settings: KrygingSettings) -> Estimate:
    """Maximise the debiased Whittle likelihood, with the variance profiled out where it can be."""
    periodogram = Periodogram(data.coords, data.residuals)
    # A smoother field is correlated further at the same range, and harder to embed.
    longest = data.extent * (LONGEST_RANGE if settings.smoothness <= 0.5 else 0.4 / settings.smoothness)
    free = {}
    if settings.range is None:
        free["range"] = Positive(longest / 10, min(periodogram.spacing, longest) / 10, longest)
    if settings.variance is None or settings.nugget is None:
        free["nugget / variance"] = Positive(0.1, 1e-6, 1e3)

    def evaluate(point: dict[str, float]) -> tuple[float, Estimate]:
        range_ = settings.range or point["range"]
        ratio = point.get("nugget / variance") or (settings.nugget or 1) / (settings.variance or 1)
        spectrum = (
            periodogram.expected(partial(matern, range_=range_, smoothness=settings.smoothness)) + ratio
        )
        implied = settings.variance or (settings.nugget and settings.nugget / ratio)
        deviance, variance = periodogram.deviance(spectrum, implied)
        return deviance, Estimate(variance, range_, settings.nugget or ratio * variance)

    best = maximize(lambda point: -evaluate(point)[0], free)
    estimate = evaluate(best)[1]
    if "range" in free:
        warn_if_on_bound("range", estimate.range, free["range"])
    if (name := "nugget / variance") in free:
        # Beside a given nugget, the least ratio is the greatest variance. Otherwise it stands for zero.
        warn_if_on_bound(name, best[name], (free[name].lower if settings.nugget else 0.0, free[name].upper))
    if free:
        adjacent = matern(np.array([periodogram.spacing]), estimate.range, settings.smoothness)[0]
        warn_if_all_nugget(adjacent * estimate.variance / (estimate.variance + estimate.nugget))
    return estimate


def by_start(data: Training, settings: KrygingSettings, problem: Problem) -> Estimate:
    """The authors' starting values, with the range that predicts held-out blocks best."""
    variance = settings.variance or (1 - START_NUGGET) * data.residual_variance
    nugget = settings.nugget or START_NUGGET * data.residual_variance
    ranges = [settings.range] if settings.range else [share * data.extent for share in settings.start_ranges]
    if len(ranges) == 1:
        return Estimate(variance, ranges[0], nugget, data.ols_coefficients)
    folds = block_folds(data.coords, np.random.default_rng(settings.seed))

    def squared_error(task: tuple[float, int]) -> float:
        held = folds == task[1]
        rest = replace(problem, mapping=problem.mapping[~held], design=data.design[~held, :0])
        correlation = partial(matern, range_=task[0], smoothness=settings.smoothness)
        solution = Solver(rest, correlation, nugget / variance, rough=True)(data.residuals[~held])
        return float(np.sum((data.residuals[held] - problem.mapping[held] @ solution.field) ** 2))

    tasks = [(range_, fold) for range_ in ranges for fold in np.unique(folds)]
    errors = np.reshape(parallel_map(squared_error, tasks), (len(ranges), -1)).sum(axis=1) / len(data)
    warn_if_last_candidate("the starting range", ranges[errors.argmin()], ranges)
    details = {"cross_validated_mse": errors.tolist()}
    return Estimate(variance, ranges[errors.argmin()], nugget, data.ols_coefficients, details)


def block_folds(coords: Floats, rng: np.random.Generator) -> Ints:
    """Deal the occupied blocks of the bounding box to the folds, so that held-out data lie in gaps."""
    span = np.ptp(coords, axis=0)
    share = (coords - coords.min(axis=0)) / np.where(span > 0, span, 1)
    # The allowance keeps a grid line on the edge of two blocks in the same one, whatever the units.
    blocks = np.minimum((BLOCKS_ALONG * share + 1e-6).astype(np.intp), BLOCKS_ALONG - 1)
    occupied, block = np.unique(blocks @ [BLOCKS_ALONG, 1], return_inverse=True)
    return rng.permutation(len(occupied))[block] % FOLDS


def by_profile(data: Training, settings: KrygingSettings, problem: Problem) -> Estimate:
    """The paper's estimator: trust-region steps on its objective, from the best start."""
    start = by_start(data, settings, problem)
    known_trend = replace(problem, design=data.design[:, :0])
    first = np.array([start.variance, start.range, start.nugget])
    origin = np.r_[np.log(first), data.ols_coefficients]
    # Steps in β count in standard deviations, so that units do not matter. A fixed parameter has unit zero.
    free = [given is None for given in (settings.variance, settings.range, settings.nugget)]
    units = np.r_[free, np.full(data.design.shape[1], np.sqrt(data.residual_variance))]

    def objective(move: Floats) -> tuple[float, Floats]:
        theta = origin + units * move
        value, gradient = profile_objective(known_trend, data.design, data.values, settings.smoothness, theta)
        return value, units * gradient

    # The steps amplify rounding, and BLAS rounds differently with the thread count.
    with limit_threads(1) if thread_count() > 1 else nullcontext():
        move, iterations, slope = trust_region(objective, np.zeros(len(origin)), settings.max_iterations)
    if slope >= GRADIENT_TOLERANCE:
        warn(
            f"the profile objective was still falling after {iterations} steps, which the paper's rank-one "
            "Hessian keeps short, so the parameters reflect their start; estimator 'vecchia' or 'whittle' "
            "maximises a likelihood instead",
            ConvergenceWarning,
        )
    variance, range_, nugget = (first * np.exp(move[:3])).tolist()
    details = {**start.details, "iterations": iterations, "gradient_norm": slope}
    return Estimate(variance, range_, nugget, (origin + units * move)[3:], details)
