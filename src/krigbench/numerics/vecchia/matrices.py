"""Whole covariance matrices of any `MaternSum`, for many small groups of points at once."""

import numpy as np

from krigbench.arrays import Floats
from krigbench.numerics.compiled.lanes import LANES, at_most, lane_numbers
from krigbench.numerics.compiled.native import Traced
from krigbench.numerics.compiled.small_systems import triangle
from krigbench.numerics.compiled.tracing import Array, loop, scratch
from krigbench.numerics.vecchia.fill_plan import FillPlan, fill_plan
from krigbench.numerics.vecchia.matern_fill import MaternFill
from krigbench.numerics.vecchia.matern_sum import PLAIN_TRAITS, MaternSum, plain_traits

PLACES_FOR_A_CURVE = 64


def covariances(covariance: MaternSum, traits: Floats) -> Floats:
    """Without noise, as (groups, size, size), from the covariance's `traits` as (groups, size, traits)."""
    groups, size, _ = traits.shape
    out = np.empty((-(-groups // LANES) * LANES, size, size))
    _fill(np.ascontiguousarray(traits), fill_plan(covariance, np.zeros(len(covariance.vector), bool)), out)
    return out[:groups]


def semivariances(covariance: MaternSum, points: Floats, steps: Floats) -> Floats:
    """At each of the `steps`, nugget included. If it changes among the `points`, this is its mean."""
    starts = points[:1] if covariance.local is None else points[:: 1 + len(points) // PLACES_FOR_A_CURVE]
    pairs = starts[:, None, None] + plain_traits(steps)[:, None, :3] * [[0], [1]]
    traits = covariance.traits(plain_traits(pairs.reshape(-1, 3)))
    matrices = covariances(covariance, traits.reshape(-1, 2, traits.shape[1]))
    return covariance.nugget + (matrices @ [1, -1] @ [0.5, -0.5]).reshape(len(starts), -1).mean(axis=0)


@Traced
def _fill(traits: Array, plan: FillPlan, out: Array) -> None:
    groups, size, width = traits.shape
    own = scratch(width * size)
    fill = MaternFill(plan, own, size, local=width > PLAIN_TRAITS)
    for first in loop(0, groups, LANES):
        group = at_most(first + lane_numbers(), groups - 1)
        for j in loop(size):
            for trait in loop(width):
                own[trait * size + j] = traits[group, j, trait]
        fill.covariances()
        for lane in loop(LANES):
            for i in loop(size):
                row = fill.matrix.after(triangle(i)).floats
                for j in loop(i + 1):
                    out[first + lane, i, j] = out[first + lane, j, i] = row[j * LANES + lane]
