"""Fills the matrices of any `MaternSum`, and their derivatives, from tables.

`scratch` is a stack of matrices: two spare ones, then each scale's squared distances and covariances.
"""

from typing import NamedTuple

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.compiled.lanes import LANES, fill, load, sqrt, store
from krigbench.numerics.vecchia.matern_sum import (
    LOG_SMOOTHNESS,
    LOG_VARIANCE,
    PER_SCALE,
    PLAIN_TRAITS,
    MaternSum,
    quadratic_form,
)
from krigbench.numerics.vecchia.matern_table import (
    BY_ARGUMENT,
    BY_SMOOTHNESS,
    FIRST_KEY,
    SHIFT,
    VALUE,
    matern_table,
)
from krigbench.numerics.vecchia.small_systems import step_between


class MaternFill(NamedTuple):
    """By scale, its quadratic form and its table of covariances. The rest is by derivative."""

    forms: Floats
    tables: Floats
    scale: Ints
    entry: Ints
    first_in_form: Bools
    form_slopes: Floats


def matern_fill(covariance: MaternSum, wanted: Ints) -> MaternFill:
    """With derivatives in the `wanted` entries of the scales, which only a stationary covariance has."""
    scales, (scale, entry) = covariance.scales, np.divmod(wanted, PER_SCALE)
    tables = [
        variance * matern_table(float(smoothness), LOG_SMOOTHNESS in entry)
        for variance, smoothness in np.exp(scales[:, [LOG_VARIANCE, LOG_SMOOTHNESS]])
    ]
    form_slopes = [
        (quadratic_form(here + step) - quadratic_form(here - step)) / 2e-5
        for here, step in zip(scales[scale], 1e-5 * np.eye(PER_SCALE)[entry], strict=True)
    ]
    in_form = ~np.isin(entry, [LOG_VARIANCE, LOG_SMOOTHNESS])
    first_in_form = np.array([own not in scale[:p][in_form[:p]] for p, own in enumerate(scale)], bool)
    forms = np.stack([quadratic_form(each) for each in scales])
    return MaternFill(forms, np.stack(tables), scale, entry, first_in_form, np.reshape(form_slopes, (-1, 4)))


@kernel
def _quadratic(own: Floats, size: int, form: Floats, out: Floats) -> None:
    """For each pair, the `form` (xx, xy, yy, zz) of the step between them."""
    xx, xy, yy, zz = fill(form[0]), fill(2 * form[1]), fill(form[2]), fill(form[3])
    for i in range(size):
        row = i * (i + 1) // 2
        for j in range(i + 1):
            dx, dy, dz = step_between(own, i, j)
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
            dx, dy, dz = step_between(own, i, j)
            flat = (dx * (yy * dx - (xy + xy) * dy) + xx * dy * dy) * inverse
            store(out, row + j, flat + fill(zz) * dz * dz)
            store(amplitude, row + j, load(own, start + i) * load(own, start + j) * sqrt(inverse + inverse))


@kernel
def _look_up(squared: Floats, table: Floats, out: Floats) -> None:
    keys, flat, cubics = squared.reshape(-1).view(np.int64), out.reshape(-1), table.reshape(-1)
    last = len(table) - 1
    for entry in range(len(keys)):
        at = np.uintp(4 * min(max((keys[entry] >> SHIFT) - FIRST_KEY, 0), last))
        t = (keys[entry] & ((1 << SHIFT) - 1)) * (1.0 / (1 << SHIFT))
        upper = cubics[at + np.uintp(2)] + t * cubics[at + np.uintp(3)]
        flat[entry] = cubics[at] + t * (cubics[at + np.uintp(1)] + t * upper)


@kernel
def fill_matern(model: MaternFill, own: Floats, size: int, matrix: Floats, scratch: Floats) -> None:
    stack = scratch.reshape(-1, len(matrix), LANES)
    local, amplitude = len(own) > PLAIN_TRAITS * size, stack[0]
    for scale in range(len(model.forms)):
        squared, covariance = stack[2 + 2 * scale], stack[3 + 2 * scale]
        if local:
            _local_quadratic(own, size, scale, model.forms[scale, 3], squared, amplitude)
        else:
            _quadratic(own, size, model.forms[scale], squared)
        _look_up(squared, model.tables[scale, VALUE], covariance)
        for k in range(len(matrix)):
            term = load(covariance, k) * load(amplitude, k) if local else load(covariance, k)
            store(matrix, k, term + load(matrix, k) if scale else term)


@kernel
def matern_slope(model: MaternFill, p: int, own: Floats, size: int, scratch: Floats) -> Floats:
    """The matrix's derivative number `p`. Ask for them in order, after `fill_matern`."""
    stack = scratch.reshape(-1, size * (size + 1) // 2, LANES)
    scale, entry, slope, by_argument = model.scale[p], model.entry[p], stack[0], stack[1]
    squared = stack[2 + 2 * scale]
    if entry == LOG_VARIANCE:
        return stack[3 + 2 * scale]
    if entry == LOG_SMOOTHNESS:
        _look_up(squared, model.tables[scale, BY_SMOOTHNESS], slope)
        return slope
    # The range and the ellipse of a scale share one look-up.
    if model.first_in_form[p]:
        _look_up(squared, model.tables[scale, BY_ARGUMENT], by_argument)
    _quadratic(own, size, model.form_slopes[p], slope)
    for k in range(len(slope)):
        store(slope, k, load(slope, k) * load(by_argument, k))
    return slope
