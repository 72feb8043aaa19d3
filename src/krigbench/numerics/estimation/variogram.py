"""Binned semivariograms of scattered points, and the noise variance that they imply."""

from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.neighbors.spacing import typical_spacing
from krigbench.threads import run_blocks

ROWS_PER_BLOCK = 4096


@dataclass(frozen=True)
class Semivariogram:
    """The mean distance, the semivariance and the number of pairs of each bin that holds any."""

    distance: Floats
    semivariance: Floats
    pairs: Ints


def semivariogram(
    points: Floats,
    values: Floats,
    width: float,
    bins: int,
    *,
    robust: bool = False,
    cutoff: float = np.inf,
    cone: tuple[float, float] | None = None,
) -> Semivariogram:
    """Half the mean squared difference of all pairs of 2-D or 3-D points, in bins closed on the right.

    `robust` takes the estimator of Cressie and Hawkins (1980) instead. No pair is stored, and the time
    is in proportion to the pairs within `width * bins` of each other along the longest axis.
    `cutoff` may cut the last bin short. `cone` keeps the pairs along a direction, in degrees anticlockwise
    from the first axis, and then the degrees by which they may miss it.
    """
    longest_first = np.argsort(-np.ptp(points, axis=0))
    order = np.argsort(points[:, longest_first[0]], kind="stable")
    axes = np.zeros((3, len(points)))
    # Bins are a hair wide, so that rounding cannot scatter a grid's pairs to both sides of an edge.
    unit = width * (1 + 1e-7)
    axes[: points.shape[1]] = (points - points.min(axis=0))[order].T[longest_first] / unit
    angle, tolerance = np.radians(cone or (0, 90))
    along, across = np.zeros((2, 3))
    along[: points.shape[1]] = np.array([np.cos(angle), np.sin(angle), 0])[longest_first]
    across[: points.shape[1]] = np.array([-np.sin(angle), np.cos(angle), 0])[longest_first]
    # A pair is in the cone if its step has a larger product with the first of these than with the second.
    sides = np.array([np.sin(tolerance) * (1 + 1e-9) * along, max(np.cos(tolerance) - 1e-9, 0) * across])
    reach, ordered = float(min(bins, cutoff / width)), values[order].astype(float)
    blocks = run_blocks(_pair_sums, len(points), ROWS_PER_BLOCK, axes, ordered, bins, reach, sides)
    sums = np.sum(blocks, axis=0)
    pairs, distances, squares, roots = sums[sums[:, 0] > 0].T
    twice = (roots / pairs) ** 4 / (0.457 + 0.494 / pairs) if robust else squares / pairs
    return Semivariogram(unit * distances / pairs, twice / 2, pairs.astype(np.intp))


def nugget_by_extrapolation(
    points: Floats, residuals: Floats, width: float | None = None, *, most_bins: int = 4
) -> float:
    """The noise variance, where a line through the first bins of the robust semivariogram meets zero.

    The method is that of Kang et al. (2009). The line takes two bins, and one more for as long as its
    intercept is not positive; past `most_bins` the answer is 0. It may not slope down, nor start above
    the variance of the residuals. `width` defaults to the typical spacing of the points.
    """
    found = semivariogram(points, residuals, width or typical_spacing(points), most_bins, robust=True)
    for count in range(2, len(found.pairs) + 1):
        distance, semivariance = found.distance[:count], found.semivariance[:count]
        centred = distance - distance.mean()
        slope = max(centred @ semivariance / (centred @ centred), 0.0)
        intercept = semivariance.mean() - slope * distance.mean()
        if intercept > 0:
            return float(min(intercept, residuals.var()))
    return 0.0


@kernel
def _pair_sums(
    start: int, stop: int, axes: Floats, values: Floats, bins: int, reach: float, sides: Floats
) -> Floats:
    """Sums by bin of 1, the distance, the squared difference and the root of the absolute difference."""
    sums, directed = np.zeros((bins, 4)), sides[1].any()
    for i in range(start, stop):
        for j in range(i + 1, len(values)):
            x, y, z = axes[0, j] - axes[0, i], axes[1, j] - axes[1, i], axes[2, j] - axes[2, i]
            if x >= reach:
                break
            squared = x**2 + y**2 + z**2
            if squared < reach * reach:
                if directed:
                    along = x * sides[0, 0] + y * sides[0, 1] + z * sides[0, 2]
                    if abs(along) < abs(x * sides[1, 0] + y * sides[1, 1] + z * sides[1, 2]):
                        continue
                distance = np.sqrt(squared)
                difference = abs(values[j] - values[i])
                k = min(int(distance), bins - 1)
                sums[k, 0] += 1.0
                sums[k, 1] += distance
                sums[k, 2] += difference * difference
                sums[k, 3] += np.sqrt(difference)
    return sums
