"""The geometric median of the subset posteriors, and quantiles of the mixture that it gives."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, warn
from krigbench.threads import parallel_map

WEIGHT_TOLERANCE = 1e-8
MOST_ITERATIONS = 10_000
LEVEL_TOLERANCE = 1e-9
MOST_STEPS = 60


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
    """A quantile of each column's mixture of normals.

    It lies between those of the components. Newton's method finds it, and bisection where a step would
    leave the bracket or has not halved the miss.
    """
    own = means + ndtri(level) * sds
    found, lower, upper = weights @ own, own.min(axis=0), own.max(axis=0)
    left, missed = np.flatnonzero(lower < upper), np.full(len(found), np.inf)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for _ in range(MOST_STEPS):
            at, spreads = found[left], sds[:, left]
            standard = (at - means[:, left]) / spreads
            miss = weights @ ndtr(standard) - level
            density = weights @ (np.exp(-0.5 * standard**2) / spreads) / np.sqrt(2 * np.pi)
            lower[left], upper[left] = np.where(miss < 0, (at, upper[left]), (lower[left], at))
            newton, done = at - miss / density, np.abs(miss) <= LEVEL_TOLERANCE
            trusted = (lower[left] < newton) & (newton < upper[left]) & (2 * np.abs(miss) < missed[left])
            found[left] = np.where(done, at, np.where(trusted, newton, (lower[left] + upper[left]) / 2))
            missed[left], left = np.abs(miss), left[~done]
            if len(left) == 0:
                break
    return found
