"""The axes along which a covariance's ellipse is measured."""

import numpy as np

from krigbench.arrays import Floats
from krigbench.geometry import EARTH_RADIUS_KM
from krigbench.training import Sites


def solid_points(sites: Sites) -> Floats:
    """(n, 3) points whose first two axes are x and y, or east and north at the centre of the data."""
    if sites.frame is None:
        return np.column_stack([sites.coords, np.zeros(len(sites))])
    return EARTH_RADIUS_KM * sites.frame.east_north_up(sites.coords)


def has_compass(sites: Sites) -> bool:
    """Whether a direction means the same all over the data, as it does not on the whole globe."""
    return sites.frame is None or sites.frame.regional
