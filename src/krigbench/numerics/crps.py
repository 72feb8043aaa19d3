"""The continuous ranked probability score of normal predictions."""

import math
from collections.abc import Callable

import numpy as np

from krigbench.arrays import Floats

# Importing SciPy for this would double the time of each scoring job.
_erf = np.vectorize(math.erf, otypes=[float])
_TINY = np.finfo(float).tiny
# Of twice the standard normal density.
_LOG_PEAK = math.log(2 / math.pi) / 2


def crps(error: Floats, sd: Floats, erf: Callable[[Floats], Floats] = _erf) -> Floats:
    """Gneiting and Raftery (2007), Section 4.2. Where `sd` is 0 it takes its limit, the absolute error."""
    with np.errstate(over="ignore"):
        scaled = error / (2**0.5 * sd + _TINY)
        return error * erf(scaled) + sd * (np.exp(_LOG_PEAK - scaled**2) - math.pi**-0.5)


def mean_crps(errors: Floats, variances: Floats) -> float:
    """For the inner loops of methods, which have loaded SciPy anyway and need its faster `erf`."""
    from scipy.special import erf

    return float(crps(errors, np.sqrt(variances), erf).sum() / len(errors))
