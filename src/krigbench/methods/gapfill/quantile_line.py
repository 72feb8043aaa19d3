"""Exact quantile regression on one regressor (Koenker and Bassett 1978).

Given the slope, the best intercept is an order statistic of the residuals. What is left of the
loss is convex and piecewise linear in the slope, so intersecting tangents finds its lowest corner
in a few steps. Unlike a simplex method, this is not troubled by tied values.
"""

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.compiled.jit import kernel

# At a level of 0 or 1 every line clear of the data has no loss. Just inside, the best one touches them.
LEVEL_MARGIN = 1e-5
FLAT = 1e-9
MAX_STEPS = 200


@kernel
def order_statistic(values: Floats, k: int) -> float:
    """The k-th smallest value, counted from 0, by Hoare's selection. It reorders `values`."""
    left, right = 0, len(values) - 1
    while left < right:
        pivot, i, j = values[k], left, right
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if j < k:
            left = i
        if k < i:
            right = j
    return values[k]


@kernel
def sample_quantile(values: Floats, level: float) -> float:
    """The quantile by linear interpolation, as NumPy's and R's default. It reorders `values`."""
    position = level * (len(values) - 1)
    below = int(position)
    lower = order_statistic(values, below)
    upper = order_statistic(values, min(below + 1, len(values) - 1))
    return lower + (position - below) * (upper - lower)


@kernel
def _profile(x: Floats, y: Floats, level: float, slope: float, work: Floats) -> tuple[float, float, float]:
    """The best intercept for this slope, the loss there, and a subgradient of that loss."""
    n, heights, reordered = len(y), work[0], work[1]
    for i in range(n):
        heights[i] = reordered[i] = y[i] - slope * x[i]
    intercept = order_statistic(reordered, max(int(np.ceil(n * level - FLAT)) - 1, 0))
    loss = gradient = balance = tied_x = tied = 0.0
    for i in range(n):
        residual = heights[i] - intercept
        if residual == 0:
            tied += 1
            tied_x += x[i]
        else:
            weight = level if residual > 0 else level - 1
            loss += weight * residual
            gradient -= weight * x[i]
            balance += weight
    # The points on the line take whatever weight makes the intercept stationary.
    return intercept, loss, gradient + balance * tied_x / tied


@kernel
def quantile_line(x: Floats, y: Floats, level: float, spacing: float) -> tuple[float, float]:
    """Intercept and slope that minimise the check loss. Unequal `x` differ by `spacing` or more.

    Of several best lines it returns the flattest, and of those the lowest. NaN reports a failure.
    """
    level = min(max(level, LEVEL_MARGIN), 1 - LEVEL_MARGIN)
    work = np.empty((2, len(y)))
    intercept, near_loss, near_gradient = _profile(x, y, level, 0.0, work)
    spread = 0.0
    for value in y:
        spread = max(spread, abs(value - y[0]))
    rounding = len(y) * (1e-12 * spread + 1e-15 * abs(y[0]))
    if abs(near_gradient) <= FLAT or spread == 0:
        return intercept, 0.0
    # No line through two of the points is as steep as `far`.
    direction = -1.0 if near_gradient > 0 else 1.0
    near, far = 0.0, direction * 3 * spread / spacing
    _, far_loss, far_gradient = _profile(x, y, level, far, work)
    for _ in range(MAX_STEPS):
        step = (far_loss - near_loss - far_gradient * (far - near)) / (near_gradient - far_gradient)
        slope = near + step
        intercept, loss, gradient = _profile(x, y, level, slope, work)
        if loss <= near_loss + near_gradient * step + rounding:
            return intercept, slope
        if direction * gradient < -FLAT:
            near, near_loss, near_gradient = slope, loss, gradient
        else:
            far, far_loss, far_gradient = slope, loss, gradient
    return np.nan, np.nan
