"""Chooses the stand-in for a small region, from variograms that hold no validation value.

AIRS observations are mostly noise, and pooling the days blurs what pattern there is. So a few dozen rows from
an arbitrary box give a predictor nothing to find.
"""

from collections.abc import Iterator
from itertools import product
from math import ceil, floor

import numpy as np
from scipy.spatial import cKDTree

from krigbench.arrays import Floats, Ints
from krigbench.papers.bradley.schema import AirsRegion, Box

# Pairs within this distance are near. It is about twice the spacing of the training rows of region 1.
NEAR_DEGREES = 4.2


def box_with_signal(region: AirsRegion, rows: Floats, days: Ints) -> tuple[Box, int]:
    """The copy of the region's box, and the day, whose training rows and spare rows both show most signal.

    The best of many small variograms is often best by chance. The spare rows, which the thinning leaves out
    of the split, are a second sample at least as large, so a candidate is judged by the weaker of the two.
    """
    by_day = {int(day): rows[days == day] for day in np.unique(days)}

    def signal(candidate: tuple[Box, int]) -> float:
        inside = shuffled(region, candidate[0], by_day[candidate[1]])
        train, _, spare = np.split(inside, [region.rows, region.rows + region.sites])
        return min(spatial_share(train), spatial_share(spare)) if len(spare) >= region.rows else -np.inf

    return max(product(_tiles(region.box), by_day), key=signal)


def shuffled(region: AirsRegion, box: Box, rows: Floats) -> Floats:
    """The rows in `box`: training rows first, then validation rows, then the spare ones."""
    return np.random.default_rng(region.seed).permutation(rows[box.holds(rows)])


def spatial_share(rows: Floats) -> float:
    """How far the semivariance of near pairs lies below their variance about the trend, as a share of it.

    Against the variance of all the rows, a cluster of unusually quiet ones would pass for signal.
    """
    pairs = cKDTree(rows[:, :2]).query_pairs(NEAR_DEGREES, output_type="ndarray")
    one, other = residuals_from_latitude(rows)[pairs.T]
    return float(1 - np.sum((one - other) ** 2) / np.sum(one**2 + other**2)) if len(pairs) else 0.0


def residuals_from_latitude(rows: Floats) -> Floats:
    return rows[:, 2] - np.polyval(np.polyfit(rows[:, 1], rows[:, 2], 1), rows[:, 1])


def _tiles(box: Box) -> Iterator[Box]:
    """`box`, and its copies side by side over the globe."""

    def spans(low: float, high: float, limit: float) -> list[tuple[float, float]]:
        side = high - low
        steps = range(ceil((-limit - low) / side), floor((limit - high) / side) + 1)
        return [(low + step * side, high + step * side) for step in steps]

    for longitude, latitude in product(spans(*box.longitude, 180), spans(*box.latitude, 90)):
        yield Box(longitude=longitude, latitude=latitude)
