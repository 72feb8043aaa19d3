"""The form that every user's file takes once it is read."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from krigbench.arrays import Ints
from krigbench.errors import InputError
from krigbench.formats.cells import Cells


@dataclass(frozen=True)
class Table:
    """Columns as the file holds them. A raster has one row per cell, in the order of `cells`."""

    path: Path
    columns: pa.Table
    # Of a text file: the line on which each row starts, and the character between its fields.
    lines: Ints | None = None
    separator: str | None = None
    # Of a raster: the columns that its reader chose, and what it says of itself.
    axes: tuple[str, str] | None = None
    value: str | None = None
    cells: Cells | None = None
    crs: str | None = None
    units: str | None = None

    def __len__(self) -> int:
        return self.columns.num_rows

    @property
    def names(self) -> list[str]:
        return self.columns.column_names

    def error(self, row: int, problem: str) -> InputError:
        """An error that points to `row` as the user would look for it."""
        if self.lines is not None:
            where = f"line {self.lines[row]}"
        elif self.cells is not None:
            down, across = divmod(int(row), len(self.cells.x))
            where = f"cell at {self.cells.x[across]:.10g}, {self.cells.y[down]:.10g}"
        else:
            where = f"row {row + 1}"
        return InputError(f"{self.path}, {where}: {problem}")
