"""Correlation functions of distance."""

import numpy as np
from scipy.special import gamma, kv

from krigbench.arrays import Floats


def exponential(distance: Floats, range_: float) -> Floats:
    return np.exp(distance * (-1.0 / range_))


def matern(distance: Floats, range_: float, smoothness: float) -> Floats:
    """Matérn correlation of `distance / range_`, which is `exponential` at smoothness 1/2."""
    if smoothness == 0.5:
        return exponential(distance, range_)
    scaled = np.maximum(distance / range_, 1e-30)
    return 2 ** (1 - smoothness) / gamma(smoothness) * scaled**smoothness * kv(smoothness, scaled)
