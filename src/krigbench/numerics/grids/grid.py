"""Recognises points that lie on a regular grid."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import UnsuitableDataError

# Coordinates printed to a few digits miss their cell centres by up to this share of a cell.
TOLERANCE = 0.02
# Scattered points with rounded coordinates also lie on a grid, but on a nearly empty one.
LEAST_FILLED = 0.05


@dataclass(frozen=True)
class Grid:
    """Cell (i, j) lies at `origin + (i, j) * step`. Images have `shape` (nx, ny), indexed [i, j]."""

    origin: Floats
    step: Floats
    shape: tuple[int, int]

    @classmethod
    def detect(cls, coords: Floats) -> Self | None:
        """The smallest grid that holds all of `coords`, or `None` if they are scattered."""
        span = np.ptp(coords, axis=0)
        if span.max() == 0:
            return None
        counts = [_cells_along(axis, span.max(), len(coords) / LEAST_FILLED) for axis in coords.T]
        if not LEAST_FILLED * counts[0] * counts[1] <= len(coords) or 0 in counts:
            return None
        step = span / np.maximum(np.array(counts) - 1, 1)
        grid = cls(coords.min(axis=0), np.where(step > 0, step, step.max()), (counts[0], counts[1]))
        return grid if grid.holds(coords).all() else None

    @classmethod
    def require(cls, coords: Floats, method: str) -> Self:
        grid = cls.detect(coords)
        if grid is None:
            raise UnsuitableDataError(
                f"{method} needs data on a regular grid, and these points are scattered; use 'vecchia'"
            )
        return grid

    def cells(self, coords: Floats) -> Ints:
        """The (i, j) of the nearest cell to each point. It may lie outside `shape`."""
        return np.rint((coords - self.origin) / self.step).astype(np.intp)

    def holds(self, coords: Floats) -> Bools:
        """Which points are cell centres of the grid, continued past its edges."""
        return np.asarray(
            (np.abs((coords - self.origin) / self.step - self.cells(coords)) <= TOLERANCE).all(axis=1)
        )

    def image(self, coords: Floats, values: Floats) -> Floats:
        """The values in their cells, with NaN elsewhere."""
        image = np.full(self.shape, np.nan)
        image[tuple(self.cells(coords).T)] = values
        return image


def _cells_along(axis: Floats, size: float, most: float) -> int:
    """How many evenly spaced levels span `axis`; 0 if more than `most`."""
    gaps = np.diff(np.unique(axis))
    gaps = gaps[gaps > 1e-7 * size]
    if gaps.size == 0:
        return 1
    step = gaps[gaps < 1.5 * gaps.min()].mean()
    count = np.rint(gaps / step).sum() + 1
    return int(count) if count <= most else 0
