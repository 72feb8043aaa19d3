"""The likelihood's sums as polynomials over a slanted box that holds the posterior.

They are analytic in the logarithms of the range and the ratio, so Chebyshev interpolation converges
geometrically (Trefethen 2013, Theorem 8.2), and a few dozen passes over the data serve a whole chain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from krigbench.arrays import Floats
from krigbench.numerics.vecchia.sums import Sums

FIRST_DEGREE = 3
# The most that the last degree along an axis may change the log density at any node. The error that is left
# is tens of times smaller.
TOLERANCE = 0.05


@dataclass(frozen=True)
class Surface:
    """Over `centre + edges @ t`, for t within ±1.

    The last axis of `coefficients` holds the log-determinant and then the products.
    """

    centre: Floats
    edges: Floats
    count: float
    coefficients: Floats

    def holds(self, position: Floats) -> bool:
        return bool(np.abs(self._within(position)).max() <= 1)

    def __call__(self, position: Floats) -> Sums:
        values = self.coefficients
        for within in self._within(position):
            values = np.tensordot(chebvander(within, len(values) - 1)[0], values, 1)
        side = round((len(values) - 1) ** 0.5)
        return Sums(self.count, values[:1], values[1:].reshape(1, side, side), np.empty((0, 0)))

    def _within(self, position: Floats) -> Floats:
        return np.linalg.solve(self.edges, position - self.centre).astype(np.float64)


def fit_surface(
    exact: Callable[[Floats], Sums],
    log_density: Callable[[Floats, Sums], float],
    centre: Floats,
    edges: Floats,
    most_passes: int,
) -> Surface | None:
    """Double the degree along each axis until it suffices. `None` if that takes more than `most_passes`."""

    @cache
    def node(*turns: float) -> tuple[Floats, Sums]:
        position = centre + edges @ np.cos(np.pi * np.array(turns))
        return position, exact(position)

    degrees = np.full(len(centre), FIRST_DEGREE)
    while np.prod(degrees + 1) <= most_passes:
        # The nodes of one degree are among those of twice that degree.
        axes = [np.arange(degree + 1) / degree for degree in degrees]
        nodes = [node(*turns) for turns in product(*axes)]
        if not all(sums.finite for _, sums in nodes):
            return None
        table = np.reshape(
            [np.append(sums.log_determinant, sums.products) for _, sums in nodes], (*degrees + 1, -1)
        )
        for axis, turns in enumerate(axes):
            to_series = np.linalg.inv(chebvander(np.cos(np.pi * turns), len(turns) - 1))
            table = np.moveaxis(np.tensordot(to_series, table, (1, axis)), 0, axis)
        count, densities, rough = nodes[0][1].count, [log_density(*each) for each in nodes], []
        for axis in range(len(axes)):
            shorter = Surface(centre, edges, count, np.delete(table, -1, axis))
            with np.errstate(invalid="ignore"):
                changes = np.subtract(
                    [log_density(position, shorter(position)) for position, _ in nodes], densities
                )
            rough.append(not np.abs(changes).max() < TOLERANCE)
        if not any(rough):
            return Surface(centre, edges, count, table)
        degrees[rough] *= 2
    return None
