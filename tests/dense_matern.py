"""Sums of anisotropic Matérn covariances written the plain way."""

import numpy as np

from krigbench.covariance import matern


def scale_covariance(
    first, second, variance, range, smoothness=0.5, anisotropy_ratio=1, anisotropy_angle=0, **_
):
    angle = np.radians(anisotropy_angle)
    steps = first[:, None] - second[None]
    along = steps @ [np.cos(angle), np.sin(angle)] / np.sqrt(anisotropy_ratio)
    across = steps @ [-np.sin(angle), np.cos(angle)] * np.sqrt(anisotropy_ratio)
    return variance * matern(np.hypot(along, across), range, smoothness)


def covariance(first, second, parameters):
    """From the `parameters` of a fitted `vecchia`, without the nugget."""
    scales = [parameters, *(parameters[key] for key in ("second_scale", "third_scale") if key in parameters)]
    return sum(scale_covariance(first, second, **scale) for scale in scales)


def draw(points, parameters, seed=0):
    matrix = covariance(points, points, parameters) + parameters["nugget"] * np.eye(len(points))
    return 5 + np.linalg.cholesky(matrix) @ np.random.default_rng(seed).standard_normal(len(points))


def conditional(points, values, sites, parameters, errors=0.0):
    """Mean and joint covariance of the noise-free field at `sites`, with an unknown constant mean."""
    matrix = covariance(points, points, parameters) + np.eye(len(points)) * (parameters["nugget"] + errors)
    cross, ones = covariance(points, sites, parameters), np.ones(len(points))
    weights, to_mean = np.linalg.solve(matrix, cross), np.linalg.solve(matrix, ones)
    rest = 1 - ones @ weights
    mean = values @ weights + rest * (to_mean @ values) / to_mean.sum()
    return mean, covariance(sites, sites, parameters) - cross.T @ weights + np.outer(
        rest, rest
    ) / to_mean.sum()
