"""Negative-exponential distance weighting (Bradley et al. 2016, Section 3.3)."""

from functools import cache
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import brentq
from scipy.spatial import KDTree

from krigbench.arrays import Floats, Ints
from krigbench.contract import Method
from krigbench.numerics.compiled.fast_exp import fast_exp
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.estimation.optimize import Positive, warn_if_all_nugget, warn_if_on_bound
from krigbench.numerics.gaps import Gaps
from krigbench.prediction import Prediction
from krigbench.settings import Settings
from krigbench.threads import run_blocks
from krigbench.training import Sites, Training, first_of_each_place

# The weights that are left out sum to less than this share of the total.
NEGLIGIBLE = 1e-7
TILE_POINTS = 256
SCAN_ROWS = 1000
RANGE_TOLERANCE = 0.02


class EdwSettings(Settings):
    range: float | None = Field(
        None, gt=0, description="The weights are exp(-h / range), in units of distance. `None` estimates it."
    )
    criterion: Literal["leave_one_out", "in_sample"] = Field(
        "leave_one_out",
        description="The squared error that the range minimises. In sample, each value helps to predict "
        "itself, which drives the range to its lower bound and gives the nearest neighbour.",
    )
    detrend: bool = Field(
        True,
        description="Average the residuals from the least-squares trend and covariates, and add those back. "
        "Otherwise average the values themselves, and use neither.",
    )


