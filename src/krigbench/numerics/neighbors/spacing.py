"""Two measures of how far apart places lie."""

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats
from krigbench.training import first_of_each_place

SAMPLE = 5000


def distinct_places(points: Floats) -> Floats:
    """As `np.unique` along the rows, which is several times slower."""
    points = points[np.lexsort(points.T[::-1])]
    return points[first_of_each_place(points)]


def typical_spacing(points: Floats) -> float:
    """The side of the square that each place has to itself, judged from its tenth nearest neighbour."""
    return spacing_in(KDTree(distinct_places(points), balanced_tree=False))


def spacing_in(places: KDTree) -> float:
    """`typical_spacing`, from a tree of the `distinct_places`."""
    rank = min(10, places.n - 1)
    return float(np.median(_distances_to_neighbor(places, rank)) * np.sqrt(np.pi / rank))


def grid_step(places: Floats) -> float:
    """The lower quartile of the distance to the fourth neighbour, among distinct `places`.

    That is the step of a square grid with gaps, and near that of a grid as dense as scattered points.
    """
    distances = _distances_to_neighbor(KDTree(places, balanced_tree=False), min(4, len(places) - 1))
    return float(np.quantile(distances, 0.25))


def _distances_to_neighbor(places: KDTree, rank: int) -> Floats:
    return places.query(places.data[:: 1 + places.n // SAMPLE], k=[rank + 1])[0]
