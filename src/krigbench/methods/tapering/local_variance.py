"""Kriging variances given each site's nearest data only.

Near data screen far ones, and the taper cuts off the rest, so this upper bound is close.
"""

import numpy as np
from scipy.spatial import cKDTree

from krigbench.arrays import Floats, Ints
from krigbench.memory import require_memory
from krigbench.methods.tapering.covariance import TaperedCovariance
from krigbench.numerics.compiled.fast_exp import fast_exp
from krigbench.numerics.compiled.jit import kernel
from krigbench.threads import run_blocks, thread_count

# The matrices of one block should stay in the cache between being filled and being factored.
ENTRIES_PER_BLOCK = 200_000


def local_variances(tree: cKDTree, sites: Floats, covariance: TaperedCovariance, neighbors: int) -> Floats:
    """The variance of the noise-free field at each site."""
    size = neighbors + 1
    require_memory(24.0 * size**2 * thread_count(), "a site's neighbourhood", "lower sd_neighbors")
    shape = covariance.taper_range / covariance.range, covariance.nugget / covariance.variance

    def block(start: int, stop: int) -> Floats:
        here = sites[start:stop]
        nearest: Ints = tree.query(here, neighbors)[1].reshape(len(here), neighbors)
        offsets = np.zeros((len(here), 2, size))
        offsets[:, :, :-1] = (tree.data[nearest] - here[:, None]).transpose(0, 2, 1) / covariance.taper_range
        matrices = np.zeros((len(here), size, size))
        _fill_correlations(offsets, *shape, matrices)
        # With the site last, the last pivot is its conditional variance, plus the 1 that keeps it positive.
        matrices[:, -1, -1] = 2.0
        pivots = np.linalg.cholesky(matrices.transpose(0, 2, 1), upper=True)[:, -1, -1]
        return pivots.astype(np.float64) ** 2 - 1

    blocks = run_blocks(block, len(sites), 1 + ENTRIES_PER_BLOCK // size**2)
    return covariance.variance * np.concatenate(blocks)


@kernel
def _fill_correlations(offsets: Floats, decay: float, noise: float, matrices: Floats) -> None:
    """Lower triangles of the tapered correlation, with distances in units of the taper's range."""
    for site in range(len(offsets)):
        x, y = offsets[site, 0], offsets[site, 1]
        for i in range(len(x)):
            row, here_x, here_y = matrices[site, i], x[i], y[i]
            for j in range(i):
                distance = np.sqrt((x[j] - here_x) ** 2 + (y[j] - here_y) ** 2)
                inside = 1 - distance if distance < 1 else 0.0
                row[j] = fast_exp(-decay * distance) * (inside * inside) ** 2 * (1 + 4 * distance)
            row[i] = 1 + noise
