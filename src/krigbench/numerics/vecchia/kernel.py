"""Kriging of each target from its own few neighbours. Only the fill knows the covariance function.

With K the neighbours' covariances, noise included, and k their covariances with the target, the weights are
b = K⁻¹k. Put u = (-b, 1), and let S be a derivative of the whole matrix. Then the conditional variance has
the derivative u'Su, and b has the derivative K⁻¹(Su)[:m] (Guinness 2021).
"""

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.compiled.lanes import LANES, fill, load, store
from krigbench.numerics.vecchia.exponential_fill import ExponentialFill, fill_exponential
from krigbench.numerics.vecchia.matern_fill import MaternFill, fill_matern, matern_slope
from krigbench.numerics.vecchia.matern_sum import NOISE, PLAIN_TRAITS
from krigbench.numerics.vecchia.small_systems import (
    cholesky,
    dots,
    multiply,
    solve_lower,
    solve_upper,
    work_array,
)

# A missing neighbour is put this far off, where it gets no weight, so that all systems have one size.
FAR_AWAY = 1e60


@kernel
def _gather(
    first: int, traits: Floats, columns: Floats, targets: Floats, neighbors: Ints, own: Floats, known: Floats
) -> None:
    """Fill `own`, point by point with the target last, and `known`, column by column."""
    m, last = neighbors.shape[1], len(targets) - 1
    for lane in range(LANES):
        target = np.uintp(first + lane if first + lane < last else last)
        for trait in range(PLAIN_TRAITS):
            own[np.uintp(PLAIN_TRAITS * m + trait), lane] = targets[target, trait]
        for j in range(m):
            row = neighbors[target, j]
            source = np.uintp(row if row > 0 else 0)
            for trait in range(PLAIN_TRAITS):
                own[np.uintp(PLAIN_TRAITS * j + trait), lane] = traits[source, trait]
            if row < 0:
                own[PLAIN_TRAITS * j, lane] = FAR_AWAY * (j + 1)
        for column in range(columns.shape[1]):
            for j in range(m):
                row = neighbors[target, j]
                known[np.uintp(column * m + j), lane] = columns[np.uintp(row if row > 0 else 0), column]


@kernel
def _gather_local(first: int, traits: Floats, targets: Floats, neighbors: Ints, own: Floats) -> None:
    """Fill the rest of `own` with any other traits, trait by trait."""
    m = neighbors.shape[1]
    for trait in range(PLAIN_TRAITS, traits.shape[1]):
        for lane in range(LANES):
            target = min(first + lane, len(targets) - 1)
            own[trait * (m + 1) + m, lane] = targets[target, trait]
            for j in range(m):
                own[trait * (m + 1) + j, lane] = traits[max(neighbors[target, j], 0), trait]


@kernel
def condition(
    traits: Floats,
    columns: Floats,
    targets: Floats,
    neighbors: Ints,
    exponential: ExponentialFill | None,
    matern: MaternFill | None,
    scratch_matrices: int,
    nugget: float,
    by_nugget: bool,
    weights_out: Floats,
    kriged: Floats,
    variance: Floats,
    overlap: Floats,
) -> None:
    """Krige `columns`, known at `traits`, to `targets`, into the parts of a `Conditioned`.

    One of the two fills is `None`, and numba compiles only the other. The last layer is the derivative in
    the nugget if `by_nugget`. The outputs' last axis is padded to whole vectors.
    """
    m, derivatives, batches = neighbors.shape[1], len(overlap), variance.shape[1] // LANES
    size, entries, layer = m + 1, (m + 1) * (m + 2) // 2, columns.shape[1] * batches
    matrix, scratch = work_array(entries), work_array(scratch_matrices * entries)
    own, known = work_array(traits.shape[1] * size), work_array(columns.shape[1] * m)
    weights, product, change = work_array(m), work_array(size), work_array(m)
    whitened, cross, slope = work_array(derivatives * m), matrix[entries - size :], scratch
    for batch in range(batches):
        _gather(batch * LANES, traits, columns, targets, neighbors, own, known)
        if exponential is not None:
            fill_exponential(exponential, own, size, matrix, slope)
        if matern is not None:
            _gather_local(batch * LANES, traits, targets, neighbors, own)
            fill_matern(matern, own, size, matrix, scratch)
        for j in range(m):
            diagonal = j * (j + 3) // 2
            store(matrix, diagonal, load(matrix, diagonal) + load(own, PLAIN_TRAITS * j + NOISE))
        cholesky(matrix, m, nugget)
        solve_upper(matrix, m, cross, weights)
        dots(weights, known, kriged, batch, batches)
        store(variance, batch, load(cross, m))
        for j in range(len(weights_out)):
            store(weights_out, j * batches + batch, load(weights, j))

        for p in range(derivatives):
            if by_nugget and p == derivatives - 1:
                for k in range(size):
                    store(product, k, fill(0.0) - load(weights, k) if k < m else fill(1.0))
            else:
                if matern is not None:
                    slope = matern_slope(matern, p, own, size, scratch)
                multiply(slope, weights, product)
            total = load(product, m)
            for k in range(m):
                total -= load(weights, k) * load(product, k)
            store(variance, (p + 1) * batches + batch, total)
            half_solved = whitened[p * m : (p + 1) * m]
            solve_lower(matrix, m, product, half_solved)
            solve_upper(matrix, m, half_solved, change)
            dots(change, known, kriged, (p + 1) * layer + batch, batches)
            dots(half_solved, whitened[: (p + 1) * m], overlap, p * derivatives * batches + batch, batches)