class Edw(Method[EdwSettings]):
    """An average of the data with weights that fall exponentially with distance.

    There is no model behind it, and so no standard deviation.
    """

    title = "EDW"
    supports_sphere = True
    has_sd = False
    has_latent_sd = False

    def _fit(self, data: Training) -> dict[str, Any]:
        self._beta = data.ols_coefficients.copy()
        if not self.settings.detrend:
            # The other columns are centred, so the intercept alone is the mean.
            self._beta[1:] = 0
        self._gaps = Gaps(data.points)
        self._tiles = _Tiles(data.points, data.values - data.design @ self._beta)
        parameters: dict[str, Any] = {"coefficients": data.trend.coefficients(self._beta)}
        if self.settings.range is None:
            parameters |= self._search(data)
        else:
            parameters["range"] = self.settings.range
        self._range = parameters["range"]
        return parameters

    def _predict(self, sites: Sites) -> Prediction:
        self._gaps.warn_if_wide(sites.points)
        nearest = self._tiles.tree.query(sites.points)[0]
        average, _ = self._tiles.average(sites.points, nearest, np.full(len(sites), -1), self._range)
        return Prediction(sites.design @ self._beta + average)

    def _search(self, data: Training) -> dict[str, Any]:
        """Scan all ranges at some of the rows, then go downhill from the best on the error at every row."""
        tiles, n = self._tiles, len(data)
        leave_out = self.settings.criterion == "leave_one_out"
        nearest = tiles.tree.query(tiles.points, 2)[0][:, 1] if leave_out else np.zeros(n)
        omitted = np.arange(n) if leave_out else np.full(n, -1)

        @cache
        def error_and_slope(log_range: float, stride: int = 1) -> tuple[float, float]:
            rows = slice(None, None, stride)
            average, slope = tiles.average(
                tiles.points[rows], nearest[rows], omitted[rows], np.exp(log_range)
            )
            errors = average - tiles.values[rows]
            return float(np.mean(errors**2)), float(2 * np.mean(errors * slope))

        places = data.points[first_of_each_place(data.coords)]
        spacing = float(np.median(KDTree(places).query(places, 2)[0][:, 1]))
        bounds = Positive(spacing, max(spacing / 100, 1e-12 * data.extent), 10 * data.extent)
        trials = np.log(
            np.geomspace(bounds.lower, bounds.upper, int(np.log2(bounds.upper / bounds.lower)) + 2)
        ).tolist()
        scan = np.array([error_and_slope(trial, max(1, n // SCAN_ROWS))[0] for trial in trials])
        flat = 1e-12 * tiles.values.var()
        best = int(np.argmax(scan <= scan.min() + flat))
        log_range = trials[best]
        slope = error_and_slope(log_range)[1]
        downhill = trials[best:] if slope < -flat else trials[best::-1] if slope > flat else []
        for here, log_range in pairwise(downhill):
            if slope * error_and_slope(log_range)[1] <= 0:
                log_range = brentq(lambda log: error_and_slope(log)[1], here, log_range, xtol=RANGE_TOLERANCE)
                break
        error = error_and_slope(log_range)[0]
        warn_if_on_bound("range", float(np.exp(log_range)), bounds)
        warn_if_all_nugget(1 - error / tiles.values.var())
        return {
            "range": float(np.exp(log_range)),
            f"{self.settings.criterion}_rmse": float(np.sqrt(error)),
            "evaluations": error_and_slope.cache_info().misses - len(trials),
        }


class _Tiles:
    """The data in compact groups, so that a whole group can be passed over when it is too far to matter."""

    def __init__(self, points: Floats, values: Floats) -> None:
        self.tree = KDTree(points)
        self.points, self.values = points[self.tree.indices], values[self.tree.indices]
        # The tree splits at medians, so a power of two of equal runs follows its boxes.
        count = 2 ** max(0, int(np.ceil(np.log2(len(points) / TILE_POINTS))))
        self._edges = np.linspace(0, len(points), count + 1).astype(np.intp)
        solid = _in_three_dimensions(self.points)
        self._columns = np.ascontiguousarray(np.vstack([solid.T, self.values]))
        self._boxes = np.array([end.reduceat(solid, self._edges[:-1]) for end in (np.minimum, np.maximum)])

    def average(self, targets: Floats, nearest: Floats, omitted: Ints, range: float) -> tuple[Floats, Floats]:
        """Weighted averages, and their derivatives in the logarithm of the range.

        Each target ignores the row `omitted` (-1 for none), and `nearest` is its distance from the rest.
        """
        result = np.empty((2, len(targets)))
        where = _in_three_dimensions(targets), nearest.copy(), omitted.copy()
        run_blocks(
            _average, len(targets), 256, *where, self._columns, self._edges, self._boxes, range, result
        )
        return result[0], result[1]


def _in_three_dimensions(points: Floats) -> Floats:
    solid = np.zeros((len(points), 3))
    solid[:, : points.shape[1]] = points
    return solid


@kernel
def _average(
    start: int,
    stop: int,
    targets: Floats,
    nearest: Floats,
    omitted: Ints,
    columns: Floats,
    edges: Ints,
    boxes: Floats,
    scale: float,
    result: Floats,
) -> None:
    """Bradley et al. (2016, equation 3.15), with weights divided by the largest so that none underflows."""
    # Beyond this excess over the nearest distance, even all the points together are negligible.
    reach = scale * np.log(columns.shape[1] / NEGLIGIBLE)
    decay, excesses, weights = 1 / scale, np.empty(TILE_POINTS + 1), np.empty(TILE_POINTS + 1)
    for row in range(start, stop):
        x, y, z, closest = targets[row, 0], targets[row, 1], targets[row, 2], nearest[row]
        limit = ((closest + reach) * (1 + 1e-12)) ** 2
        total = value = lag = lag_value = 0.0
        for tile in range(len(edges) - 1):
            gap = 0.0
            for axis in range(3):
                place = targets[row, axis]
                gap += max(boxes[0, tile, axis] - place, place - boxes[1, tile, axis], 0.0) ** 2
            if gap > limit:
                continue
            first, last = edges[tile], edges[tile + 1]
            xs, ys, zs = columns[0][first:last], columns[1][first:last], columns[2][first:last]
            values = columns[3][first:last]
            for k in range(len(xs)):
                distance = np.sqrt((xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2)
                excesses[k] = abs(distance - closest) * decay
            # Separate loops keep the test for the omitted row out of the vectorised ones.
            for k in range(len(xs)):
                weights[k] = fast_exp(-excesses[k])
            if first <= omitted[row] < last:
                weights[omitted[row] - first] = 0.0
            for k in range(len(xs)):
                weighted = weights[k] * values[k]
                total += weights[k]
                value += weighted
                lag += weights[k] * excesses[k]
                lag_value += weighted * excesses[k]
        result[0, row] = value / total
        result[1, row] = (lag_value - lag * value / total) / total
