"""Blocks of a grid, each as one and the same full rectangle of cells less those that it lacks.

With Q the inverse of the rectangle's R, and o and m a block's observed and missing cells,
log |R_oo| = log |R| + log |Q_mm|, and the missing cells have the mean -Q_mm⁻¹ Q_mo z and the covariance
Q_mm⁻¹ (Rue and Held 2005, Theorem 2.5). So a block costs the cube of the number that it lacks.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import hadamard

from krigbench import memory
from krigbench.arrays import Floats, Ints
from krigbench.numerics.grids.grid import Grid
from krigbench.numerics.linalg.dense import Evidence, correlation, row_squares
from krigbench.numerics.linalg.lapack import (
    cholesky_in_place,
    invert_factor_in_place,
    invert_in_place,
    solve_in_place,
)
from krigbench.threads import parallel_map

# Smaller blocks are as quickly factorised one by one.
FRAMED_ABOVE = 500
# A point further than this share of a cell from a centre is not on the grid.
OFF_CENTRE = 1e-7
# Takes a rectangle's four quarters to the parts that are even or odd about its two axes, and back.
PARITY = hadamard(4) / 2


@dataclass(frozen=True)
class Frame:
    """A rectangle of twice `half` cells a side, laid at the cell `corners[label]` of each block it serves.

    Its cells are numbered quarter by quarter, and alike in each quarter's mirror images.
    """

    grid: Grid
    half: Ints
    corners: dict[int, Ints]

    @classmethod
    def of(cls, blocks: Mapping[int, Floats], block_of: Callable[[Floats], Ints]) -> Self | None:
        """The frame for these blocks of points, if they lie on a grid and it saves work."""
        if max(map(len, blocks.values())) <= FRAMED_ABOVE:
            return None
        if (grid := Grid.detect(np.vstack(list(blocks.values())))) is None:
            return None
        cells = np.indices(grid.shape).reshape(2, -1).T
        labels = block_of(grid.origin + cells * grid.step)
        regions = {label: own for label in blocks if len(own := cells[labels == label])}
        half = np.max([np.ptp(own, axis=0) for own in regions.values()], axis=0) // 2 + 1
        frame = cls(grid, half, {label: own.min(axis=0) for label, own in regions.items()})
        if 8.0 * frame.size**2 > memory.machine_bytes() / 4:
            return None
        saved = 0.0
        for label in regions:
            found = frame.cells(label, blocks[label])
            if found.min() >= 0 and len(np.unique(found)) == len(found) > frame.size / 2:
                saved += (len(found) ** 3 - (frame.size - len(found)) ** 3) / 3
            else:
                del frame.corners[label]
        # Twice the operations of `Inverse`.
        return frame if saved > frame.size**3 / 8 else None

    @property
    def size(self) -> int:
        return 4 * int(self.half.prod())

    def cells(self, label: int, points: Floats) -> Ints:
        """The number of each point's cell, or -1 if it is at none of the block's frame."""
        position = (points - self.grid.origin) / self.grid.step - self.corners[label]
        nearest = np.rint(np.clip(position, 0, 2 * self.half - 1)).astype(np.intp)
        mirrored = nearest >= self.half
        folded = np.where(mirrored, 2 * self.half - 1 - nearest, nearest)
        numbers = mirrored @ [2, 1] * (self.size // 4) + folded @ [self.half[1], 1]
        return np.where((np.abs(position - nearest) <= OFF_CENTRE).all(axis=1), numbers, -1)


class Inverse:
    """Q for a frame. Its two mirror symmetries split R into four matrices, at a sixteenth of the cost."""

    def __init__(self, frame: Frame, range_: float, ratio: float) -> None:
        self._ratio, self._quarter = ratio, frame.size // 4
        places = (np.indices(frame.half.tolist()).reshape(2, -1).T + 0.5 - frame.half) * frame.grid.step
        shape = 4, self._quarter, self._quarter
        work = np.empty(shape)
        for image, mirror in zip(work, ([1, 1], [1, -1], [-1, 1], [-1, -1]), strict=True):
            image[:] = correlation(places, places * mirror, range_)
        self._factors = np.tensordot(2 * PARITY, work, 1)

        def invert(part: int) -> None:
            self._factors[part][np.diag_indices(self._quarter)] += ratio
            cholesky_in_place(self._factors[part])
            work[part] = self._factors[part]
            invert_in_place(work[part])

        parallel_map(invert, range(4))
        # Q between quarters a and b is `_between[a ^ b]`.
        self._between = np.tensordot(PARITY / 2, work, 1)
        self._log_determinant = 2 * np.log(self._factors.diagonal(axis1=1, axis2=2)).sum()

    def complete(self, cells: Ints, columns: Floats) -> tuple[Evidence, Floats]:
        """The evidence of `columns` at `cells`, and those columns with every other cell kriged."""
        missing, lower = self._missing(cells)
        full = np.zeros((4 * self._quarter, columns.shape[1]))
        full[cells] = columns
        pull = _by_parity(self._solve(self._solve(_by_parity(full)), transposed=True))[missing].T.copy()
        full[missing] = -solve_in_place(lower, solve_in_place(lower, pull), transposed=True).T
        # Kriged values add nothing to a quadratic form, so the full rectangle's is the block's.
        log_determinant = self._log_determinant + 2 * np.log(lower.diagonal()).sum()
        return Evidence.of(len(cells), log_determinant, self._solve(_by_parity(full))), full

    def explained(self, cells: Ints) -> Floats:
        """The share of the field's variance that data at `cells` explain in each other cell; NaN at those."""
        missing, lower = self._missing(cells)
        invert_factor_in_place(lower)
        shares = np.full(4 * self._quarter, np.nan)
        shares[missing] = 1 + self._ratio - row_squares(np.tril(lower).T)
        return shares

    def _missing(self, cells: Ints) -> tuple[Ints, Floats]:
        """The other cells, and the Cholesky factor of Q_mm."""
        missing = np.setdiff1d(np.arange(4 * self._quarter), cells)
        edges = np.searchsorted(missing, self._quarter * np.arange(5))
        parts, folded = list(map(slice, edges, edges[1:])), missing % self._quarter
        lower = np.empty((len(missing), len(missing)))
        for a, rows in enumerate(parts):
            for b, columns in enumerate(parts[: a + 1]):
                lower[rows, columns] = self._between[a ^ b][np.ix_(folded[rows], folded[columns])]
        cholesky_in_place(lower)
        return missing, lower

    def _solve(self, columns: Floats, *, transposed: bool = False) -> Floats:
        pairs = zip(self._factors, np.split(columns, 4), strict=True)
        return np.vstack(
            [solve_in_place(lower, part.T.copy(), transposed=transposed).T for lower, part in pairs]
        )


def _by_parity(columns: Floats) -> Floats:
    return (PARITY @ columns.reshape(4, -1)).reshape(columns.shape)
