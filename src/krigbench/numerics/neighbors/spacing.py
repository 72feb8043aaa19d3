"""Two measures of how far apart places lie."""

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats

SAMPLE = 5000


def typical_spacing(points: Floats) -> float:
    """The side of the square that each place has to itself, judged from its tenth nearest neighbour."""
    places = np.unique(points, axis=0)
    rank = min(10, len(places) - 1)
    return float(np.median(_distances_to_neighbor(places, rank)) * np.sqrt(np.pi / rank))


def grid_step(places: Floats) -> float:
    """The lower quartile of the distance to the fourth neighbour, among distinct `places`.

    That is the step of a square grid with gaps, and near that of a grid as dense as scattered points.
    """
    return float(np.quantile(_distances_to_neighbor(places, min(4, len(places) - 1)), 0.25))


def _distances_to_neighbor(places: Floats, rank: int) -> Floats:
    sample = places[:: 1 + len(places) // SAMPLE]
    return KDTree(places, balanced_tree=False).query(sample, k=[rank + 1])[0]
