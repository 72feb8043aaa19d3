"""The choice of points: spread out for the global stage, and by variance reduction for each site."""

import numpy as np
from scipy.spatial.distance import cdist

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.fast_exp import fast_exp
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.compiled.lanes import (
    LANES,
    Value,
    at_most,
    exp_minus,
    lane_numbers,
    lanes_of,
    sqrt,
    where,
)
from krigbench.numerics.compiled.native import Traced
from krigbench.numerics.compiled.tracing import Array, Variable, loop, scratch

SWAPS_PER_POINT = 50
# The area of the unit square per point, times this, is the squared distance over which points repel.
REPULSION = 0.4
SPREAD_NUGGET = 0.01
# Candidates side by side: enough independent sums to hide the latency of a multiply-add.
WIDTH = 2 * LANES


def spread_design(points: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Rows of `points`, in the unit square, from random swaps that raise a determinant (maximum entropy)."""
    order = rng.permutation(len(points))
    if size < len(points):
        scaled = points / np.sqrt(REPULSION / size)
        chosen = scaled[order[:size]]
        inverse = np.linalg.inv(np.exp(-cdist(chosen, chosen, "sqeuclidean")) + SPREAD_NUGGET * np.eye(size))
        swaps = rng.integers([0, size], [size, len(points)], (SWAPS_PER_POINT * size, 2))
        _swap(scaled, order, inverse, swaps)
    return order[:size]


@kernel
def _swap(points: Floats, order: Ints, inverse: Floats, swaps: Ints) -> None:
    """A swap raises the determinant if, given the others, the newcomer varies more than the leaver."""
    size = len(inverse)
    cross, solved, leaving = np.empty(size), np.empty(size), np.empty(size)
    for swap in range(len(swaps)):
        slot, outsider = swaps[swap, 0], swaps[swap, 1]
        x, y = points[order[outsider], 0], points[order[outsider], 1]
        for i in range(size):
            cross[i] = fast_exp(-((points[order[i], 0] - x) ** 2) - (points[order[i], 1] - y) ** 2)
        variance = 1 + SPREAD_NUGGET
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += inverse[i, j] * cross[j]
            solved[i] = total
            variance -= total * cross[i]
        precision = inverse[slot, slot]
        share = solved[slot] / precision
        variance += solved[slot] * share
        if variance * precision <= 1 + 1e-10:
            continue
        order[slot], order[outsider] = order[outsider], order[slot]
        for i in range(size):
            leaving[i] = inverse[slot, i]
            solved[i] -= share * leaving[i]
        solved[slot] = -1.0
        for i in range(size):
            for j in range(size):
                inverse[i, j] += solved[i] * solved[j] / variance - leaving[i] * leaving[j] / precision


def greedy_designs(sites: Floats, near: Ints, points: Floats, nugget: float, first: int, size: int) -> Ints:
    """Of each site's `near` rows of `points`: the `first`, then each that most lowers the site's variance.

    The correlation is exp(-h²), and the criterion is ALC (Gramacy and Apley 2015). It is the pivot rule of
    a partial Cholesky factorisation, so a step costs one pass over the rows of that factor.
    """
    designs = np.empty((len(sites), size), np.intp)
    _choose(np.ascontiguousarray(sites), near, np.ascontiguousarray(points), nugget, first, designs)
    return designs


@Traced
def _choose(sites: Array, near: Array, points: Array, nugget: Value, first: Value, designs: Array) -> None:
    count, size = near.shape[1], designs.shape[1]
    groups = (count + (WIDTH - 1)) // WIDTH
    # `spent` is infinite for what cannot be chosen. The factor holds one group's rows after another's.
    x, y, covariance, variance, spent = (scratch(groups, WIDTH) for _ in range(5))
    factor, weights = scratch(groups * size, WIDTH), scratch(size).floats
    for site in loop(sites.shape[0]):
        for group in loop(groups):
            place = group * WIDTH + lane_numbers(WIDTH)
            at_x, at_y = points.run(2 * near[site, at_most(place, count - 1)], 2)
            x[group], y[group] = dx, dy = at_x - sites[site, 0], at_y - sites[site, 1]
            covariance[group], variance[group] = exp_minus(dx * dx + dy * dy), 1 + nugget
            spent[group] = where(place < count, 0.0, np.inf)
        favourite = Variable(0)
        for step in loop(size):
            pick = where(step < first, step, favourite)
            designs[site, step], spent.floats[pick] = near[site, pick], np.inf
            for j in loop(step):
                weights[j] = factor.floats[(pick // WIDTH * size + j) * WIDTH + pick % WIDTH]
            pick_x, pick_y, scale = (
                x.floats[pick],
                y.floats[pick],
                1 / sqrt(lanes_of(variance.floats[pick], WIDTH)),
            )
            explained = covariance.floats[pick] * scale
            best, holder = Variable(lanes_of(-1.0, WIDTH)), Variable(lanes_of(0, WIDTH))
            for turn in loop(groups):
                # To and fro, so that each pass starts on the rows that the last one left in the cache.
                group = where(step % 2 > 0, groups - 1 - turn, turn)
                rows, dx, dy = factor.after(group * size), x[group] - pick_x, y[group] - pick_y
                known = Variable(lanes_of(0.0, WIDTH))
                for j in loop(step):
                    known += weights[j] * rows[j]
                rows[step] = row = (exp_minus(dx * dx + dy * dy) - known) * scale
                covariance[group] -= explained * row
                variance[group] -= row * row
                gain = covariance[group] * covariance[group] / variance[group] - spent[group]
                better = (gain > best) | (gain.equals(best) & (group < holder))
                holder.set(where(better, group, holder))
                best.set(where(better, gain, best))
            favourite.set(_first_of_the_best(best, holder * WIDTH + lane_numbers(WIDTH)))


def _first_of_the_best(gains: Value, places: Value) -> Value:
    best, first = Variable(gains.lane(0)), Variable(places.lane(0))
    for lane in loop(1, WIDTH):
        gain, place = gains.lane(lane), places.lane(lane)
        better = (gain > best) | (gain.equals(best) & (place < first))
        first.set(where(better, place, first))
        best.set(where(better, gain, best))
    return first
