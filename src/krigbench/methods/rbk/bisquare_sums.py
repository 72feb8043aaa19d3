"""Sums over the bisquares that cover each point, without forming the basis matrix.

Points in one cell of the finest lattice are covered by nearly the same bisquares. So they are taken in
batches, side by side. Knots are found by arithmetic, and the cost of a point ignores their number.

`Lattices` holds the origin and spacing of each lattice, its rows and columns, the number of the knot at each
vertex of each lattice in turn (or -1), and the bandwidth.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import inline_kernel, kernel

# The distance between rows of equilateral triangles of side 1.
ROW_HEIGHT = 0.75**0.5
# Most points in a batch. The compiler's vector loops take `STRIDE` at a time, and a remainder slowly.
BATCH, STRIDE = 64, 16

Lattices = tuple[Floats, Ints, Ints, float]
# Unsigned indices spare the inner loops their tests for negative ones.
Indices = NDArray[np.uintp]


@kernel
def moments(
    start: int,
    stop: int,
    lattices: Lattices,
    points: Floats,
    design: Floats,
    mean: Floats,
    covariance: Floats,
    result: Floats,
) -> int:
    """Fill `result` with the mean and variance of [basis, design] times the weights. Count the uncovered."""
    order, edges = _batches(start, stop, lattices, points)
    index, values, places = np.empty(len(mean), np.uintp), np.empty((len(mean), BATCH)), np.empty((2, BATCH))
    total, form, cover, partial = np.empty(BATCH), np.empty(BATCH), np.empty(BATCH), np.empty(BATCH)
    uncovered = 0
    for batch in range(len(edges) - 1):
        first, size = edges[batch], edges[batch + 1] - edges[batch]
        width = (size + STRIDE - 1) // STRIDE * STRIDE
        count = _evaluate(lattices, points, design, order, first, size, width, index, values, places)
        for lane in range(width):
            total[lane] = form[lane] = cover[lane] = partial[lane] = 0.0
        for i in range(count):
            row, fours = index[i], i // 4 * 4
            # Four terms at a time, since the loop is bound by its stores.
            for j in range(0, fours, 4):
                a, b = covariance[row, index[j]], covariance[row, index[j + 1]]
                c, d = covariance[row, index[j + 2]], covariance[row, index[j + 3]]
                for lane in range(width):
                    partial[lane] += (
                        a * values[j, lane]
                        + b * values[j + 1, lane]
                        + c * values[j + 2, lane]
                        + d * values[j + 3, lane]
                    )
            for j in range(fours, i):
                a = covariance[row, index[j]]
                for lane in range(width):
                    partial[lane] += a * values[j, lane]
            weight, variance, covers = mean[row], covariance[row, row], 1.0 * (i < count - design.shape[1])
            for lane in range(width):
                value = values[i, lane]
                total[lane] += weight * value
                form[lane] += (2 * partial[lane] + variance * value) * value
                cover[lane] += covers * value
                partial[lane] = 0.0
        for lane in range(size):
            point = order[first + lane]
            result[0, point], result[1, point] = total[lane], form[lane]
            uncovered += cover[lane] == 0
    return uncovered


@kernel
def add_products(lattices: Lattices, points: Floats, columns: Floats, products: Floats) -> None:
    """Add the cross products of [basis, columns] to `products`."""
    order, edges = _batches(np.intp(0), len(points), lattices, points)
    total = len(products)
    index, values, places = np.empty(total, np.uintp), np.empty((total, BATCH)), np.empty((2, BATCH))
    for batch in range(len(edges) - 1):
        first, size = edges[batch], edges[batch + 1] - edges[batch]
        count = _evaluate(lattices, points, columns, order, first, size, size, index, values, places)
        for i in range(count):
            for j in range(i + 1):
                product = products[index[i], index[j]]
                for lane in range(size):
                    product += values[i, lane] * values[j, lane]
                products[index[i], index[j]] = products[index[j], index[i]] = product


@kernel
def _batches(start: Any, stop: int, lattices: Lattices, points: Floats) -> tuple[Indices, Ints]:
    """The points in the order of their cells, and the edges of the batches in that order."""
    frames, rows, columns = lattices[0], lattices[1][0, 0], lattices[1][0, 1]
    west, south, spacing, count = frames[0, 0], frames[0, 1], frames[0, 2], stop - start
    # Sites on a grid come in runs within one cell, so it is the runs that are sorted, by counting.
    cells, firsts = np.empty(count, np.intp), np.empty(count + 1, np.intp)
    runs, last = 0, -1
    for point in range(start, stop):
        x = (points[np.uintp(point), 0] - west) / spacing
        y = (points[np.uintp(point), 1] - south) / (spacing * ROW_HEIGHT)
        cell = _within(y, rows - 1) * columns + _within(x, columns - 1)
        if cell != last:
            cells[runs], firsts[runs], last = cell, point, cell
            runs += 1
    firsts[runs] = stop
    places = np.empty(rows * columns, np.intp)
    for cell in range(len(places)):
        places[cell] = 0
    for run in range(runs):
        places[cells[run]] += firsts[run + 1] - firsts[run]
    order, edges = np.empty(count, np.uintp), np.empty(count + 1, np.intp)
    taken = batches = 0
    for cell in range(len(places)):
        places[cell], taken = taken, taken + places[cell]
        for edge in range(places[cell], taken, BATCH):
            edges[batches] = edge
            batches += 1
    edges[batches] = taken
    for run in range(runs):
        place, first, length = places[cells[run]], firsts[run], firsts[run + 1] - firsts[run]
        for i in range(length):
            order[np.uintp(place + i)] = first + i
        places[cells[run]] += length
    return order, edges[: batches + 1]


@kernel
def _evaluate(
    lattices: Lattices,
    points: Floats,
    extra: Floats,
    order: Indices,
    first: int,
    size: int,
    width: int,
    index: Indices,
    values: Floats,
    places: Floats,
) -> int:
    """Fill `index` and `values` with the columns of [basis, extra] that a batch may need, and count them."""
    frames, shapes, numbers, bandwidth = lattices
    west = south = np.inf
    east = north = -np.inf
    for lane in range(width):
        # Spare lanes repeat the last point.
        point = order[first + min(lane, size - 1)]
        x, y = points[point, 0], points[point, 1]
        places[0, lane], places[1, lane] = x, y
        west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
    count = offset = 0
    for level in range(len(frames)):
        rows, columns = shapes[level, 0], shapes[level, 1]
        x, y, spacing = frames[level, 0], frames[level, 1], frames[level, 2]
        # Lengths from here on are in radii.
        scale, step = 1 / (bandwidth * spacing), 1 / bandwidth
        low, high = (south - y) * scale, (north - y) * scale
        rise = step * ROW_HEIGHT
        for row in range(_within((low - 1) / rise + 1, rows), _within((high + 1) / rise + 1, rows)):
            gap, shift = max(max(low - row * rise, row * rise - high), 0.0), 0.5 * (row & 1)
            half = np.sqrt(max(1 - gap * gap, 0.0))
            left, right = ((west - x) * scale - half) / step, ((east - x) * scale + half) / step
            for column in range(_within(left - shift + 1, columns), _within(right - shift + 1, columns)):
                number = numbers[offset + row * columns + column]
                if number >= 0:
                    knot_x, knot_y = x + (column + shift) * spacing, y + row * ROW_HEIGHT * spacing
                    for lane in range(width):
                        dx, dy = (places[0, lane] - knot_x) * scale, (places[1, lane] - knot_y) * scale
                        values[count, lane] = max(1 - dx * dx - dy * dy, 0.0) ** 2
                    index[count] = number
                    count += 1
        offset += rows * columns
    for column in range(extra.shape[1]):
        for lane in range(width):
            values[count, lane] = extra[order[first + min(lane, size - 1)], column]
        index[count] = len(index) - extra.shape[1] + column
        count += 1
    return count


@inline_kernel
def _within(position: float, most: int) -> int:
    return int(min(max(position, 0.0), most))
