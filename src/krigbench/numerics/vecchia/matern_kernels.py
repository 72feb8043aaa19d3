"""Kriging from few neighbours under a sum of Matérn covariances, laid out as in `vecchia_kernels`.

A point is a row of `traits`: three coordinates and its noise variance. Under a non-stationary covariance,
each scale adds an amplitude and the entries xx, xy and yy of the point's own ellipse.
"""

from typing import Any

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import inline_kernel, kernel
from krigbench.numerics.compiled.lanes import LANES, fill, load, sqrt, store
from krigbench.numerics.vecchia.kernels import (
    FAR_AWAY,
    _dots,
    _factor,
    _multiply,
    _solve_lower,
    _solve_upper,
    _work_array,
)
from krigbench.numerics.vecchia.matern_table import FIRST_KEY, SHIFT

NOISE, PLAIN_TRAITS = 3, 4
# What a derivative is taken in. The first three also number the layers of a table.
VARIANCE, METRIC, SMOOTHNESS, NUGGET = range(4)


@kernel
def _gather(
    first: int, traits: Floats, columns: Floats, targets: Floats, neighbors: Ints, own: Floats, known: Floats
) -> None:
    """Fill `own`, m + 1 rows to a trait with the target last, and `known`, m rows to a column."""
    m = neighbors.shape[1]
    for lane in range(LANES):
        target = min(first + lane, len(targets) - 1)
        for trait in range(traits.shape[1]):
            own[trait * (m + 1) + m, lane] = targets[target, trait]
        for j in range(m):
            source = np.uintp(max(neighbors[target, j], 0))
            for trait in range(traits.shape[1]):
                own[np.uintp(trait * (m + 1) + j), lane] = traits[source, trait]
            for column in range(columns.shape[1]):
                known[np.uintp(column * m + j), lane] = columns[source, column]
            if neighbors[target, j] < 0:
                own[j, lane] = FAR_AWAY * (j + 1)


@inline_kernel
def _difference(own: Floats, start: int, i: int, j: int) -> Any:
    return load(own, start + i) - load(own, start + j)


@kernel
def _quadratic(own: Floats, size: int, form: Floats, out: Floats) -> None:
    """For each pair, the `form` (xx, xy, yy, zz) of the step between them."""
    xx, xy, yy, zz = fill(form[0]), fill(2 * form[1]), fill(form[2]), fill(form[3])
    for i in range(size):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            dx, dy = _difference(own, 0, i, j), _difference(own, size, i, j)
            dz = _difference(own, 2 * size, i, j)
            store(out, row + j, dx * (xx * dx + xy * dy) + yy * dy * dy + zz * dz * dz)


@kernel
def _local_quadratic(own: Floats, size: int, scale: int, zz: float, out: Floats, amplitude: Floats) -> None:
    """Each pair uses the mean of its two ellipses (Paciorek and Schervish 2006)."""
    start = (PLAIN_TRAITS + 4 * scale) * size
    for i in range(size):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            xx = load(own, start + size + i) + load(own, start + size + j)
            xy = load(own, start + 2 * size + i) + load(own, start + 2 * size + j)
            yy = load(own, start + 3 * size + i) + load(own, start + 3 * size + j)
            inverse = fill(2.0) / (xx * yy - xy * xy)
            dx, dy = _difference(own, 0, i, j), _difference(own, size, i, j)
            dz = _difference(own, 2 * size, i, j)
            flat = (dx * (yy * dx - (xy + xy) * dy) + xx * dy * dy) * inverse
            store(out, row + j, flat + fill(zz) * dz * dz)
            store(amplitude, row + j, load(own, start + i) * load(own, start + j) * sqrt(inverse + inverse))


@kernel
def _look_up(squared: Floats, table: Floats, layer: int, out: Floats) -> None:
    keys, flat, cubics = squared.reshape(-1).view(np.int64), out.reshape(-1), table.reshape(-1)
    last = len(table) - 1
    for entry in range(len(keys)):
        at = np.uintp(12 * min(max((keys[entry] >> SHIFT) - FIRST_KEY, 0), last) + 4 * layer)
        t = (keys[entry] & ((1 << SHIFT) - 1)) * (1.0 / (1 << SHIFT))
        upper = cubics[at + np.uintp(2)] + t * cubics[at + np.uintp(3)]
        flat[entry] = cubics[at] + t * (cubics[at + np.uintp(1)] + t * upper)


