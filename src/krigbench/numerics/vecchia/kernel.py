"""Kriging of each target from its own few neighbours. Only the fill knows the covariance function.

With K the neighbours' covariances, noise included, and k their covariances with the target, the weights are
b = K⁻¹k. Put u = (-b, 1), and let S be a derivative of the whole matrix. Then the conditional variance has
the derivative u'Su, and b has the derivative K⁻¹(Su)[:m] (Guinness 2021).
"""

from typing import Any, NamedTuple

from krigbench.numerics.compiled.lanes import LANES, Value, at_least, at_most, lane_numbers, where
from krigbench.numerics.compiled.native import Traced
from krigbench.numerics.compiled.small_systems import (
    cholesky,
    dot,
    solve_lower,
    solve_upper,
    triangle,
    whole_tiles,
)
from krigbench.numerics.compiled.tracing import Array, Vectors, loop, scratch, when
from krigbench.numerics.vecchia.fill_plan import FillPlan
from krigbench.numerics.vecchia.matern_fill import MaternFill
from krigbench.numerics.vecchia.matern_sum import NOISE, PLAIN_TRAITS

# A missing neighbour is put this far off, where it gets no weight, so that all systems have one size.
FAR_AWAY = 1e60


class Conditioned(NamedTuple):
    """Arrays whose last axis runs over the targets. Layers after the first are derivatives."""

    weights: Any  # (neighbours, targets), or no rows unless asked for
    kriged: Any  # (layers, columns, targets)
    variance: Any  # (layers, targets). The first layer leaves out the target's own noise.
    overlap: Any  # Products of the weights' derivatives under K; the lower triangle only.


@Traced
def condition(
    traits: Array, columns: Array, targets: Array, neighbors: Array, plan: FillPlan, out: Conditioned
) -> None:
    """Krige `columns`, known at `traits`, to `targets`. The last axis of `out` is padded to whole vectors."""
    m, width, derivatives = neighbors.shape[1], columns.shape[1], out.overlap.shape[0]
    size, batches = m + 1, out.variance.shape[1] // LANES
    own, known, whitened = scratch(traits.shape[1] * size), scratch(width * m), scratch(derivatives * m)
    noise, reciprocals, u, product, change = (scratch(whole_tiles(size)) for _ in range(5))
    fill = MaternFill(plan, own, size, local=traits.shape[1] > PLAIN_TRAITS)
    factor, cross = fill.matrix, fill.matrix.after(triangle(m))

    def krige(weights: Vectors, layer: Value | int, batch: Value) -> None:
        for column in loop(width):
            kriged = dot(weights, known.after(column * m), m)
            out.kriged.vectors[(layer * width + column) * batches + batch] = kriged

    for batch in loop(batches):
        target = at_most(batch * LANES + lane_numbers(), targets.shape[0] - 1)
        _gather(target, traits, columns, targets, neighbors, own, known)
        fill.covariances()
        for j in loop(m):
            noise[j] = own[NOISE * size + j] + plan.nugget
        cholesky(factor, size, noise, reciprocals)
        out.variance.vectors[batch] = cross[m]
        with when(width + out.weights.shape[0] + derivatives > 0):
            solve_upper(factor, reciprocals, m, cross, u)
            krige(u, 0, batch)
            for j in loop(out.weights.shape[0]):
                out.weights.vectors[j * batches + batch] = u[j]
            for j in loop(m):
                u[j] = -u[j]
            u[m] = 1.0
        for p in loop(derivatives):
            fill.slope_times(p, u, product)
            out.variance.vectors[(p + 1) * batches + batch] = dot(u, product, size)
            half_solved = whitened.after(p * m)
            solve_lower(factor, reciprocals, m, product, half_solved)
            solve_upper(factor, reciprocals, m, half_solved, change)
            krige(change, p + 1, batch)
            for q in loop(p + 1):
                overlap = dot(half_solved, whitened.after(q * m), m)
                out.overlap.vectors[(p * derivatives + q) * batches + batch] = overlap


def _gather(
    target: Value,
    traits: Array,
    columns: Array,
    targets: Array,
    neighbors: Array,
    own: Vectors,
    known: Vectors,
) -> None:
    """Fill `own` trait by trait, with the target last in each, and `known` column by column."""
    m = neighbors.shape[1]

    def copy_traits(table: Array, row: Value, j: Value) -> None:
        for first in loop(0, table.shape[1], PLAIN_TRAITS):
            for k, trait in enumerate(table.run(row * table.shape[1] + first, PLAIN_TRAITS)):
                own[(first + k) * (m + 1) + j] = trait

    copy_traits(targets, target, m)
    for j in loop(m):
        row = neighbors[target, j]
        source = at_least(row, 0)
        copy_traits(traits, source, j)
        own[j] = where(row < 0, FAR_AWAY * (j + 1), own[j])
        for column in loop(columns.shape[1]):
            known[column * m + j] = columns[source, column]
