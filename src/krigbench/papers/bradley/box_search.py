"""Chooses where the stand-in for a small region lies, from variograms that hold no validation value.

AIRS observations are mostly noise, and a few dozen from an arbitrary box give a predictor nothing to find.
"""

from collections.abc import Iterator
from itertools import product
from math import ceil, floor

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.estimation.variogram import semivariogram
from krigbench.papers.bradley.schema import AirsRegion, Box

# Pairs within this distance are near. It is about twice the spacing of the training rows of region 1.
NEAR_DEGREES = 4.2


def box_with_signal(region: AirsRegion, rows: Floats) -> Box:
    """The copy of the region's box in which the training rows and the spare rows both show most signal.

    The best of many small variograms is often best by chance. The spare rows, which the thinning leaves out
    of the split, are a second and larger sample, so a box is judged by the weaker of the two.
    """

    def signal(box: Box) -> float:
        train, _, spare = np.split(shuffled(region, box, rows), [region.rows, region.rows + region.sites])
        if len(spare) < 2 * region.rows:
            return -np.inf
        return min(spatial_share(train), spatial_share(spare))

    return max(_tiles(region.box), key=signal)


def shuffled(region: AirsRegion, box: Box, rows: Floats) -> Floats:
    """The rows in `box`: training rows first, then validation rows, then the spare ones."""
    return np.random.default_rng(region.seed).permutation(rows[box.holds(rows)])


def spatial_share(rows: Floats) -> float:
    """How far the semivariance of near pairs lies below the variance, as a share of it."""
    residuals = residuals_from_latitude(rows)
    found = semivariogram(rows[:, :2], residuals, NEAR_DEGREES, 1).semivariance
    return float(1 - found[0] / residuals.var()) if len(found) else 0.0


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
