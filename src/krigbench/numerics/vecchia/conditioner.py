"""Calls the kernel for one covariance."""

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import FitError
from krigbench.numerics.compiled.lanes import LANES
from krigbench.numerics.vecchia.fill_plan import fill_plan
from krigbench.numerics.vecchia.kernel import Conditioned as Conditioned
from krigbench.numerics.vecchia.kernel import condition
from krigbench.numerics.vecchia.matern_sum import MaternSum


class Conditioner:
    """Kriges under `covariance`, with derivatives in the `free` entries of its vector."""

    # Targets in one call: enough that Python's share of the time stays small.
    block = 2048

    def __init__(self, covariance: MaternSum, free: Bools | None = None) -> None:
        free = np.zeros(len(covariance.vector), bool) if free is None else free
        self._plan, self._layers = fill_plan(covariance, free), 1 + int(free.sum())
        self.matrices: int = self._plan.matrices

    def __call__(
        self, traits: Floats, columns: Floats, targets: Floats, neighbors: Ints, *, weights: bool = False
    ) -> Conditioned:
        count, layers = len(targets), self._layers
        padded = -(-count // LANES) * LANES
        out = Conditioned(
            np.empty((neighbors.shape[1] * weights, padded)),
            np.empty((layers, columns.shape[1], padded)),
            np.empty((layers, padded)),
            np.zeros((layers - 1, layers - 1, padded)),
        )
        condition(*map(np.ascontiguousarray, (traits, columns, targets, neighbors)), self._plan, out)
        return Conditioned(*[part[..., :count] for part in out])


def singular(covariance: MaternSum) -> FitError:
    return FitError(
        f"the covariance of some neighbours is singular at range {covariance.range:.3g} with a nugget of "
        f"{covariance.nugget / covariance.variance:.3g} times the variance; "
        "try a larger nugget or a shorter range"
    )
