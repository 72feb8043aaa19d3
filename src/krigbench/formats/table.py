"""The form that every user's file takes once it is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from krigbench.arrays import Bools, Ints
from krigbench.errors import InputError
from krigbench.formats.cells import Cells
from krigbench.formats.dimension import Dimension

# The column of a raster whose one band has no name.
ONLY_BAND = "band 1"


@dataclass(frozen=True)
class Table:
    """Columns as the file holds them. A raster has one row per cell, in the order of `cells`."""

    path: Path
    columns: pa.Table
    # The number by which the user would look for each row, and what it counts.
    lines: Ints | None = None
    counted: str = "row"
    # Of text: the character between its fields.
    separator: str | None = None
    # The columns of x and y where the format fixes them, and what the file says of them: their system, or
    # failing that their unit, if it is not the degree.
    axes: tuple[str, str] | None = None
    crs: str | None = None
    axis_unit: str | None = None
    # In a raster, rows without a value are gaps to fill. Swaths and stations in NetCDF count as one.
    raster: bool = False
    value: str | None = None
    cells: Cells | None = None
    units: str | None = None
    # Of a stack. `columns` is its first layer, and `read_layer` takes a position along each dimension.
    dimensions: tuple[Dimension, ...] = ()
    read_layer: Callable[[Sequence[int]], pa.Table] | None = None
    # The options that have made a difference to this file, such as "--missing -9999".
    heeded: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return self.columns.num_rows

    @property
    def names(self) -> list[str]:
        return self.columns.column_names

    @property
    def stacked(self) -> list[Dimension]:
        """The dimensions along which there is more than one layer."""
        return [dimension for dimension in self.dimensions if len(dimension) > 1]

    def only(self, rows: Bools) -> Self:
        lines = np.arange(1, len(self) + 1) if self.lines is None else self.lines
        return replace(self, columns=self.columns.filter(rows), lines=lines[rows])

    def narrowed(self, dimensions: Sequence[Dimension]) -> Self:
        """The stack with fewer layers along its dimensions."""
        first, columns = [dimension.positions[0] for dimension in dimensions], self.columns
        if self.read_layer and first != [dimension.positions[0] for dimension in self.dimensions]:
            columns = self.read_layer(first)
        return replace(self, columns=columns, dimensions=tuple(dimensions))

    def place(self, row: int) -> str:
        """A row, as the user would look for it."""
        if self.cells is not None and self.axes is not None:
            return "cell at {:.10g}, {:.10g}".format(*(self.columns[axis][row].as_py() for axis in self.axes))
        return f"{self.counted} {row + 1 if self.lines is None else self.lines[row]}"

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, {self.place(int(row))}: {problem}")


def and_more(wrong: Bools) -> str:
    return f" (and in {wrong.sum() - 1:,} more rows)" if wrong.sum() > 1 else ""
