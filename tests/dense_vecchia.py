"""Vecchia's approximation written the plain way, for the three methods that use it."""

import numpy as np
from scipy.spatial.distance import cdist


def scattered(count, seed=0, dimensions=2):
    """Points from west to east, and a draw of an exponential field with a nugget."""
    rng = np.random.default_rng(seed)
    points = rng.random((count, dimensions))
    points = points[points[:, 0].argsort()]
    return points, 5 + np.linalg.cholesky(2 * correlation(points, 0.3, 0.15)) @ rng.standard_normal(count)


def correlation(points, range_, ratio):
    return np.exp(-cdist(points, points) / range_) + ratio * np.eye(len(points))


def implied_correlation(points, order, count, range_, ratio):
    """The matrix under which each point depends only on its nearest predecessors in `order`."""
    full, distances = correlation(points, range_, ratio), cdist(points, points)
    root = np.eye(len(points))
    for position, row in enumerate(order):
        near = order[:position][distances[row, order[:position]].argsort()[:count]]
        weights = np.linalg.solve(full[np.ix_(near, near)], full[near, row])
        root[row, near] = -weights
        root[row] /= np.sqrt(full[row, row] - weights @ full[near, row])
    return np.linalg.inv(root.T @ root)


def local_kriging(points, design, values, implied, sites, site_design, count, range_, ratio):
    """Mean and noise-free variance, per unit of variance, from each site's nearest points."""
    weighted = np.linalg.solve(implied, design)
    trend_covariance = np.linalg.inv(design.T @ weighted)
    beta = trend_covariance @ weighted.T @ values
    rows = []
    for distances, own in zip(cdist(sites, points), site_design, strict=True):
        near = distances.argsort()[:count]
        cross = np.exp(-distances[near] / range_)
        weights = np.linalg.solve(correlation(points[near], range_, ratio), cross)
        rest = own - weights @ design[near]
        rows.append(
            (rest @ beta + weights @ values[near], 1 - weights @ cross + rest @ trend_covariance @ rest)
        )
    return np.transpose(rows)