@kernel
def condition(
    traits: Floats,
    columns: Floats,
    targets: Floats,
    neighbors: Ints,
    variances: Floats,
    forms: Floats,
    tables: Floats,
    wanted: Ints,
    form_slopes: Floats,
    weights_out: Floats,
    kriged: Floats,
    variance: Floats,
    overlap: Floats,
) -> None:
    """As `vecchia_kernels.condition`, with a layer for each derivative and the weights as (m, targets).

    Each row of `wanted` is a scale and a kind of derivative. One of kind METRIC has the derivative of the
    scale's form in its row of `form_slopes`. Derivatives are for stationary covariances only.
    """
    m, batches, scales = neighbors.shape[1], variance.shape[1] // LANES, len(variances)
    size, last_row, layer = m + 1, m * (m + 1) // 2, columns.shape[1] * batches
    entries = last_row + size
    matrix, spare, slope = _work_array(entries), _work_array(entries), _work_array(entries)
    squared, correlations = _work_array(scales * entries), _work_array(scales * entries)
    own, known = _work_array(traits.shape[1] * size), _work_array(columns.shape[1] * m)
    weights, product, change = _work_array(m), _work_array(size), _work_array(m)
    whitened, cross = _work_array(len(wanted) * m), matrix[last_row:]
    local = traits.shape[1] > PLAIN_TRAITS
    for batch in range(batches):
        _gather(batch * LANES, traits, columns, targets, neighbors, own, known)
        for scale in range(scales):
            distances = squared[scale * entries : (scale + 1) * entries]
            correlation = correlations[scale * entries : (scale + 1) * entries]
            if local:
                _local_quadratic(own, size, scale, forms[scale, 3], distances, spare)
            else:
                _quadratic(own, size, forms[scale], distances)
            _look_up(distances, tables[scale], np.intp(VARIANCE), correlation)
            for k in range(entries):
                term = load(correlation, k) * (load(spare, k) if local else fill(variances[scale]))
                store(matrix, k, term + load(matrix, k) if scale else term)
        for j in range(m):
            diagonal = j * (j + 3) // 2
            store(matrix, diagonal, load(matrix, diagonal) + load(own, NOISE * size + j))
        _factor(matrix, m, 0.0)
        _solve_upper(matrix, m, cross, weights)
        _dots(weights, known, kriged, batch, batches)
        store(variance, batch, load(cross, m))
        for j in range(m):
            store(weights_out, j * batches + batch, load(weights, j))

        slope_of = -1
        for p in range(len(wanted)):
            scale, kind = wanted[p, 0], wanted[p, 1]
            distances = squared[scale * entries : (scale + 1) * entries]
            if kind == METRIC:
                if slope_of != scale:
                    _look_up(distances, tables[scale], kind, slope)
                    slope_of = scale
                _quadratic(own, size, form_slopes[p], spare)
                for k in range(entries):
                    store(spare, k, load(spare, k) * load(slope, k))
            elif kind == SMOOTHNESS:
                _look_up(distances, tables[scale], kind, spare)
            if kind != NUGGET:
                _multiply(correlations[scale * entries :] if kind == VARIANCE else spare, weights, product)
            # `_multiply` leaves out the diagonal.
            factor = 0.0 if kind == NUGGET else variances[scale]
            on_diagonal = fill(1.0 if kind == NUGGET else factor if kind == VARIANCE else 0.0)
            total = on_diagonal + fill(factor) * load(product, m)
            for k in range(m):
                term = fill(factor) * load(product, k) - on_diagonal * load(weights, k)
                store(product, k, term)
                total -= load(weights, k) * term
            store(variance, (p + 1) * batches + batch, total)
            half_solved = whitened[p * m : (p + 1) * m]
            _solve_lower(matrix, m, product, half_solved)
            _solve_upper(matrix, m, half_solved, change)
            _dots(change, known, kriged, (p + 1) * layer + batch, batches)
            _dots(half_solved, whitened[: (p + 1) * m], overlap, p * len(wanted) * batches + batch, batches)
