"""Vecchia's approximation: each value is conditioned on a few earlier neighbours, not on all before it.

The covariance is `variance * (exp(-h / range) + ratio * I)`. The variance only scales the sums, so one pass
over the data serves every value of it, and of the trend. Derivatives are in the logarithms of the variance,
the range and the ratio, in that order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats, Ints
from krigbench.errors import FitError
from krigbench.numerics.compiled.lanes import LANES
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.kernels import condition
from krigbench.threads import run_blocks, thread_count
from krigbench.training import Sites, Training

Ordering = Literal["maxmin", "coordinate"]
BLOCK = 2048


@dataclass(frozen=True)
class Sums:
    """What a pass over the data leaves, at unit variance.

    With Z the design and the values, each row less its kriged value and over its standard deviation,
    `products` is Z'Z. It and `log_determinant` have one layer, or three with their derivatives in the range
    and the ratio. `information` is Fisher's, for those two.
    """

    count: float
    log_determinant: Floats
    products: Floats
    information: Floats

    def plus(self, other: "Sums", weight: float = 1.0) -> "Sums":
        return Sums(
            self.count + weight * other.count,
            self.log_determinant + weight * other.log_determinant,
            self.products + weight * other.products,
            self.information + weight * other.information,
        )

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.log_determinant).all() and np.isfinite(self.products).all())

    @cached_property
    def trend_covariance(self) -> Floats:
        return np.linalg.inv(self.products[0, :-1, :-1]).astype(np.float64)

    @cached_property
    def contrast(self) -> Floats:
        """Takes a row of design and value to its residual from the generalised least-squares trend."""
        return np.append(-self.trend_covariance @ self.products[0, :-1, -1], 1.0)

    @cached_property
    def residual_form(self) -> float:
        return float(self.contrast @ self.products[0] @ self.contrast)

    def log_likelihood(self, variance: float) -> float:
        """At the best trend."""
        spread = self.count * np.log(2 * np.pi * variance) + self.log_determinant[0]
        return float(-0.5 * (spread + self.residual_form / variance))

    def gradient(self, variance: float) -> Floats:
        forms = self.products @ self.contrast @ self.contrast / variance
        return -0.5 * np.append(self.count - forms[0], self.log_determinant[1:] + forms[1:])

    def fisher_information(self) -> Floats:
        matrix = np.empty((3, 3))
        matrix[0] = matrix[:, 0] = 0.5 * np.append(self.count, self.log_determinant[1:])
        matrix[1:, 1:] = self.information
        return matrix


class Vecchia:
    """Data with their ordering and neighbours. `columns` holds the design and, last, the values."""

    def __init__(self, points: Floats, columns: Floats, count: int, ordering: Ordering) -> None:
        self.points, self.columns = np.ascontiguousarray(points), np.ascontiguousarray(columns)
        self.count = min(count, len(points))
        _require_room(len(points), self.count)
        self.search = NeighborSearch(points)
        self.order = self.search.maxmin_order() if ordering == "maxmin" else self.search.coordinate_order()
        self.neighbors = self.search.earlier(self.order, self.count)

    @classmethod
    def of(
        cls, data: Training, count: int, ordering: Ordering, rows: Ints | slice = slice(None)
    ) -> "Vecchia":
        """Works on the least-squares residuals, so that a large mean costs the sums no digits."""
        columns = np.column_stack([data.design[rows], data.residuals[rows]])
        return cls(data.points[rows], columns, count, ordering)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def spacing(self) -> float:
        """A short distance between distinct neighbours: the lower quartile of those to the nearest."""
        rows = self.order[1:]
        distances = np.linalg.norm(self.points[rows] - self.points[self.neighbors[rows, 0]], axis=1)
        return float(np.quantile(distances[distances > 0], 0.25))

    def sums(self, range_: float, ratio: float, derivatives: bool = False, rows: Ints | None = None) -> Sums:
        """One pass over the terms of the likelihood, or over those of `rows`. It may not be `finite`."""

        def over_block(start: int, stop: int) -> Sums:
            block = slice(start, stop) if rows is None else rows[start:stop]
            kriged, variance, overlap = self._condition(
                self.points[block], self.neighbors[block], range_, ratio, derivatives
            )
            with np.errstate(all="ignore"):
                return _reduce(self.columns[block].T, kriged, variance, overlap, ratio)

        total, *others = run_blocks(over_block, len(self) if rows is None else len(rows), BLOCK)
        for other in others:
            total = total.plus(other)
        return total

    def checked_sums(self, range_: float, ratio: float) -> Sums:
        if not (sums := self.sums(range_, ratio)).finite:
            raise singular(range_, ratio)
        return sums

    def krige(
        self, points: Floats, design: Floats, neighbors: Ints, range_: float, ratio: float, sums: Sums
    ) -> tuple[Floats, Floats]:
        """Means, and noise-free variances per unit of `variance` with the trend's uncertainty included."""
        mean, latent = np.empty(len(points)), np.empty(len(points))
        contrast, covariance = sums.contrast, sums.trend_covariance

        def over_block(start: int, stop: int) -> None:
            block = slice(start, stop)
            kriged, variance, _ = self._condition(points[block], neighbors[block], range_, ratio, False)
            unexplained = design[block].T - kriged[0, :-1]
            mean[block] = kriged[0, -1] - contrast[:-1] @ unexplained
            latent[block] = variance[0] + np.sum(unexplained * (covariance @ unexplained), axis=0)

        run_blocks(over_block, len(points), BLOCK)
        return mean, latent

    def predict(
        self, sites: Sites, states: list[tuple[float, float, float, Sums]], count: int
    ) -> tuple[Floats, Floats]:
        """Mean residual and noise-free variance of an even mixture of (variance, range, ratio, sums)."""
        mean, latent = np.zeros(len(sites)), np.zeros(len(sites))
        count = min(count, len(self))
        _require_room(1, count)
        for chunk in memory.chunks(len(sites), 4 * count + 100):
            points = np.ascontiguousarray(sites.points[chunk])
            neighbors = self.search.nearest(points, count)
            for seen, (variance, range_, ratio, sums) in enumerate(states):
                own_mean, own_latent = self.krige(points, sites.design[chunk], neighbors, range_, ratio, sums)
                # Welford's update adds the spread of the means without cancellation.
                change = own_mean - mean[chunk]
                mean[chunk] += change / (seen + 1)
                latent[chunk] += variance * own_latent + change**2 * (seen / (seen + 1))
        return mean, latent / len(states)

    def _condition(
        self, targets: Floats, neighbors: Ints, range_: float, ratio: float, derivatives: bool
    ) -> tuple[Floats, Floats, Floats]:
        count, layers = len(targets), 3 if derivatives else 1
        padded = -(-count // LANES) * LANES
        kriged, variance = np.empty((layers, self.columns.shape[1], padded)), np.empty((layers, padded))
        overlap = np.empty((layers - 1, layers - 1, padded))
        arguments = self.points, self.columns, targets, neighbors, float(range_), float(ratio)
        condition(*arguments, kriged, variance, overlap)
        return kriged[..., :count], variance[..., :count], overlap[..., :count]


def _require_room(rows: int, count: int) -> None:
    needed = 4 * rows * count + 8 * LANES * count**2 * thread_count()
    memory.require_memory(needed, f"conditioning on {count:,} neighbours", "use fewer, or 'exact'")


def _reduce(own: Floats, kriged: Floats, variance: Floats, overlap: Floats, ratio: float) -> Sums:
    precision = 1 / (variance[0] + ratio)
    errors = own - kriged[0]
    weighted = errors * precision
    log_determinant, products = [-np.log(precision).sum()], [weighted @ errors.T]
    if len(variance) == 1:
        return Sums(len(precision), np.array(log_determinant), np.array(products), np.zeros((2, 2)))
    # The target's own nugget adds 1 to the derivative of its variance in the ratio.
    relative = (variance[1:] + np.array([[0.0], [1.0]])) * precision
    to_logs = np.array([1.0, ratio])
    for scale, variance_change, kriged_change in zip(to_logs, relative, kriged[1:], strict=True):
        half = -scale * weighted @ (kriged_change + 0.5 * variance_change * errors).T
        log_determinant.append(scale * variance_change.sum())
        products.append(half + half.T)
    information = (overlap @ precision + 0.5 * relative @ relative.T) * np.outer(to_logs, to_logs)
    return Sums(len(precision), np.array(log_determinant), np.array(products), information)


def singular(range_: float, ratio: float) -> FitError:
    return FitError(
        f"the covariance of some neighbours is singular at range {range_:.3g} with a nugget of {ratio:.3g} "
        "times the variance; try a larger nugget or a shorter range"
    )
