"""Where the entries of a sparse Cholesky factor lie, given a nested dissection of its matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.numerics.compiled.jit import kernel
from krigbench.numerics.linalg.dissection import Dissection
from krigbench.numerics.linalg.triangle import lower_entries


class Fronts(NamedTuple):
    """Block s of a dissection holds columns `first_column[s]:first_column[s + 1]` of the factor L.

    They share the sorted rows `rows[first_row[s]:first_row[s + 1]]`, which start with the columns themselves,
    and form a dense column-major panel at `first_value[s]`. The block's front is that panel and a square on
    its other rows, which needs room at `square[s]` only while the blocks within it are worked on. Each of
    those rows is in the front of block `parent[s]` too, at the place that `in_parent` gives.
    """

    first_column: Ints
    first_row: Ints
    first_value: Ints
    rows: Ints
    parent: Ints
    in_parent: Ints
    square: Ints


def union_pattern(*matrices: Any) -> sparse.csc_array:
    """A matrix that stores every entry stored in any of `matrices`, even those that are zero or cancel."""
    total = sparse.csc_array(matrices[0].shape)
    for matrix in map(sparse.csc_array, matrices):
        total += sparse.csc_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    return total


class Layout:
    """The analysis of a symmetric pattern, for any number of factors. Only lower triangles are read.

    A matrix is a vector of its entries at `rows`, `columns`. Lay out each of its terms once with `values_of`.
    """

    def __init__(self, pattern: Any, dissection: Dissection) -> None:
        self.order, bounds, depths = dissection
        self.size = size = len(self.order)
        self.position = np.argsort(self.order)
        self.owner = np.repeat(np.arange(len(depths)), np.diff(bounds))
        self.rows, self.columns, _ = lower_entries(pattern)
        numbers = np.arange(len(self.rows) + 1)
        starts = np.searchsorted(self.columns, np.arange(size + 1))
        self._numbers = sparse.csc_array((numbers[1:], self.rows, starts), (size, size))
        self.diagonal = np.flatnonzero(self.rows == self.columns)
        ends = self.position[self.rows], self.position[self.columns]
        # A conversion sorts the entries by their row of L in one pass.
        by_row = sparse.csc_array(
            (np.minimum(*ends), np.maximum(*ends), numbers), (size, len(self.rows))
        ).tocsr()
        parent = _parents(depths)
        starts, columns, entries = (
            np.asarray(a, np.intp) for a in (by_row.indptr, by_row.data, by_row.indices)
        )
        given = starts, columns, entries, self.owner, bounds, parent
        self.slots = np.empty_like(self.rows)
        nothing = np.empty(0, np.intp)
        heights = _trace_rows(*given, nothing, nothing, nothing, nothing, self.slots)
        widths = np.diff(bounds)
        first_row, first_value = (np.append(0, np.cumsum(each)) for each in (heights, heights * widths))
        rows, in_parent = np.zeros((2, first_row[-1]), np.intp)
        _trace_rows(*given, first_row, first_value, rows, in_parent, self.slots)
        below = heights - widths
        # Blocks of one depth take turns at one square, but the two sides of the first cut run side by side.
        last = len(depths) - 1
        middle = int(np.argmax(depths == 1)) + 1
        self.sides, self.root = [(0, middle), (middle, last)] if last else [], (last, last + 1)
        turn = 2 * depths + (np.arange(len(depths)) >= middle)
        room = np.zeros(turn.max() + 2, np.intp)
        np.maximum.at(room, turn + 1, below**2)
        self.square_room, self.tallest = int(room.sum()), int(heights.max())
        self.fronts = Fronts(bounds, first_row, first_value, rows, parent, in_parent, room.cumsum()[turn])
        self.operations = float(np.sum(widths * (widths**2 / 3 + below * heights)))

    def index_of(self, rows: Ints, columns: Ints) -> Ints:
        """Which entries these are. No row may be less than its column."""
        found = np.asarray(self._numbers[rows, columns], np.intp).ravel() - 1
        if (found < 0).any():
            raise ValueError("an entry lies outside the pattern that was analysed")
        return found

    def values_of(self, matrix: Any) -> Floats:
        """The entries of a sparse matrix at `rows`, `columns`. It may have none outside the pattern."""
        rows, columns, entries = lower_entries(matrix)
        values = np.zeros(len(self.rows))
        values[self.index_of(rows, columns)] = entries
        return values


def _parents(depths: Ints) -> Ints:
    """For each block the next one that is less deep, or -1."""
    parent = np.full(len(depths), -1)
    for depth in range(1, depths.max() + 1):
        children, above = np.flatnonzero(depths == depth), np.flatnonzero(depths == depth - 1)
        parent[children] = above[np.searchsorted(above, children)]
    return parent


@kernel
def _trace_rows(
    bounds: Ints,
    columns: Ints,
    entries: Ints,
    owner: Ints,
    first_column: Ints,
    parent: Ints,
    first_row: Ints,
    first_value: Ints,
    rows: Ints,
    in_parent: Ints,
    slots: Ints,
) -> Ints:
    """The height of each front. Given `first_row` and `first_value`, also fill the last three arrays.

    A row is in the front of each block where it has an entry, and of those above, up to its own.
    """
    heights, latest = np.zeros(len(parent), np.intp), np.full(len(parent), -1)
    for row in range(len(owner)):
        own = owner[row]
        if len(rows):
            rows[first_row[own] + heights[own]] = row
        heights[own], latest[own] = heights[own] + 1, row
        for entry in range(bounds[row], bounds[row + 1]):
            block = holder = owner[columns[entry]]
            while latest[block] != row:
                above = parent[block]
                if not 0 <= above <= own:
                    raise ValueError("the pattern links the two sides of a cut")
                if len(rows):
                    rows[first_row[block] + heights[block]] = row
                    in_parent[first_row[block] + heights[block]] = heights[above] - (latest[above] == row)
                heights[block], latest[block], block = heights[block] + 1, row, above
            if len(rows):
                before = (columns[entry] - first_column[holder]) * (first_row[holder + 1] - first_row[holder])
                slots[entries[entry]] = first_value[holder] + before + heights[holder] - 1
    return heights
