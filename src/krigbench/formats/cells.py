"""The cells of a raster."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats, Ints
from krigbench.errors import InputError
from krigbench.geometry import unit_vectors
from krigbench.memory import require_memory

MOST_CELLS = 10**8
# Coordinates, four results, and their copies on the way to a file.
BYTES_PER_CELL = 120


def require_cells(count: float, what: str, remedy: str, layers: int = 1) -> None:
    """Refuse a raster that is too large, before anything of its size exists."""
    if not count <= MOST_CELLS:
        raise InputError(f"{what} has {count:.3g} cells, and the limit is {MOST_CELLS:,}; {remedy}")
    require_memory(count * (BYTES_PER_CELL + 16 * layers), f"{what} ({count:,.0f} cells)", remedy)


@dataclass(frozen=True)
class Cells:
    """Centres of the columns and rows, in the file's order. Cells are numbered row by row.

    `corner_and_step` is (x, y, dx, dy) where it is known exactly, as in a GeoTIFF. `lonlat` has each cell's
    longitude and latitude where the file lists them. If nothing else places the cells, the grid is curved,
    and `curved_along` names its dimensions of x and y. In a raster that is `turned` from north, x and y
    count cells, and that is the affine map (a, b, c, d, e, f) which places them.
    """

    x: Floats
    y: Floats
    corner_and_step: tuple[float, float, float, float] | None = None
    lonlat: Floats | None = None
    curved_along: tuple[str, str] | None = None
    turned: tuple[float, ...] | None = None

    @classmethod
    def regular(cls, left: float, top: float, dx: float, dy: float, width: int, height: int) -> Self:
        x, y = left + dx * (np.arange(width) + 0.5), top + dy * (np.arange(height) + 0.5)
        # Rounded to a billionth of a cell, so that a table shows 0.15 and not 0.15000000000000002.
        digits = 9 - int(np.floor(np.log10(min(abs(dx), abs(dy)))))
        return cls(
            x.round(digits).astype(np.float64), y.round(digits).astype(np.float64), (left, top, dx, dy)
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def centres(self) -> Floats:
        centres = np.column_stack([np.tile(self.x, len(self.y)), np.repeat(self.y, len(self.x))])
        if self.turned is None:
            return centres
        matrix = np.reshape(self.turned, (2, 3))
        return centres @ matrix[:, :2].T + matrix[:, 2]

    def unwrapped_x(self) -> Floats:
        """`x`, or if it is longitudes that jump by 360, the same in one piece."""
        steps = np.diff(self.x)
        if (steps > 0).all() or (steps < 0).all() or np.abs(self.x).max() > 360:
            return self.x
        x = np.unwrap(self.x, period=360)
        return x - 360 * np.floor((x.mean() + 180) / 360) if np.abs(x).max() > 360 else x

    def placement(self) -> tuple[float, float, float, float] | None:
        """The outer corner of the first cell and the two steps, or `None` if the spacing is uneven."""
        if self.corner_and_step is not None or self.curved_along:
            return self.corner_and_step
        x, y = self.unwrapped_x(), self.y
        steps = [float(axis[-1] - axis[0]) / max(len(axis) - 1, 1) for axis in (x, y)]
        dx, dy = steps[0] or abs(steps[1]) or 1.0, steps[1] or -abs(steps[0]) or -1.0
        for axis, step in ((x, dx), (y, dy)):
            if not np.abs(axis - axis[0] - step * np.arange(len(axis))).max() <= 0.02 * abs(step):
                return None
        return float(x[0]) - dx / 2, float(y[0]) - dy / 2, dx, dy

    def holding(self, coords: Floats, degrees: bool) -> Ints:
        """The number of the cell that holds each point, or -1. In `degrees`, x repeats every 360."""
        if self.curved_along:
            return self._nearest(coords)
        if self.turned:
            matrix = np.reshape(self.turned, (2, 3))
            steps = coords - matrix[:, 2]
            if degrees:
                middle = matrix[0, :2] @ self.shape[::-1] / 2
                steps[:, 0] -= 360 * np.round((steps[:, 0] - middle) / 360)
            coords, degrees = steps @ np.linalg.inv(matrix[:, :2]).T, False
        _, _, dx, dy = self.placement() or (0, 0, 1, 1)
        centres, order = self.unwrapped_x(), np.arange(len(self.x))
        steps = np.abs(np.diff(centres))
        # A region across the seam, cut from a global grid, has its two halves at opposite ends.
        if degrees and len(steps) > 1 and steps.max() > 1.5 * max(360 - steps.sum(), np.median(steps)):
            order = np.roll(order, -1 - steps.argmax())
            centres = np.unwrap(centres[order], period=360)
        across, (x, y) = _edges(centres, dx), coords.T
        if degrees:
            x = np.where((x < across.min()) | (x > across.max()), (x - across.min()) % 360 + across.min(), x)
        column, row = _between(across, x), _between(_edges(self.y, dy), y)
        return np.where((column < 0) | (row < 0), -1, row * len(self.x) + order[column])

    def _nearest(self, lonlat: Floats) -> Ints:
        from scipy.spatial import KDTree

        assert self.lonlat is not None
        centres = unit_vectors(self.lonlat)
        sides = np.gradient(centres.reshape(*self.shape, 3), axis=(0, 1))
        half_diagonal = np.linalg.norm(np.concatenate(sides, axis=2), axis=2).ravel() / 2
        placed = np.flatnonzero(np.isfinite(centres).all(axis=1))
        distance, nearest = KDTree(centres[placed]).query(np.nan_to_num(unit_vectors(lonlat)))
        return np.where(distance <= 1.1 * half_diagonal[placed[nearest]], placed[nearest], -1)


def _edges(centres: Floats, step: float) -> Floats:
    steps = np.diff(centres) if len(centres) > 1 else np.array([step])
    return np.r_[centres[0] - steps[0] / 2, (centres[1:] + centres[:-1]) / 2, centres[-1] + steps[-1] / 2]


def _between(edges: Floats, points: Floats) -> Ints:
    """A point on an edge belongs to the later cell, as in GDAL, and one on the last edge to the last."""
    if edges[0] > edges[-1]:
        edges, points = -edges, -points
    cell = np.minimum(np.searchsorted(edges, points, "right"), len(edges) - 1) - 1
    return np.where(points <= edges[-1], cell, -1)
