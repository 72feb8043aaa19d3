"""Fills the matrices of one round exponential covariance, several times faster than `matern_fill`."""

from typing import Any, NamedTuple

from krigbench.arrays import Floats
from krigbench.numerics.compiled.jit import inline_kernel, kernel
from krigbench.numerics.compiled.lanes import exp_minus, fill, load, sqrt, store
from krigbench.numerics.vecchia.matern_sum import PLAIN_TRAITS
from krigbench.numerics.vecchia.small_systems import step_between


class ExponentialFill(NamedTuple):
    variance: float
    range: float
    sloped: bool


@inline_kernel
def _distance(own: Floats, i: int, j: int) -> Any:
    dx, dy, dz = step_between(own, i, j)
    return sqrt(dx * dx + dy * dy + dz * dz)


@kernel
def fill_exponential(model: ExponentialFill, own: Floats, size: int, matrix: Floats, slope: Floats) -> None:
    """Covariances, and if `sloped`, their derivatives in log(range) in `slope`. It alters `own`."""
    variance, decay = fill(model.variance), fill(1.0 / model.range)
    # Coordinates become ranges from the target, which saves a product for each pair.
    for axis in range(3):
        origin = load(own, PLAIN_TRAITS * (size - 1) + axis)
        for i in range(size):
            store(own, PLAIN_TRAITS * i + axis, (load(own, PLAIN_TRAITS * i + axis) - origin) * decay)
    for i in range(size):
        row = i * (i + 1) // 2
        # Each square root is begun a step early, to run beside the exponential of the one before.
        # For a literal 0, numba would compile `_distance` a second time.
        ahead = _distance(own, i, 0 * i)
        for j in range(i):
            scaled, ahead = ahead, _distance(own, i, j + 1)
            covariance = variance * exp_minus(scaled)
            store(matrix, row + j, covariance)
            if model.sloped:
                store(slope, row + j, scaled * covariance)
        store(matrix, row + i, variance)
        store(slope, row + i, fill(0.0))
