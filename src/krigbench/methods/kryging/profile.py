"""The paper's profile objective, with its gradient and trust-region iteration."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gamma, kv

from krigbench.arrays import Floats
from krigbench.covariance import matern
from krigbench.methods.kryging.embedding import even_transform, positive_embedding
from krigbench.methods.kryging.golub_kahan import dot
from krigbench.methods.kryging.solver import Problem, Solver
from krigbench.methods.kryging.toeplitz import Toeplitz
from krigbench.numerics.grids.grid import Grid

Objective = Callable[[Floats], tuple[float, Floats]]

GRADIENT_TOLERANCE = 1e-3
# The default of MATLAB's fminunc, which the paper uses.
STEP_TOLERANCE = 1e-6


def matern_slope(distance: Floats, range_: float, smoothness: float) -> Floats:
    """The derivative of `matern` in the logarithm of the range."""
    scaled = np.maximum(distance / range_, 1e-30)
    if smoothness == 0.5:
        return scaled * np.exp(-scaled)
    return 2 ** (1 - smoothness) / gamma(smoothness) * scaled ** (smoothness + 1) * kv(smoothness - 1, scaled)


def log_determinant(grid: Grid, range_: float, smoothness: float) -> tuple[float, float]:
    """The circulant approximation of log det Σ (Section 3.3), and its derivative in the log range (A.9).

    On the paper's torus of 2n - 1 cells an axis, a quadrant of frequencies has one for each cell of the
    grid. On an enlarged torus the quadrant's mean stands in for theirs.
    """
    across, up = grid.shape
    correlation = partial(matern, range_=range_, smoothness=smoothness)
    embedding = positive_embedding(correlation, grid, (2 * across - 1, 2 * up - 1))
    quadrant = tuple(slice((count + 1) // 2) for count in embedding.torus)
    eigenvalues = embedding.eigenvalues[quadrant]
    if eigenvalues.min() <= 0:
        raise np.linalg.LinAlgError("the correlation of the latent grid is singular; lower the smoothness")
    slopes = even_transform(matern_slope(embedding.distances, range_, smoothness), embedding.torus)[quadrant]
    return across * up * float(np.log(eigenvalues).mean()), across * up * float((slopes / eigenvalues).mean())


def profile_objective(
    problem: Problem, design: Floats, values: Floats, smoothness: float, theta: Floats
) -> tuple[float, Floats]:
    """Minus the profile log-likelihood (3.10) and its gradient (A.7), for a problem with a known trend.

    `theta` holds the logarithms of the variance, the range and the nugget, and then β. The gradient is
    exact once the solve has converged, for the field then contributes nothing to it.
    """
    variance, range_, nugget = np.exp(theta[:3]).tolist()
    grid, centred = problem.grid, values - design @ theta[3:]
    solution = Solver(problem, partial(matern, range_=range_, smoothness=smoothness), nugget / variance)(
        centred
    )
    weights, misfit = solution.weights, centred - problem.mapping @ solution.field
    strips = problem.double.strips
    laid_out = strips.lay_out(weights)
    slope = Toeplitz(matern_slope(problem.distances, range_, smoothness), strips)
    determinant, determinant_slope = log_determinant(grid, range_, smoothness)

    field_form, misfit_form = weights @ solution.field / variance, misfit @ misfit / nugget
    value = len(weights) * theta[0] + determinant + field_form + len(values) * theta[2] + misfit_form
    gradient = np.r_[
        len(weights) - field_form,
        determinant_slope - dot(laid_out, slope(laid_out)) / variance,
        len(values) - misfit_form,
        -2 * design.T @ misfit / nugget,
    ]
    return float(value) / 2, gradient / 2


def trust_region(objective: Objective, start: Floats, max_iterations: int) -> tuple[Floats, int, float]:
    """Minimise with the gradient's outer product for a Hessian (Section 3.4).

    The model gᵀs + (gᵀs)² / 2 is least at gᵀs = -1. So a step is at most 1 / |g| long and gains about one
    unit, however far the objective could fall. Where a truncated solve errs by more than that, steps are
    refused until the region has shrunk away. Returns the last point, the number of steps tried, and |g|.
    """
    point, radius = start, 1.0
    value, gradient = objective(point)
    for iteration in range(max_iterations):
        norm = float(np.linalg.norm(gradient))
        if norm < GRADIENT_TOLERANCE or radius < STEP_TOLERANCE:
            return point, iteration, norm
        length = min(radius, 1 / norm)
        trial = point - length / norm * gradient
        trial_value, trial_gradient = objective(trial)
        agreement = (value - trial_value) / (length * norm - (length * norm) ** 2 / 2)
        if agreement > 0:
            point, value, gradient = trial, trial_value, trial_gradient
        if agreement < 0.25:
            radius = length / 4
        elif agreement > 0.75:
            radius = min(2 * radius, 1.0)
    return point, max_iterations, float(np.linalg.norm(gradient))
