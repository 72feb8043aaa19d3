"""Which sites lie in a gap of the data, and what a method should do about them.

A basis of low rank needs a more cautious fit there. It takes all that it cannot represent for independent
noise, though neighbours share most of it. Dense data then seem to fix the weights very precisely, and huge
weights that cancel at the data fit a little better than modest ones. In a gap they do not cancel.
"""

import math

import numpy as np
from scipy.spatial import cKDTree

from krigbench.arrays import Floats
from krigbench.errors import warn
from krigbench.numerics.neighbors.spacing import typical_spacing
from krigbench.prediction import Prediction

# In spacings of the data: a gap begins this far from the nearest datum, and is complete this far from it.
RIM, DEEP = 1.0, 2.0
# A gap is wide where the nearest datum is this many spacings away, and this share of the data's extent.
WIDE_SPACINGS, WIDE_SHARE = 5, 0.05


class Gaps:
    def __init__(self, points: Floats) -> None:
        self._tree, self.spacing = cKDTree(points, balanced_tree=False), typical_spacing(points)

    def share(self, points: Floats) -> Floats:
        """0 among the data, rising to 1 inside a gap."""
        distance = self._tree.query(points, distance_upper_bound=DEEP * self.spacing)[0]
        return np.clip((distance / self.spacing - RIM) / (DEEP - RIM), 0, 1)

    def warn_if_wide(self, points: Floats) -> None:
        """For a method that has no standard deviation with which to show how little it knows there."""
        reach = max(WIDE_SPACINGS * self.spacing, WIDE_SHARE * math.dist(self._tree.mins, self._tree.maxes))
        if count := np.isinf(self._tree.query(points, distance_upper_bound=reach)[0]).sum():
            warn(
                f"{count} of {len(points)} sites lie more than {reach:.3g} from any datum, where this method "
                "can do worse than the mean; 'vecchia' returns to the trend there, and gives intervals"
            )


def blend(usual: Prediction, cautious: Prediction, share: Floats) -> Prediction:
    """Move means and variances towards `cautious`, which holds only the sites whose share is positive."""
    rows = np.flatnonzero(share)

    def moments(prediction: Prediction) -> Floats:
        assert prediction.sd is not None and prediction.latent_sd is not None
        return np.array([prediction.mean, prediction.sd**2, prediction.latent_sd**2])

    mixed = moments(usual)
    mixed[:, rows] = (1 - share[rows]) * mixed[:, rows] + share[rows] * moments(cautious)
    return Prediction(mixed[0], *np.sqrt(mixed[1:]))
