"""The part of the field that a mesh misses, because it runs straight across each triangle."""

from collections.abc import Callable

import numpy as np
from scipy.special import k0

from krigbench.arrays import Floats
from krigbench.covariance import matern
from krigbench.methods.spde.precision import FORMS


def markov_semivariance(scaled: Floats) -> Floats:
    """Of the field that order 1.5 approaches on ever finer meshes, at a `variance` and a `range` of 1.

    Its spectrum, 1 / (k² + a)(k² + b), splits into two fractions, and each transforms to a Bessel function.
    """
    a, b, scale = FORMS[1.5]
    scaled = np.maximum(scaled, 1e-12)
    fall = np.log(a / b) / 2 - k0(np.sqrt(b) * scaled) + k0(np.sqrt(a) * scaled)
    return fall / (2 * np.pi * scale * (a - b))


def unresolved_variance(
    points: Floats, weights: Floats, variance: Floats, range_: Floats, order: float, absorbed: float
) -> Floats:
    """The variance of the field less its linear interpolant from three corners, which are `points`.

    The exponential field is rougher than the Markov field that stands for it. Up to `absorbed` of that
    roughness is in the fitted noise already, and is not counted again.
    """
    spokes = np.linalg.norm(points - np.einsum("nk,nkd->nd", weights, points)[:, None], axis=2)
    edges = np.linalg.norm(points - np.roll(points, 1, axis=1), axis=2)

    def error(semivariance: Callable[[Floats], Floats]) -> Floats:
        to_corners, between = (semivariance(lengths / range_[:, None]) for lengths in (spokes, edges))
        total = 2 * (weights * (to_corners - np.roll(weights, 1, axis=1) * between)).sum(axis=1)
        return np.where(weights.max(axis=1) < 1, variance * total, 0.0)

    whole = error(lambda scaled: 1 - matern(scaled, 1.0, order - 1))
    return np.maximum(error(markov_semivariance), whole - absorbed) if order == 1.5 and absorbed else whole
