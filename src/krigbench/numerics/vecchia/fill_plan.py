"""A `MaternSum`, and the derivatives that are wanted of it, as the arrays that steer `matern_fill`."""

from itertools import count
from typing import Any, NamedTuple

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.numerics.vecchia.matern_sum import (
    LOG_RANGE,
    LOG_SMOOTHNESS,
    LOG_VARIANCE,
    PER_SCALE,
    ROUND_EXPONENTIAL,
    A,
    MaternSum,
    ellipse,
)
from krigbench.numerics.vecchia.matern_table import matern_table

# Where a derivative comes from: a stored matrix, the identity, or the products of the steps (xx, xy, yy, zz).
# The range and the ellipse of a scale share those products, so only the first of them takes a pass.
STORED, NUGGET, FIRST_IN_FORM, IN_FORM = range(4)


class FillPlan(NamedTuple):
    """A slot is a matrix in the kernel's scratch. Slot 0 is the sum, and for a derivative means none."""

    nugget: Any
    matrices: Any
    variances: Any  # By scale, as are the next three.
    roots: Any  # The entries xx, xy, yy and zz of the matrix that takes a step to ranges.
    table_of: Any  # Its place in `tables`, or -1 for an exponential, which is computed.
    # Slots of the covariance and its derivatives in log(range), the squared distance and log(smoothness).
    slots: Any
    tables: Any
    sources: Any  # By derivative: its kind, and then its slot or its scale.
    form_slopes: Any  # By derivative: how the squared distance changes with each product of steps in ranges.


def fill_plan(covariance: MaternSum, free: Bools) -> FillPlan:
    """With derivatives in the `free` entries of the vector, which only a stationary covariance has."""
    # A non-stationary covariance keeps its amplitudes in slot 1.
    spare = count(1 if covariance.local is None else 2)
    tables: list[Floats] = []
    table_of, slots, sources, form_slopes = [], [], [], []
    for index, scale in enumerate(covariance.scales):
        wanted = free[PER_SCALE * index : PER_SCALE * (index + 1)]
        in_form, smooth = wanted[A:].any(), bool(wanted[LOG_SMOOTHNESS])
        computed = scale[LOG_SMOOTHNESS] == ROUND_EXPONENTIAL[0] and not smooth
        table_of.append(-1 if computed else len(tables))
        if not computed:
            tables.append(matern_table(float(np.exp(scale[LOG_SMOOTHNESS])), smooth))
        needed = index > 0 or wanted[LOG_VARIANCE], wanted[LOG_RANGE] and not in_form, in_form, smooth
        slots.append(own := [next(spare) if each else 0 for each in needed])
        stored, kind = {LOG_VARIANCE: own[0], LOG_RANGE: own[1], LOG_SMOOTHNESS: own[3]}, FIRST_IN_FORM
        for entry in np.flatnonzero(wanted).tolist():
            if stored.get(entry):
                sources.append((STORED, stored[entry]))
                form_slopes.append(np.zeros(4))
            else:
                sources.append((kind, index))
                form_slopes.append(_form_slope(scale, entry))
                kind = IN_FORM
    return FillPlan(
        covariance.nugget,
        next(spare),
        covariance.variances,
        np.array([_root(scale) for scale in covariance.scales]),
        np.array(table_of),
        np.array(slots),
        np.array(tables, np.float64, ndmin=4),
        np.array([*sources, (NUGGET, 0)]),
        np.array([*form_slopes, np.zeros(4)]),
    )


def _root(scale: Floats) -> Floats:
    return np.array([*ellipse(*(-0.5 * scale[A:])), 1.0]) * np.exp(-scale[LOG_RANGE])


def _form_slope(scale: Floats, entry: int) -> Floats:
    if entry == LOG_RANGE:
        return np.array([-2.0, 0.0, -2.0, -2.0])

    def power(exponent: float, at: Floats) -> Floats:
        return np.array(ellipse(*(exponent * at[A:])))[[[0, 1], [1, 2]]]

    step = 1e-5 * np.eye(PER_SCALE)[entry]
    change = (
        power(0.5, scale) @ (power(-1, scale + step) - power(-1, scale - step)) @ power(0.5, scale) / 2e-5
    )
    return np.array([change[0, 0], 2 * change[0, 1], change[1, 1], 0.0])
