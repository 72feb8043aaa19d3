"""How far points lie from the nearest of some others."""

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats
from krigbench.geometry import EARTH_RADIUS_KM, unit_vectors


def distance_to(data: Floats, points: Floats, on_sphere: bool) -> Floats:
    """In the units of the coordinates, or on the sphere in kilometres along it."""
    if not on_sphere:
        return KDTree(data, balanced_tree=False).query(points)[0]
    chords = distance_to(unit_vectors(data), unit_vectors(points), False)
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
