"""Vecchia's sparse approximation to the inverse of a grid covariance, as a preconditioner (Guinness 2019).

Each cell is regressed on its nearest earlier cells. Away from gaps and edges these lie at the same
offsets, so each distinct pattern of offsets is solved once, and applied to whole runs of cells at a time.
"""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from krigbench.arrays import Floats, Ints
from krigbench.errors import FitError
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.conjugate_gradients import Operator
from krigbench.threads import run_blocks

# How many of the nearest earlier cells are searched for each neighbour wanted.
SEARCHED_PER_NEIGHBOR = 20
PATTERNS_PER_BLOCK = 2048
# Shorter runs are quicker one cell at a time.
LEAST_RUN = 8
LEAST_RUNS_PER_BLOCK = 10_000
Compact = NDArray[np.int32]


class GridPreconditioner:
    """The neighbours of distinct `cells`, (n, 2) and not negative, taken column by column of the grid.

    They are found by walking one list of offsets. A search tree would break the grid's many ties
    differently from cell to cell, and few patterns would repeat.
    """

    def __init__(self, cells: Ints, step: Floats, neighbors: int) -> None:
        shape = cells.max(axis=0) + 1
        rows = np.full(shape, -1, np.int32)
        rows[tuple(cells.T)] = np.arange(len(cells))
        self._offsets = _earlier_offsets(shape, step, SEARCHED_PER_NEIGHBOR * neighbors + 1)
        chosen, columns = np.full((2, len(cells), neighbors + 1), -1, np.int32)
        _find_neighbors(np.ascontiguousarray(cells), rows, self._offsets, chosen, columns)
        keys = chosen.view(f"V{chosen.strides[0]}").ravel()
        _, first, pattern_of = np.unique(keys, return_index=True, return_inverse=True)
        self.patterns = chosen[first]
        # Along a run, the pattern stays the same and every neighbour moves on by one row.
        moves_on = ((np.diff(columns, axis=0) == 1) | (chosen[1:] < 0)).all(axis=1)
        starts = np.flatnonzero(np.append(True, ~moves_on | (np.diff(pattern_of) != 0)))
        self._pattern_of_run, self._lengths = pattern_of[starts], np.diff(starts, append=len(cells))
        # A missing neighbour has no weight, so any row will do.
        self._columns = np.maximum(columns[starts], 0)

    def inverse(self, table: Floats) -> Operator:
        """The product with U'U, near the inverse of the covariance that is table[i, j] at lag (i, j)."""
        weights = np.zeros(self.patterns.shape)
        arguments = self.patterns, self._offsets, np.ascontiguousarray(table), weights
        run_blocks(_solve_patterns, len(weights), PATTERNS_PER_BLOCK, *arguments)
        if not np.isfinite(weights).all():
            raise FitError("the covariance of neighbouring cells is singular; the field is too smooth for it")
        runs = self._lengths, self._columns, weights[self._pattern_of_run]
        count = len(self._lengths)
        # Each block has a whole product of its own, so there are at most two.
        block = max(-(-count // 2), LEAST_RUNS_PER_BLOCK)
        return lambda vector: reduce(
            np.add, run_blocks(_apply, count, block, *runs, np.ascontiguousarray(vector))
        )


def _earlier_offsets(shape: Ints, step: Floats, count: int) -> Ints:
    """The offset (0, 0), and then those of earlier cells, nearest first."""
    left, up = np.minimum(shape - 1, count)
    offsets = np.mgrid[-left:1, -up : up + 1].reshape(2, -1).T
    offsets = offsets[(offsets[:, 0] < 0) | (offsets[:, 1] <= 0)]
    # Rounding the aspect ratio keeps the order of ties the same in any units.
    squares = offsets**2 @ [1.0, float(f"{(step[1] / step[0]) ** 2:.3g}")]
    return np.ascontiguousarray(offsets[np.argsort(squares, kind="stable")[:count]])


@kernel
def _find_neighbors(cells: Ints, rows: Ints, offsets: Ints, chosen: Compact, columns: Compact) -> None:
    for row in range(len(cells)):
        found = 0
        for k in range(len(offsets)):
            i, j = cells[row, 0] + offsets[k, 0], cells[row, 1] + offsets[k, 1]
            if i >= 0 and 0 <= j < rows.shape[1] and rows[i, j] >= 0:
                chosen[row, found], columns[row, found] = k, rows[i, j]
                found += 1
                if found == chosen.shape[1]:
                    break


@kernel
def _apply(start: int, stop: int, lengths: Ints, columns: Compact, weights: Floats, vector: Floats) -> Floats:
    """What some runs add to U'U `vector`. `columns` holds the neighbours of the first cell of each."""
    product, work = np.zeros(len(vector)), np.empty(len(vector))
    for run in range(start, stop):
        length, count = lengths[run], columns.shape[1]
        if length < LEAST_RUN:
            for i in range(length):
                total = weights[run, 0] * vector[np.uintp(columns[run, 0] + i)]
                for k in range(1, count):
                    total += weights[run, k] * vector[np.uintp(columns[run, k] + i)]
                for k in range(count):
                    product[np.uintp(columns[run, k] + i)] += weights[run, k] * total
            continue
        for i in range(length):
            work[i] = 0.0
        for k in range(count):
            weight, first = weights[run, k], columns[run, k]
            for i in range(length):
                work[i] += weight * vector[np.uintp(first + i)]
        for k in range(count):
            weight, first = weights[run, k], columns[run, k]
            for i in range(length):
                product[np.uintp(first + i)] += weight * work[i]
    return product


@kernel
def _solve_patterns(
    start: int, stop: int, patterns: Ints, offsets: Ints, table: Floats, weights: Floats
) -> None:
    """With the cell itself put last, its weights are the last row of the inverse Cholesky factor."""
    most = patterns.shape[1]
    lower = np.empty((most, most))
    for p in range(start, stop):
        last = most - 1
        while patterns[p, last] < 0:
            last -= 1
        for i in range(last + 1):
            here = patterns[p, last - i]
            for j in range(i + 1):
                there = patterns[p, last - j]
                rest = table[offsets[here, 0] - offsets[there, 0], offsets[here, 1] - offsets[there, 1]]
                for k in range(j):
                    rest -= lower[i, k] * lower[j, k]
                # The diagonal holds reciprocals.
                lower[i, j] = 1 / np.sqrt(rest) if i == j else rest * lower[j, j]
        for j in range(last, -1, -1):
            rest = 1.0 if j == last else 0.0
            for i in range(j + 1, last + 1):
                rest -= lower[i, j] * weights[p, last - i]
            weights[p, last - j] = rest * lower[j, j]
