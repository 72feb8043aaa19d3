"""Folds whose held-out places lie as far from the rest of the data as the sites lie from all of it.

This follows the idea of k-fold nearest neighbour distance matching (Linnenbrink et al. 2024): deal out
clusters of many sizes, and keep the size whose distances are nearest to the sites', by Wasserstein's measure.
"""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import KDTree

from krigbench.arrays import Floats, Ints
from krigbench.numerics.neighbors.distances import distance_to

MOST_CLUSTERS = 4096
# Enough points to place the clusters' centres, and to show a distribution of distances.
SAMPLE = 10_000
LEVELS = np.linspace(0.025, 0.975, 39)


def matched(points: Floats, sites: Floats, folds: int, rng: np.random.Generator) -> Ints:
    """The fold of each of the distinct `points`."""
    wanted = np.quantile(distance_to(points, sites[_some(len(sites), rng)], False), LEVELS)
    probes = _some(len(points), rng)
    centres = _far_apart(points[probes], min(len(probes), max(MOST_CLUSTERS, folds)))
    # Ward's method merges the centres into compact clusters, and keeps natural ones whole.
    tree, centre_of = linkage(centres, "ward"), KDTree(centres).query(points)[1]
    candidates = [rng.permutation(len(points)) % folds]
    # A large dataset gets fewer sizes, since each costs a search of it for every fold.
    for count in np.unique(np.geomspace(folds, len(centres), 24 if len(points) <= SAMPLE else 8).round()):
        fold = _dealt(fcluster(tree, count, "maxclust")[centre_of] - 1, folds, rng)
        sizes = np.bincount(fold, minlength=folds)
        if sizes.min() > 0 and sizes.max() <= 1.5 * len(points) / folds:
            candidates.append(fold)

    def mismatch(fold: Ints) -> float:
        # A few folds show what all are like.
        found = [
            distance_to(points[fold != k], points[probes[fold[probes] == k]], False) for k in range(folds)[:5]
        ]
        return float(np.abs(np.quantile(np.concatenate(found), LEVELS) - wanted).mean())

    return min(candidates, key=mismatch)


def _some(count: int, rng: np.random.Generator) -> Ints:
    return rng.permutation(count)[:SAMPLE]


def _far_apart(points: Floats, count: int) -> Floats:
    """Each is the farthest from those before it, so that they cover all the points evenly."""
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, np.square(points - points[chosen[-1]]).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    return points[chosen]


def _dealt(cluster: Ints, folds: int, rng: np.random.Generator) -> Ints:
    """Clusters in a random order, each to the fold that is smallest so far."""
    sizes, totals = np.bincount(cluster), np.zeros(folds)
    fold = np.zeros(len(sizes), np.intp)
    for each in rng.permutation(len(sizes)):
        fold[each] = totals.argmin()
        totals[fold[each]] += sizes[each]
    return fold[cluster]
