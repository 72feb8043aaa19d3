"""The real elevation grid that Matplotlib ships, which gives the demo data with no download."""

import numpy as np
from matplotlib import cbook

from krigbench.arrays import Floats


def sample_elevations(stride: int) -> tuple[Floats, tuple[float, float], tuple[float, float]]:
    """Metres at every `stride`-th cell, indexed [x, y], with the grid's origin and step in degrees."""
    with np.load(str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as sample:
        # The file's rows run north to south.
        image = sample["elevation"][::-1].T[::stride, ::stride].astype(float)
        origin = float(sample["xmin"]), float(min(sample["ymin"], sample["ymax"]))
        return image, origin, (stride * float(sample["dx"]), stride * float(sample["dy"]))
