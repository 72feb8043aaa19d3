"""The posterior mode of θ, by Newton steps in a trust region."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, warn
from krigbench.methods.spde.hyperparameters import NUGGET, Hyperparameters
from krigbench.methods.spde.latent import LatentModel

# The search ends when a step promises less than this gain in log density, which leaves θ within
# about a tenth of a posterior standard deviation of the mode.
TOLERANCE = 0.005
# A short step that promises less than this, and gains about as much, is the last. The next would promise
# a few hundredths as much, and the derivatives that would show it are most of the cost of a step.
LAST_PROMISE = 0.15
SHORT_STEP, LONGEST_STEP = 0.02, 1.5


@dataclass(frozen=True)
class Mode:
    """`curvature` approximates minus the Hessian of the log posterior in the free parameters."""

    theta: Floats
    log_density: float
    curvature: Floats
    iterations: int


def find_mode(model: LatentModel, theta: Floats, max_iterations: int) -> Mode:
    """Climb from `theta`, and leave `model` conditioned on the result."""
    hyper = model.hyperparameters
    height = model.condition(theta)
    if hyper.free.size == 0:
        return Mode(theta, height, np.empty((0, 0)), 0)
    gradient, information = model.derivatives()
    radius, iterations, current = LONGEST_STEP, 0, True
    while True:
        step, promise = _best_step(hyper, theta, gradient, information, radius)
        if promise < TOLERANCE:
            break
        if iterations == max_iterations:
            warn(f"the search for the posterior mode stopped after {iterations} steps", ConvergenceWarning)
            break
        iterations += 1
        gain = model.condition(theta + step) - height
        if gain < 0.25 * promise:
            radius = min(radius, np.abs(step).max()) / 2
        elif gain > 0.6 * promise:
            radius = min(2 * radius, LONGEST_STEP)
        if current := gain > 0:
            theta, height = theta + step, height + gain
            # If the model erred only in its curvature along the step, this much would be left to gain.
            left = (gain - promise) ** 2 / promise
            if promise < LAST_PROMISE and left < TOLERANCE / 2 and np.abs(step).max() < SHORT_STEP:
                break
            gradient, information = model.derivatives()
    if not current:
        model.condition(theta)
    curvature = information + np.diag(hyper.log_prior(theta)[2])
    curvature[NUGGET, NUGGET] += max(-gradient[NUGGET], 0.0)
    return Mode(theta, height, curvature[np.ix_(hyper.free, hyper.free)], iterations)


def _best_step(
    hyper: Hyperparameters, theta: Floats, gradient: Floats, information: Floats, radius: float
) -> tuple[Floats, float]:
    """Maximise the exact log prior plus a quadratic model of the log likelihood; also give the gain.

    The model is quadratic in the nugget itself rather than in its logarithm, as the likelihood is
    near zero. A nugget that the data do not need then vanishes in a few steps.
    """
    free, prior_here = hyper.free, hyper.log_prior(theta)[0]

    def expand(free_step: Floats) -> Floats:
        step = np.zeros(len(theta))
        step[free] = free_step
        return step

    def loss(free_step: Floats) -> tuple[float, Floats]:
        move = expand(free_step)
        prior, prior_slope, _ = hyper.log_prior(theta + move)
        move[NUGGET] = np.expm1(move[NUGGET])
        slope = gradient - information @ move
        gain = (gradient + slope) @ move / 2 + prior - prior_here
        slope[NUGGET] *= 1 + move[NUGGET]
        return -float(gain), -(slope + prior_slope)[free]

    down = np.full(len(theta), radius)
    down[NUGGET] *= 2
    limits = np.column_stack(
        [np.maximum(hyper.lower - theta, -down), np.minimum(hyper.upper - theta, radius)]
    )
    options = {"ftol": 1e-12, "gtol": 1e-6, "maxcor": 30}
    best = minimize(
        loss, np.zeros(len(free)), jac=True, method="L-BFGS-B", bounds=limits[free], options=options
    )
    return expand(best.x), -float(best.fun)
