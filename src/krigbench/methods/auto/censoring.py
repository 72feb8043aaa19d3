"""Many zeros, as of dry rain gauges. Each says only that a normal field lies somewhere below the floor.

Expectation propagation (Minka 2001) puts in its place a value with a known error that says nearly the same.
Without it, a dry district would have an even chance of rain.
"""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri

from krigbench.arrays import Floats
from krigbench.methods.auto.scales import SAMPLE, Scale
from krigbench.numerics.neighbors.search import NeighborSearch
from krigbench.numerics.vecchia.kriging import Kriging

# Both the values and the covariance start near where they settle, so a few rounds serve.
FITS, SWEEPS = 3, 3
LEAST_SHRINKAGE = 0.01


def censored(scale: Scale) -> Scale:
    places, own, is_dry = scale.places, scale.data, scale.places.data.values == 0
    dry = np.flatnonzero(is_dry)
    floor, near = (
        own.values[dry[0]],
        NeighborSearch(places.points).others(places.points, dry, places.graph.count),
    )
    values, errors = own.values.copy(), np.zeros(len(own)) if own.errors is None else own.errors.copy()
    known = errors[dry]
    # The start is the normal law with as many zeros, and the same mean above them.
    room = ndtri(is_dry.mean())
    sd = (values[~is_dry].mean() - floor) / (_hazard(-room) - room)
    values[dry], errors[dry] = _stand_ins(floor, floor - room * sd, sd**2, known)
    for _ in range(FITS):
        covariance = replace(scale, latent=(values, errors)).plain.covariance
        for _ in range(SWEEPS):
            likelihood = places.likelihood(np.column_stack([own.design, values]), errors)
            sums = likelihood.checked_sums(covariance, likelihood.sample(SAMPLE))
            mean, latent = Kriging(likelihood, covariance, sums).at(places.points[dry], own.design[dry], near)
            variance = np.maximum(latent, 1e-9 * covariance.variance) + covariance.nugget
            # Half a step, since neighbours all move at once.
            aims = _stand_ins(floor, mean, variance, known)
            values[dry], errors[dry] = (values[dry] + aims[0]) / 2, (errors[dry] + aims[1]) / 2
    return replace(scale, latent=(values, errors))


def _stand_ins(floor: float, mean: Floats, variance: Floats, known: Floats) -> Floats:
    """Values and error variances that change a normal law as cutting it off above `floor` does.

    Rasmussen and Williams (2006), equations 3.58 and 3.59.
    """
    sd = np.sqrt(variance + known)
    hazard = _hazard(room := np.clip((floor - mean) / sd, -30, 30))
    shrinkage = np.clip(hazard * (hazard + room), LEAST_SHRINKAGE, 1)
    return np.array([mean - sd * hazard / shrinkage, known + sd**2 * (1 / shrinkage - 1)])


def _hazard(score: Floats) -> Floats:
    return np.exp(-(score**2) / 2 - log_ndtr(score)) / np.sqrt(2 * np.pi)
