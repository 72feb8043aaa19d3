"""Kriging and likelihoods written the plain way, for methods to be tested against."""

import numpy as np


def universal_kriging(covariance, cross, site_variance, design, site_design, values):
    """Mean and latent variance. `covariance` includes the nugget; `cross` is (n, sites)."""
    columns = design.shape[1]
    system = np.block([[covariance, design], [design.T, np.zeros((columns, columns))]])
    right = np.vstack([cross, site_design.T])
    weights = np.linalg.solve(system, right)
    return weights[: len(values)].T @ values, site_variance - np.sum(weights * right, axis=0)


def gls(covariance, design, values):
    weighted = np.linalg.solve(covariance, design)
    return np.linalg.solve(design.T @ weighted, weighted.T @ values)


def log_likelihood(covariance, design, values):
    """The Gaussian log-likelihood at the generalised least-squares trend."""
    residual = values - design @ gls(covariance, design, values)
    form = residual @ np.linalg.solve(covariance, residual)
    return -0.5 * (len(values) * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1] + form)
