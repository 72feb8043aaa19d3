"""Dense algebra in single precision, which is twice as fast, for matrices that are well conditioned."""

from contextlib import suppress

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.linalg.dense import Factor

# For fewer points, single precision would not repay the compiling of its kernel.
SINGLE_ABOVE = 1000
# Rounding then costs a pivot, and so a kriging variance, about a part in ten thousand at most.
LEAST_PIVOT = 1e-3
LARGEST_LIKELIHOOD_ERROR = 0.02


def quick_factor(points: Floats, columns: Floats, range_: float, ratio: float) -> Factor:
    """In single precision if the pivots show that to be harmless, and otherwise in double.

    Call it where BLAS is serial, or the result will show the thread count in its sixth digit.
    """
    if len(points) <= SINGLE_ABOVE:
        return Factor(points, columns, range_, ratio)
    with suppress(np.linalg.LinAlgError):
        factor = Factor(points, columns, range_, ratio, np.float32)
        pivots = factor.lower.diagonal() ** 2
        # Errors E in R move the log-likelihood by wᵀEw / 2, where w = R⁻¹y has a square of about tr R⁻¹.
        error = np.finfo(np.float32).eps * np.sum(1 / pivots)
        if pivots.min() >= LEAST_PIVOT and error <= LARGEST_LIKELIHOOD_ERROR:
            return factor
        del factor
    return Factor(points, columns, range_, ratio)
