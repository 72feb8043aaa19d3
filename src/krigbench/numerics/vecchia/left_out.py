"""Each observation kriged from the nearest of the others."""

from collections.abc import Iterator

import numpy as np

from krigbench import memory
from krigbench.arrays import Floats, Ints
from krigbench.numerics.estimation.left_out import without_own_trend
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.kriging import Kriging
from krigbench.numerics.vecchia.matern_sum import NOISE
from krigbench.threads import run_blocks

# The neighbours' leverage is only near to that of all the data, so it must not be trusted close to 1.
LEAST_REST = 0.01


def nearest_others(points: Floats, count: int) -> Iterator[tuple[Ints, Ints]]:
    """Some of the rows at a time, each with the `count` other rows that are nearest to it."""
    search, every = NeighborSearch(points), np.arange(len(points))
    for chunk in memory.chunks(len(points), 16 * count):
        yield every[chunk], search.others(points, every[chunk], count)


def left_out(kriging: Kriging, rows: Ints, others: Ints) -> Floats:
    """In two rows: the value less its prediction, and the noise-free variance of that prediction."""
    traits, columns, sums = kriging.traits, kriging.columns, kriging.sums
    least_rest = LEAST_REST if others.shape[1] < len(traits) - 1 else 1e-12

    def over_block(start: int, stop: int) -> Floats:
        own = rows[start:stop]
        found = kriging.condition(traits, columns, traits[own], others[start:stop])
        noise, errors = kriging.covariance.nugget + traits[own, NOISE], columns[own] - found.kriged[0].T
        error, variance = without_own_trend(
            errors, found.variance[0] + noise, sums.contrast, sums.trend_covariance, least_rest
        )
        return np.array([error, np.maximum(variance - noise, 0)])

    return np.hstack(run_blocks(over_block, len(rows), kriging.condition.block))
