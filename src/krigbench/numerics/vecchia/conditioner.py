"""Chooses the fill that suits a covariance, and calls the kernel with it."""

from typing import NamedTuple

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import FitError
from krigbench.numerics.compiled.lanes import LANES
from krigbench.numerics.vecchia.exponential_fill import ExponentialFill
from krigbench.numerics.vecchia.kernel import condition
from krigbench.numerics.vecchia.matern_fill import MaternFill, matern_fill
from krigbench.numerics.vecchia.matern_sum import LOG_RANGE, MaternSum

# Targets in one call. The faster fill takes more, so that Python's share of the time stays small.
EXPONENTIAL_BLOCK, MATERN_BLOCK = 2048, 1024


class Conditioned(NamedTuple):
    """The last axis runs over the targets. Layers after the first are derivatives."""

    weights: Floats  # (neighbours, targets), or no rows unless asked for
    kriged: Floats  # (layers, columns, targets)
    variance: Floats  # (layers, targets). The first layer leaves out the target's own noise.
    overlap: Floats  # Products of the weights' derivatives under K; the lower triangle only.


class Conditioner:
    """Kriges under `covariance`, with derivatives in the `free` entries of its vector."""

    def __init__(self, covariance: MaternSum, free: Bools | None = None) -> None:
        free = np.zeros(len(covariance.vector), bool) if free is None else free
        wanted = free[:-1].nonzero()[0]
        self._nugget, self._by_nugget = covariance.nugget, bool(free[-1])
        self._derivatives = len(wanted) + self._by_nugget
        self._fills: tuple[ExponentialFill | None, MaternFill | None]
        if covariance.is_round_exponential and wanted.tolist() in ([], [LOG_RANGE]):
            self._fills = ExponentialFill(covariance.variance, covariance.range, len(wanted) > 0), None
            self.block, self.scratch_matrices = EXPONENTIAL_BLOCK, 1
        else:
            self._fills = None, matern_fill(covariance, wanted)
            self.block, self.scratch_matrices = MATERN_BLOCK, 2 + 2 * len(covariance.scales)

    def __call__(
        self, traits: Floats, columns: Floats, targets: Floats, neighbors: Ints, *, weights: bool = False
    ) -> Conditioned:
        count, layers = len(targets), self._derivatives + 1
        padded = -(-count // LANES) * LANES
        outputs = (
            np.empty((neighbors.shape[1] * weights, padded)),
            np.empty((layers, columns.shape[1], padded)),
            np.empty((layers, padded)),
            np.zeros((layers - 1, layers - 1, padded)),
        )
        model = *self._fills, self.scratch_matrices, self._nugget, self._by_nugget
        condition(traits, columns, targets, neighbors, *model, *outputs)
        return Conditioned(*[output[..., :count] for output in outputs])


def singular(covariance: MaternSum) -> FitError:
    return FitError(
        f"the covariance of some neighbours is singular at range {covariance.range:.3g} with a nugget of "
        f"{covariance.nugget / covariance.variance:.3g} times the variance; "
        "try a larger nugget or a shorter range"
    )
