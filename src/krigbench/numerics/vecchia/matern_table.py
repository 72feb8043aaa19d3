"""The Matérn correlation as a table of cubics, which a kernel reads in place of a Bessel function.

The argument is the squared scaled distance. Its exponent and first `FRACTION_BITS` bits pick the row, so rows
are evenly spaced in the logarithm, and a look-up needs neither a logarithm nor a square root.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gamma, kv

from krigbench.arrays import Floats
from krigbench.numerics.compiled.lanes import Value, at_least, at_most, polynomial
from krigbench.numerics.compiled.tracing import Array

FRACTION_BITS = 5
LOWEST_POWER, HIGHEST_POWER = -70, 14
SHIFT = 52 - FRACTION_BITS
# Row 0 serves all that is below the table, and the last row all that is above it.
FIRST_KEY = ((1023 + LOWEST_POWER) << FRACTION_BITS) - 1
_KEYS = FIRST_KEY + 1 + np.arange(((HIGHEST_POWER - LOWEST_POWER) << FRACTION_BITS) + 1, dtype=np.int64)
_NODES = (_KEYS << SHIFT).view(np.float64)
_STEP = 1e-4
_EXPONENT, _ONE = 0x7FF << 52, 1023 << 52
VALUE, BY_SMOOTHNESS = range(2)


@lru_cache(maxsize=16)
def matern_table(smoothness: float, with_smoothness_slope: bool) -> Floats:
    """Shape (2, rows, 4): cubics in the position within a row, from 0 to 1, good to about 1e-9.

    They give the correlation, and its derivative in log(smoothness).
    """
    table = np.zeros((2, len(_NODES) + 1, 4))
    table[VALUE, 0, 0] = 1.0
    table[VALUE, 1:-1] = _cubics(smoothness)
    if with_smoothness_slope:
        above, below = (_cubics(smoothness * np.exp(step)) for step in (_STEP, -_STEP))
        table[BY_SMOOTHNESS, 1:-1] = (above - below) / (2 * _STEP)
    return table


def look_up(tables: Array, table: Value, part: int, squared: Value) -> tuple[Value, Value]:
    """Inside a kernel: one `part` of one of the stacked `tables`, and its derivative in the argument."""
    bits, rows = squared.reinterpreted(), len(_NODES) + 1
    row = at_most(at_least((bits >> SHIFT) - FIRST_KEY, 0), rows - 1)
    cubic = tables.run(4 * (row + (2 * table + part) * rows), 4)
    position = ((bits & ((1 << SHIFT) - 1)) << FRACTION_BITS | _ONE).reinterpreted() - 1.0
    slope = polynomial([cubic[power] * (power << FRACTION_BITS) for power in (1, 2, 3)], position)
    # The second factor is one over the power of two that is below the argument.
    return polynomial(cubic, position), slope * (2 * _ONE - (bits & _EXPONENT)).reinterpreted()


def _cubics(smoothness: float) -> Floats:
    """Hermite's, using d/dh of h^ν K_ν(h) = -h^ν K_(ν-1)(h)."""
    distance, width = np.sqrt(_NODES), np.diff(_NODES)
    factor = 2 ** (1 - smoothness) / gamma(smoothness) * distance**smoothness
    value = factor * kv(smoothness, distance)
    slope = -factor * kv(smoothness - 1, distance) / (2 * distance)
    rise, left, right = np.diff(value), slope[:-1] * width, slope[1:] * width
    return np.column_stack([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
