"""Maximum likelihood for independent dense blocks that share a trend and a covariance.

Dense factorisations are dear, so for large blocks the search runs on a `Guide`. The dense likelihood then
supplies the slope of the guide's error, and the search is repeated with that slope until nothing is gained.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, warn
from krigbench.numerics.estimation.dense_guide import Guide
from krigbench.numerics.estimation.optimize import Positive, maximize, warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.linalg.dense import Evidence
from krigbench.settings import CovarianceSettings
from krigbench.threads import parallel_map
from krigbench.training import Training

LEAST_RATIO, MOST_RATIO = 1e-8, 1e4
# The search is on log(ratio + this). On log ratio alone it would creep towards a nugget of zero for ever.
RATIO_OFFSET = 1e-3
GUIDED_ABOVE = 600
LOG_STEP = 0.02
MOST_ROUNDS = 6

Point = dict[str, float]


@dataclass(frozen=True)
class Estimate:
    variance: float
    range: float
    ratio: float
    evidence: Evidence
    dense_evaluations: int

    @property
    def nugget(self) -> float:
        return self.variance * self.ratio

    def report(self) -> dict[str, float]:
        return {
            "variance": self.variance,
            "range": self.range,
            "nugget": self.nugget,
            "log_likelihood": self.evidence.log_likelihood(self.variance),
            "dense_evaluations": self.dense_evaluations,
        }


class Search:
    """The free parameters, given those that the settings fix. The variance is profiled out if it can be."""

    def __init__(
        self,
        data: Training,
        settings: CovarianceSettings,
        ratio_bounds: tuple[float, float] = (LEAST_RATIO, MOST_RATIO),
        least_nugget: float | None = None,
    ) -> None:
        self.settings, self._ratio = settings, ratio_bounds[0]
        self.free: dict[str, Positive] = {}
        total = data.residual_variance
        if settings.range is None:
            # Far below the spacing, a field could pass for noise and noise for a field.
            spacing = data.extent / len(data)
            self.free["range"] = Positive(data.extent / 10, min(spacing, data.extent / 20), 20 * data.extent)
        if settings.variance is None and (settings.nugget or least_nugget):
            self.free["variance"] = Positive(total, 1e-6 * total, 1e4 * total)
        if settings.nugget is None and least_nugget:
            self.free["nugget"] = Positive(
                least_nugget + total / 10, least_nugget, 10 * (least_nugget + total)
            )
        elif settings.nugget is None and ratio_bounds[0] < ratio_bounds[1]:
            self.free["ratio"] = Positive(0.1, *(bound + RATIO_OFFSET for bound in ratio_bounds))

    def covariance(self, point: Point) -> tuple[float | None, float, float]:
        """The variance, or `None` if it is profiled out, the range and the ratio."""
        variance = point.get("variance", self.settings.variance)
        nugget = point.get("nugget", self.settings.nugget)
        ratio = self._ratio if nugget is None else nugget / (variance or 1.0)
        if "ratio" in point:
            ratio = max(point["ratio"] - RATIO_OFFSET, self._ratio)
        return variance, self.settings.range or point["range"], ratio

    def warn_of_bounds(self, point: Point) -> None:
        """The least nugget is no fault if it stands for zero, or for a known measurement error."""
        for name, bounds in self.free.items():
            if name == "ratio":
                least = self._ratio if self._ratio > LEAST_RATIO else 0.0
                warn_if_on_bound(
                    "nugget / variance", self.covariance(point)[2], (least, bounds.upper - RATIO_OFFSET)
                )
            else:
                warn_if_on_bound(name, point[name], (0.0 if name == "nugget" else bounds.lower, bounds.upper))

    def log_likelihood(self, evidence_at: Callable[[float, float], Evidence], point: Point) -> float:
        variance, range_, ratio = self.covariance(point)
        evidence = evidence_at(range_, ratio)
        return evidence.log_likelihood(variance or evidence.best_variance)


def maximum_likelihood(
    search: Search,
    blocks: Sequence[tuple[Floats, Floats]],
    dense: Callable[[float, float], Evidence],
    tolerance: float,
) -> Estimate:
    """Fit to `blocks` of (points, columns), whose joint evidence at a range and ratio is `dense`.

    The last call of `dense` is at the estimate, so the caller can keep its factors for prediction.
    A guided search stops when it expects to gain less than `tolerance` in log-likelihood.
    """
    calls: list[tuple[tuple[float, float], Evidence]] = []

    def counted(range_: float, ratio: float) -> Evidence:
        if not calls or calls[-1][0] != (range_, ratio):
            calls.append(((range_, ratio), dense(range_, ratio)))
        return calls[-1][1]

    exact = partial(search.log_likelihood, counted)
    if search.free and max(len(points) for points, _ in blocks) > GUIDED_ABOVE:
        guides = parallel_map(lambda block: Guide(*block, search.settings.seed), blocks)

        def guided(range_: float, ratio: float) -> Evidence:
            return Evidence.joint(parallel_map(lambda guide: guide.evidence(range_, ratio), guides))

        point = _guided_maximum(exact, partial(search.log_likelihood, guided), search.free, tolerance)
    else:
        point = maximize(exact, search.free, tolerance=0.003)
    variance, range_, ratio = search.covariance(point)
    evidence = counted(range_, ratio)
    search.warn_of_bounds(point)
    return Estimate(variance or evidence.best_variance, range_, ratio, evidence, len(calls))


def warn_if_no_structure(estimate: Estimate, data: Training) -> None:
    """Judge by the correlation between neighbours, since a very short range is a nugget too."""
    places = np.unique(data.points, axis=0)
    spacing = np.median(cKDTree(places).query(places, k=2)[0][:, 1])
    warn_if_all_nugget(float(np.exp(-spacing / estimate.range) / (1 + estimate.ratio)))


def _guided_maximum(
    exact: Callable[[Point], float],
    guide: Callable[[Point], float],
    free: dict[str, Positive],
    tolerance: float,
) -> Point:
    def tilted(slopes: Point, origin: Point, point: Point) -> float:
        return guide(point) + sum(slope * np.log(point[k] / origin[k]) for k, slope in slopes.items())

    point = maximize(guide, free, tolerance=0.003)
    for _ in range(MOST_ROUNDS):
        inside = [
            k for k, p in free.items() if p.lower * (1 + LOG_STEP) < point[k] < p.upper / (1 + LOG_STEP)
        ]
        moved = {k: point | {k: point[k] * float(np.exp(LOG_STEP))} for k in inside}
        errors = {k: exact(beside) - guide(beside) for k, beside in moved.items()}
        value, guess = exact(point), guide(point)
        corrected = partial(tilted, {k: (errors[k] - (value - guess)) / LOG_STEP for k in inside}, point)
        restart = {k: Positive(point[k], p.lower, p.upper) for k, p in free.items()}
        better = maximize(corrected, restart, tolerance=0.003, first_step=0.05)
        expected = corrected(better) - guess
        if expected < tolerance:
            return point
        point = better
        if abs(exact(point) - value - expected) < tolerance:
            return point
    warn(f"the dense likelihood had not settled after {MOST_ROUNDS} corrections", ConvergenceWarning)
    return point
