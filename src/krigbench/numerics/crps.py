"""The continuous ranked probability score of normal predictions."""

import math
from collections.abc import Callable

import numpy as np

from krigbench.arrays import Floats

# Importing SciPy for this would double the time of each scoring job.
_erf = np.vectorize(math.erf, otypes=[float])


def crps(error: Floats, sd: Floats, erf: Callable[[Floats], Floats] = _erf) -> Floats:
    """Gneiting and Raftery (2007), Section 4.2. Where `sd` is 0 it takes its limit, the absolute error."""
    with np.errstate(over="ignore"):
        scaled = error / np.maximum(2**0.5 * sd, np.finfo(float).tiny)
        return error * erf(scaled) + sd * (2**0.5 * np.exp(-(scaled**2)) - 1) / np.pi**0.5


def mean_crps(errors: Floats, variances: Floats) -> float:
    """For the inner loops of methods, which have loaded SciPy anyway and need its faster `erf`."""
    from scipy.special import erf

    return float(np.mean(crps(errors, np.sqrt(variances), erf)))
