"""The cells of a raster."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError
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

    `corner_and_step` is (x, y, dx, dy) where it is known exactly, as in a GeoTIFF.
    """

    x: Floats
    y: Floats
    corner_and_step: tuple[float, float, float, float] | None = None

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
        return np.column_stack([np.tile(self.x, len(self.y)), np.repeat(self.y, len(self.x))])

    def placement(self) -> tuple[float, float, float, float] | None:
        """The outer corner of the first cell and the two steps, or `None` if the spacing is uneven."""
        if self.corner_and_step is not None:
            return self.corner_and_step
        steps = [float(axis[-1] - axis[0]) / max(len(axis) - 1, 1) for axis in (self.x, self.y)]
        dx, dy = steps[0] or abs(steps[1]) or 1.0, steps[1] or -abs(steps[0]) or -1.0
        for axis, step in ((self.x, dx), (self.y, dy)):
            if np.abs(axis - axis[0] - step * np.arange(len(axis))).max() > 0.02 * abs(step):
                return None
        return float(self.x[0]) - dx / 2, float(self.y[0]) - dy / 2, dx, dy
