"""Many zeros, as of dry rain gauges. Each says only that a normal field lies somewhere below the floor.

Expectation propagation (Minka 2001) puts in its place a value with a known error that says nearly the same.
Without it, a dry district would have an even chance of rain.
"""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from krigbench.methods.auto.outliers import other_neighbors
from krigbench.methods.auto.scales import SAMPLE, Scale
from krigbench.numerics.vecchia.kriging import Kriging

# The values settle in a few sweeps. The covariance keeps widening where most gauges are dry, so it gets
# a fixed number of fits, which errs towards the uncensored model.
FITS, SWEEPS = 4, 3
LEAST_SHRINKAGE = 0.01


def censored(scale: Scale) -> Scale:
    places, own = scale.places, scale.data
    dry = np.flatnonzero(places.data.values == 0)
    floor, near = own.values[dry[0]], other_neighbors(places.points, dry, places.graph.count)
    values, errors = own.values.copy(), np.zeros(len(own)) if own.errors is None else own.errors.copy()
    known, step = errors[dry], 1.0
    for _ in range(FITS):
        covariance = scale.plain.covariance
        for _ in range(SWEEPS):
            likelihood = places.likelihood(np.column_stack([own.design, values]), errors)
            kriging = Kriging(
                likelihood, covariance, likelihood.checked_sums(covariance, likelihood.sample(SAMPLE))
            )
            mean, latent = kriging.at(places.points[dry], own.design[dry], near)
            variance = np.maximum(latent, 1e-9 * covariance.variance) + covariance.nugget + known
            # The mean and variance of a normal that is cut off above (Rasmussen and Williams 2006, eq. 3.58).
            room = np.clip((floor - mean) / np.sqrt(variance), -30, 30)
            hazard = np.exp(-(room**2) / 2 - log_ndtr(room)) / np.sqrt(2 * np.pi)
            shrinkage = np.clip(hazard * (hazard + room), LEAST_SHRINKAGE, 1)
            values[dry] += step * (mean - np.sqrt(variance) * hazard / shrinkage - values[dry])
            errors[dry] += step * (known + variance * (1 / shrinkage - 1) - errors[dry])
            step = 0.5
        scale = replace(scale, latent=(values.copy(), errors.copy()))
    return scale
