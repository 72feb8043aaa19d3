"""The geometric median of the subset posteriors, and quantiles of the mixture that it gives."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, warn
from krigbench.threads import parallel_map

WEIGHT_TOLERANCE = 1e-8
MOST_ITERATIONS = 10_000
HALVINGS = 30


def inner_products(atoms: Floats, weights: Floats, decay: float) -> Floats:
    """The mean kernel between each two posteriors. `atoms` is (posteriors, atoms, parameters)."""
    everything = atoms.reshape(-1, atoms.shape[2])

    def row(index: int) -> Floats:
        kernel = np.exp(-decay * cdist(atoms[index], everything, "sqeuclidean"))
        return ((weights[index] @ kernel).reshape(weights.shape) * weights).sum(axis=1)

    return np.array(parallel_map(row, range(len(atoms))))


def weiszfeld(products: Floats) -> tuple[Floats, int]:
    """Weights of the mixture with the least total distance to the posteriors, and the iterations taken.

    Heaton et al. (2019), equation 16.
    """
    weights = np.full(len(products), 1 / len(products))
    for iteration in range(1, MOST_ITERATIONS + 1):
        shared = products @ weights
        # The floor is this difference's rounding, and matters only if the median is one of the posteriors.
        distances = np.sqrt(np.maximum(products.diagonal() - 2 * shared + weights @ shared, 1e-15))
        previous, weights = weights, 1 / distances / np.sum(1 / distances)
        if np.abs(weights - previous).max() < WEIGHT_TOLERANCE:
            return weights, iteration
    warn(f"the geometric median had not settled after {MOST_ITERATIONS} iterations", ConvergenceWarning)
    return weights, MOST_ITERATIONS


def mixture_quantile(level: float, weights: Floats, means: Floats, sds: Floats) -> Floats:
    """A quantile of each column's mixture of normals, by bisection between those of its components."""
    own = means + ndtri(level) * sds
    lower, upper = own.min(axis=0), own.max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(HALVINGS if len(weights) > 1 else 0):
            middle = (lower + upper) / 2
            short = weights @ ndtr((middle - means) / sds) < level
            lower, upper = np.where(short, middle, lower), np.where(short, upper, middle)
    return (lower + upper) / 2
