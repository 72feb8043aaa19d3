"""Newton's method for a costly likelihood of one or two parameters, from a start near its maximum."""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np
from scipy.optimize import lsq_linear

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, warn
from krigbench.numerics.estimation.optimize import Positive

CURVATURE_STEP = 0.05
SLOPE_STEP = 1e-3
# Less curvature than this counts as flat, and the trust region limits the step instead.
LEAST_CURVATURE = 0.01


def refine(
    objective: Callable[[dict[str, float]], float],
    parameters: Mapping[str, Positive],
    *,
    tolerance: float = 0.25,
    max_steps: int = 30,
) -> dict[str, float]:
    """Maximise over the logarithms of the parameters, until less than `tolerance` seems left to gain.

    Differences give the first quadratic model, and BFGS updates it. From a good start that takes about
    four evaluations for one parameter and ten for two. The result is usually the last point evaluated.
    """
    if not parameters:
        return {}
    start, lower, upper = np.array([(p.start, p.lower, p.upper) for p in parameters.values()]).T
    start = np.clip(start, lower, upper)
    lower, upper = np.log(lower / start), np.log(upper / start)

    def named(position: Floats) -> dict[str, float]:
        return dict(zip(parameters, (start * np.exp(position)).tolist(), strict=True))

    def loss(position: Floats) -> float:
        return -objective(named(position))

    position, radius = np.zeros(len(start)), 1.5
    value = loss(position)
    slope, curvature = first_model(loss, value, upper)
    for _ in range(max_steps):
        room = np.maximum(lower - position, -radius), np.minimum(upper - position, radius)
        root = np.linalg.cholesky(curvature)
        step = lsq_linear(root.T, -np.linalg.solve(root, slope), room, method="bvls").x
        promised = -step @ (slope + curvature @ step / 2)
        trial = loss(position + step)
        if promised < tolerance and value - trial < 2 * tolerance:
            return named(position + step if trial <= value else position)
        if not trial < value:
            radius = np.abs(step).max() / 3
            continue
        # On a line, a cubic term that explains the model's error also says how much is left to gain.
        left = 9 * (value - trial - promised) ** 2 / (4 * promised)
        if len(step) == 1 and abs(step[0]) < 0.5 * radius and left < tolerance / 2:
            return named(position + step)
        position, value, radius = position + step, trial, min(2 * radius, 1.5)
        nudges = np.where(position + SLOPE_STEP <= upper, SLOPE_STEP, -SLOPE_STEP)
        rises = np.array([loss(position + nudge) - value for nudge in np.diag(nudges)])
        previous, slope = slope, rises / nudges - curvature.diagonal() * nudges / 2
        curvature = _updated(curvature, step, slope - previous)
    warn(f"the search for {', '.join(parameters)} did not converge in {max_steps} steps", ConvergenceWarning)
    return named(position)


def first_model(loss: Callable[[Floats], float], value: float, upper: Floats) -> tuple[Floats, Floats]:
    """Slope and positive definite curvature at 0, by one-sided differences that keep within the bounds."""
    sizes = np.where(upper >= 2 * CURVATURE_STEP, CURVATURE_STEP, -CURVATURE_STEP)
    steps = np.diag(sizes)
    near, far = (np.array([loss(times * step) - value for step in steps]) for times in (1, 2))
    second = np.diag(far - 2 * near)
    for i, j in combinations(range(len(sizes)), 2):
        second[i, j] = second[j, i] = loss(steps[i] + steps[j]) - value - near[i] - near[j]
    eigenvalues, vectors = np.linalg.eigh(second / np.outer(sizes, sizes))
    curvature = vectors * np.maximum(np.abs(eigenvalues), LEAST_CURVATURE) @ vectors.T
    return (2 * near - far / 2) / sizes, curvature


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps it positive definite (Nocedal and Wright 2006, 18.15)."""
    expected = curvature @ step
    if step @ change < 0.2 * (step @ expected):
        share = 0.8 * (step @ expected) / (step @ (expected - change))
        change = share * change + (1 - share) * expected
    added, removed = (np.outer(vector, vector) / (step @ vector) for vector in (change, expected))
    return curvature + added - removed
