"""The Matérn correlation as a table of cubics, which a kernel reads in place of a Bessel function.

The argument is the squared scaled distance. Its exponent and first `FRACTION_BITS` bits pick the row, so rows
are evenly spaced in the logarithm, and a look-up needs neither a logarithm nor a square root.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gamma, kv

from krigbench.arrays import Floats

FRACTION_BITS = 5
LOWEST_POWER, HIGHEST_POWER = -70, 14
SHIFT = 52 - FRACTION_BITS
# Row 0 serves all that is below the table, and the last row all that is above it.
FIRST_KEY = ((1023 + LOWEST_POWER) << FRACTION_BITS) - 1
_KEYS = FIRST_KEY + 1 + np.arange(((HIGHEST_POWER - LOWEST_POWER) << FRACTION_BITS) + 1, dtype=np.int64)
_NODES = (_KEYS << SHIFT).view(np.float64)
_STEP = 1e-4
VALUE, BY_ARGUMENT, BY_SMOOTHNESS = range(3)


@lru_cache(maxsize=16)
def matern_table(smoothness: float, with_smoothness_slope: bool) -> Floats:
    """Shape (3, rows, 4): cubics in the position within a row, from 0 to 1, good to about 1e-9.

    They give the correlation, its derivative in the argument, and its derivative in log(smoothness).
    """
    table = np.zeros((3, len(_NODES) + 1, 4))
    table[VALUE, 0, 0] = 1.0
    table[VALUE, 1:-1] = cubics = _cubics(smoothness)
    table[BY_ARGUMENT, 1:-1, :3] = cubics[:, 1:] * [1, 2, 3] / np.diff(_NODES)[:, None]
    if with_smoothness_slope:
        above, below = (_cubics(smoothness * np.exp(step)) for step in (_STEP, -_STEP))
        table[BY_SMOOTHNESS, 1:-1] = (above - below) / (2 * _STEP)
    return table


def _cubics(smoothness: float) -> Floats:
    """Hermite's, using d/dh of h^ν K_ν(h) = -h^ν K_(ν-1)(h)."""
    distance, width = np.sqrt(_NODES), np.diff(_NODES)
    factor = 2 ** (1 - smoothness) / gamma(smoothness) * distance**smoothness
    value = factor * kv(smoothness, distance)
    slope = -factor * kv(smoothness - 1, distance) / (2 * distance)
    rise, left, right = np.diff(value), slope[:-1] * width, slope[1:] * width
    return np.column_stack([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
