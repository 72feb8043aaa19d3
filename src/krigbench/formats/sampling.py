"""A raster's values at other points, in whatever system each is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.formats.crs import LONLAT, is_geographic, reproject
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import numbers
from krigbench.formats.places import Places, in_degrees, off_the_globe
from krigbench.formats.registry import read_any
from krigbench.formats.selection import layer_at, selected
from krigbench.formats.source import Source
from krigbench.formats.systems import system_for
from krigbench.formats.table import Table


@dataclass(frozen=True)
class Surface:
    """One column of a raster, and the system in which it is taken."""

    table: Table
    column: str
    crs: str | None

    @classmethod
    def read(cls, source: Source, name: str | None, like: Places, codes: tuple[str, ...] = ()) -> Self:
        """The band or variable called `name`, or else the only one."""
        try:
            table = read_any(source, Layout(value=name, missing=codes))
        except InputError:
            if name is None:
                raise
            table = read_any(source, Layout(missing=codes))
        require_cells(table)
        table = selected(table, like.layout.select, keep_lone=True)
        return cls(table, str(table.value), raster_system(table, like))

    def at(self, coords: Floats, crs: str | None, labels: dict[str, str]) -> Floats:
        """The value of the cell that holds each point, or NaN. Of a stack, the layer with these labels."""
        assert self.table.cells is not None
        degrees = self.crs is not None and is_geographic(self.crs)
        cells = self.table.cells.holding(reproject(coords, crs, self.crs), degrees)
        return np.where(cells < 0, np.nan, numbers(layer_at(self.table, labels), self.column)[cells])


def require_cells(table: Table) -> None:
    if table.cells is None:
        raise InputError(f"{table.path} is a list of points, with no cells to sample; give a raster")


def raster_system(table: Table, like: Places, remedy: str | None = None) -> str | None:
    assert table.axes is not None
    axes = [numbers(table, axis) for axis in table.axes]
    box = np.array([[np.nanmin(axis), np.nanmax(axis)] for axis in axes]).T
    named = in_degrees(table, *table.axes) and not off_the_globe(box).any()
    given = (table.path, box, table.crs or (LONLAT if named else None), table.axis_unit, like)
    return system_for(*given, remedy) if remedy else system_for(*given)
