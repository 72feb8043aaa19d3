"""Preconditioned conjugate gradients (Hestenes and Stiefel 1952), for a matrix known by its products."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import ConvergenceWarning, FitError, warn
from krigbench.threads import parallel_map

Operator = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Solution:
    """`steps` is the most that any right-hand side took, and `residual` the largest relative residual."""

    values: Floats
    steps: int
    residual: float


def conjugate_gradients(
    multiply: Operator,
    right: Floats,
    precondition: Operator | None = None,
    *,
    tolerance: float = 1e-8,
    max_steps: int = 1000,
) -> Solution:
    """Solve A x = b for a vector `right`, or for each of its rows in parallel.

    A solve stops when |b - A x| <= `tolerance` |b|, whatever the other rows do. One that runs out of
    steps draws a `ConvergenceWarning`. `precondition` multiplies by an approximation to the inverse of A.
    """
    solutions = parallel_map(
        lambda row: _solve(multiply, row, precondition or np.copy, tolerance, max_steps), np.atleast_2d(right)
    )
    residual = max((solution.residual for solution in solutions), default=0.0)
    if residual > tolerance:
        warn(
            f"conjugate gradients did not reach a relative residual of {tolerance:g} in {max_steps} steps",
            ConvergenceWarning,
        )
    values = np.array([solution.values for solution in solutions]).reshape(right.shape)
    return Solution(values, max((solution.steps for solution in solutions), default=0), residual)


def _solve(
    multiply: Operator, right: Floats, precondition: Operator, tolerance: float, max_steps: int
) -> Solution:
    values, direction = np.zeros(len(right)), np.zeros(len(right))
    size = np.sqrt(_dot(right, right))
    if size == 0:
        return Solution(values, 0, 0.0)
    residual = right / size
    steps, remaining, energy = 0, 1.0, 1.0
    while remaining > tolerance and steps < max_steps:
        improved = precondition(residual)
        previous, energy = energy, _dot(residual, improved)
        direction *= energy / previous
        direction += improved
        product = multiply(direction)
        curvature = _dot(direction, product)
        if not (curvature > 0 and energy > 0):
            raise FitError("conjugate gradients met a matrix that is not positive definite")
        values += (energy / curvature) * direction
        residual -= (energy / curvature) * product
        steps, remaining = steps + 1, np.sqrt(_dot(residual, residual))
    return Solution(size * values, steps, float(remaining))


def _dot(first: Floats, second: Floats) -> float:
    # BLAS would wake its threads for this, and they would then spin against those of the FFT.
    return float(np.einsum("i,i", first, second))
