"""Kriging variances given each site's nearest data only.

Near data screen far ones, and the taper cuts off the rest, so this upper bound is close.
"""

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from krigbench.arrays import Floats, Ints
from krigbench.memory import require_memory
from krigbench.methods.tapering.covariance import TaperedCovariance
from krigbench.numerics.compiled.fast_exp import fast_exp
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.kernel_blas import blas
from krigbench.threads import run_blocks, thread_count

SITES_PER_BLOCK = 256


def local_variances(tree: cKDTree, sites: Floats, covariance: TaperedCovariance, neighbors: int) -> Floats:
    """The variance of the noise-free field at each site."""
    size = neighbors + 1
    require_memory(
        8.0 * size * (size + 8 * SITES_PER_BLOCK) * thread_count(),
        "a site's neighbourhood",
        "lower sd_neighbors",
    )
    shape = covariance.taper_range / covariance.range, covariance.nugget / covariance.variance

    def block(start: int, stop: int) -> Floats:
        here = sites[start:stop]
        nearest: Ints = tree.query(here, neighbors)[1].reshape(len(here), neighbors)
        offsets = np.zeros((len(here), 2, size))
        offsets[:, :, :-1] = (tree.data[nearest] - here[:, None]).transpose(0, 2, 1) / covariance.taper_range
        found = np.empty(len(here))
        _variances(offsets, *shape, np.empty((size, size)), found, *blas(np.float64, "potrf"))
        return found

    shares = np.concatenate(run_blocks(block, len(sites), SITES_PER_BLOCK))
    if np.isnan(shares).any():
        raise np.linalg.LinAlgError("the covariance of the data near a site is not positive definite")
    return covariance.variance * shares


@kernel
def _variances(
    offsets: Floats,
    decay: float,
    noise: float,
    matrix: Floats,
    found: Floats,
    sizes: Any,
    _: Any,
    letters: Any,
    potrf: Any,
) -> None:
    """Distances are in units of the taper's range. A failed factorisation gives NaN."""
    sizes[0] = size = len(matrix)
    for site in range(len(offsets)):
        x, y = offsets[site, 0], offsets[site, 1]
        for i in range(size):
            # What follows the diagonal in a row is a column of Fortran's lower triangle.
            row, later_x, later_y, here_x, here_y = matrix[i, i:], x[i:], y[i:], x[i], y[i]
            for j in range(size - i):
                distance = np.sqrt((later_x[j] - here_x) ** 2 + (later_y[j] - here_y) ** 2)
                inside = 1 - distance if distance < 1 else 0.0
                row[j] = fast_exp(-decay * distance) * (inside * inside) ** 2 * (1 + 4 * distance)
            row[0] = 1 + noise
        # With the site last, the last pivot is its conditional variance, plus the 1 that keeps it positive.
        matrix[-1, -1] = 2.0
        potrf(
            letters.ctypes.data,
            sizes.ctypes.data,
            matrix.ctypes.data,
            sizes.ctypes.data,
            sizes.ctypes.data + 4,
        )
        found[site] = np.nan if sizes[1] else matrix[-1, -1] ** 2 - 1
