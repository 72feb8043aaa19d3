"""A check for spatial structure, for methods that have no nugget to compare with a variance."""

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats

NEIGHBORS = 4
ENOUGH_POINTS = 5000


def neighbor_correlation(points: Floats, residuals: Floats) -> float:
    """One less the semivariance between nearest neighbours, as a share of the variance."""
    rows = np.arange(0, len(points), max(1, len(points) // ENOUGH_POINTS))
    _, near = KDTree(points).query(points[rows], min(NEIGHBORS + 1, len(points)))
    squares = (residuals[near] - residuals[rows, None]) ** 2
    return float(1 - squares[near != rows[:, None]].mean() / (2 * residuals.var()))
