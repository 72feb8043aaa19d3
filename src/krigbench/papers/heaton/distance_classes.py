"""Scores by distance to the nearest observation, as in Figures 2 and 3 of Heaton et al. (2019)."""

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats, Ints


def distance_classes(train: Floats, sites: Floats, count: int = 5) -> tuple[Ints, Floats]:
    """Each site's class, and the edges. Classes have equal widths and are closed on the right."""
    distance = KDTree(train).query(sites)[0]
    edges = np.linspace(distance.min(), distance.max(), count + 1)
    return np.searchsorted(edges[1:-1], distance, side="left"), edges
