"""A user's observations and sites, checked so that each error can name the file, the line and the remedy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.cells import Cells
from krigbench.formats.crs import LONLAT, differ, is_geographic, reproject
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import looks_numeric, numbers, written_as
from krigbench.formats.registry import read_any
from krigbench.formats.table import Table


@dataclass(frozen=True)
class Observations:
    """The rows that have a value. Every number is finite, and `rows` says where in `table` each came from."""

    coords: Floats
    values: Floats
    covariates: dict[str, Floats] | None
    error_variance: Floats | None
    x: str
    y: str
    value: str
    geometry: Literal["plane", "sphere"]
    crs: str | None
    layout: Layout
    table: Table
    rows: Ints

    def describe(self) -> str:
        covariates = f", covariates {names.listing(list(self.covariates))}" if self.covariates else ""
        return (
            f"{self.table.path}: {len(self.values):,} observations; "
            f"x {self.x!r}, y {self.y!r}, value {self.value!r}{covariates}; on the {self.geometry}"
        )

    def require_positive(self) -> None:
        """Refuse values that have no logarithm."""
        if (wrong := self.values <= 0).any():
            raise self.table.error(
                self.rows[wrong][0],
                f"{self.value!r} is {self.values[wrong][0]:g}{_more(wrong)}, which has no logarithm; "
                "leave out --transform log, or declare a code with --missing",
            )


@dataclass(frozen=True)
class Targets:
    """Sites, with `coords` in the observations' system, and `columns` to copy to a table of predictions.

    On a raster, `positions` numbers each site's cell, and `known` holds the values of the other cells.
    """

    coords: Floats
    covariates: dict[str, Floats] | None
    columns: pa.Table
    x: str
    y: str
    crs: str | None
    cells: Cells | None = None
    positions: Ints | None = None
    known: Floats | None = None
    from_text: bool = False


def read_observations(path: str | Path, layout: Layout | None = None) -> Observations:
    """Read CSV, TSV, Parquet, GeoTIFF or NetCDF. Rows without a value are dropped and counted."""
    layout = layout or Layout()
    projected = layout.crs is not None and not is_geographic(layout.crs)
    # Of two pairs of coordinates, take the one that the reference system describes.
    search = layout.model_copy(update={"geometry": "plane"}) if projected else layout
    table = read_any(Path(path), search)
    x, y = table.axes or names.find_axes(table.path, table.names, search)
    return _observations(table, layout, x, y)


def read_held_out(path: str | Path, like: Observations) -> Observations:
    """Read a second file of observations, with the columns and geometry of `like`."""
    table, x, y = _read_like(Path(path), like, as_sites=False)
    choices = {"value": like.value, "geometry": like.geometry, "error_variance": None}
    return _observations(table, like.layout.model_copy(update=choices), x, y)


def read_sites(path: str | Path, like: Observations) -> Targets:
    """Read sites with the covariates of `like`: a table's rows, or a raster's cells that have them all."""
    table, x, y = _read_like(Path(path), like, as_sites=True)
    if table.axes is not None:
        return _cells_as_sites(table, like, np.ones(len(table), bool))
    every = np.ones(len(table), bool)
    coords = _coords(table, x, y, like.layout, every)
    if like.geometry == "sphere":
        _check_degrees(table, coords, np.arange(len(table)))
    covariates, columns = _covariates(table, like.layout, every), table.columns
    # The numbers that were used go out with decimal points, like the predictions beside them.
    for name, parsed in {x: coords[:, 0], y: coords[:, 1], **(covariates or {})}.items():
        position = table.names.index(names.matching(table.names, name)[0])
        if not written_as(columns[position], parsed):
            columns = columns.set_column(position, table.names[position], pa.array(parsed))
    return Targets(coords, covariates, columns, x, y, like.crs, from_text=table.lines is not None)


def gaps_of(data: Observations) -> Targets:
    """The no-data cells of the raster that `data` came from."""
    known = np.full(len(data.table), np.nan)
    known[data.rows] = data.values
    return _cells_as_sites(data.table, data, np.isnan(known), known)


def _observations(table: Table, layout: Layout, x: str, y: str) -> Observations:
    value = table.value or _value_column(table, layout, x, y)
    if any(names.matching([value], name) for name in (x, y, *layout.covariates)):
        raise InputError(f"{table.path}: {value!r} is the value, so it cannot be a coordinate or a covariate")
    values = numbers(table, value, layout.decimal, layout.missing)
    used = ~np.isnan(values)
    if not used.any():
        raise InputError(f"{table.path}: all {len(table):,} values of {value!r} are missing; check --value")
    if not used.all() and table.axes is None:
        warn(f"{table.path}: dropped {np.sum(~used):,} of {len(table):,} rows whose {value!r} is missing")
    values, rows = _finite(table, value, values, used), np.flatnonzero(used)
    coords = _coords(table, x, y, layout, used)
    geometry, crs = _system(table, layout, coords, names.are_degrees(x, y))
    if geometry == "sphere":
        _check_degrees(table, coords, rows, "check --crs" if layout.crs else "use --geometry plane")
    covariates, error_variance = _covariates(table, layout, used), _error_variance(table, layout, used)
    return Observations(
        coords, values, covariates, error_variance, x, y, value, geometry, crs, layout, table, rows
    )


def _system(
    table: Table, layout: Layout, coords: Floats, named_degrees: bool
) -> tuple[Literal["plane", "sphere"], str | None]:
    """The geometry and the reference system."""
    crs = layout.crs or table.crs
    if differ(layout.crs, table.crs):
        warn(f"--crs replaced the reference system of {table.path}; it does not reproject the cells")
    degrees = is_geographic(crs) if crs else named_degrees
    on_globe = not _off_the_globe(coords).any()
    if crs and not degrees and layout.geometry == "sphere":
        raise InputError(f"{table.path}: its reference system is projected; leave out --geometry sphere")
    if layout.crs and not degrees and named_degrees and on_globe:
        raise InputError(
            f"{table.path} has longitude and latitude, but --crs is projected; "
            "--crs says what the data are in, so leave it out or project them first"
        )
    geometry = layout.geometry or ("sphere" if degrees else "plane")
    return geometry, crs or (LONLAT if on_globe and (degrees or geometry == "sphere") else None)


def _read_like(path: Path, like: Observations, as_sites: bool) -> tuple[Table, str, str]:
    same = like.layout.model_copy(update={"x": like.x, "y": like.y, "geometry": like.geometry})
    usual = same.model_copy(update={"x": None, "y": None})
    table = read_any(path, same, usual, as_sites=as_sites)
    if table.axes is not None:
        return table, *table.axes
    other = None if names.usual_axes(table.names, same) else names.usual_axes(table.names, usual)
    if other is None:
        return table, *names.find_axes(path, table.names, same)
    if names.are_degrees(*other) and _off_the_globe(like.coords).any():
        raise InputError(
            f"{path} has longitude and latitude, but {like.table.path} is not in degrees; "
            f"give it the columns {like.x!r} and {like.y!r}"
        )
    return table, *other


def _cells_as_sites(table: Table, like: Observations, wanted: Bools, known: Floats | None = None) -> Targets:
    assert table.axes is not None
    x, y = table.axes
    asked = wanted.sum()
    for name in (x, y, *like.layout.covariates):
        column = names.find(table.path, table.names, name, "--covariates")
        wanted = wanted & np.isfinite(numbers(table, column))
    if not wanted.any():
        raise InputError(
            f"{table.path}: no cell to predict has every covariate; fill them, or leave them out"
        )
    if wanted.sum() < asked:
        warn(f"{table.path}: left {asked - wanted.sum():,} cells empty, which lack a covariate or a place")
    crs = like.crs if table is like.table else table.crs or like.crs
    coords = reproject(_coords(table, x, y, like.layout, wanted), crs, like.crs)
    positions = np.flatnonzero(wanted)
    if like.geometry == "sphere":
        _check_degrees(table, coords, positions)
    covariates = _covariates(table, like.layout, wanted)
    columns = table.columns.select([x, y]).filter(wanted)
    return Targets(coords, covariates, columns, x, y, crs, table.cells, positions, known)


def _value_column(table: Table, layout: Layout, x: str, y: str) -> str:
    if layout.value is not None or names.matching(table.names, "value"):
        return names.find(table.path, table.names, layout.value or "value", "--value")
    taken = {names.folded(name) for name in (x, y, *layout.covariates, layout.error_variance or x)}
    others = [name for name in table.names if names.folded(name) not in taken and not names.is_label(name)]
    numeric = [
        name
        for name, column in zip(table.names, table.columns.columns, strict=True)
        if name in others and looks_numeric(column, layout.missing)
    ]
    if len(choices := numeric or others) != 1:
        among = names.listing(choices or table.names)
        raise InputError(f"{table.path}: cannot tell which column to predict; give --value one of {among}")
    return choices[0]


def _more(wrong: Bools) -> str:
    return f" (and in {wrong.sum() - 1:,} more rows)" if wrong.sum() > 1 else ""


def _finite(table: Table, name: str, column: Floats, used: Bools) -> Floats:
    # Past this size a square overflows.
    if (wrong := used & ~(np.abs(column) < 1e150)).any():
        row = int(wrong.argmax())
        state = "missing" if np.isnan(column[row]) else f"{column[row]:g}"
        remedy = (
            "fill it in, or delete the row" if table.axes is None else "fill it in, or mask the value there"
        )
        raise table.error(row, f"{name!r} is {state}{_more(wrong)}; {remedy}")
    return column[used]


def _coords(table: Table, x: str, y: str, layout: Layout, used: Bools) -> Floats:
    return np.column_stack(
        [_finite(table, name, numbers(table, name, layout.decimal), used) for name in (x, y)]
    )


def _column(table: Table, wanted: str, flag: str, layout: Layout, used: Bools) -> Floats:
    name = names.find(table.path, table.names, wanted, flag)
    return _finite(table, name, numbers(table, name, layout.decimal, layout.covariate_codes), used)


def _covariates(table: Table, layout: Layout, used: Bools) -> dict[str, Floats] | None:
    return {name: _column(table, name, "--covariates", layout, used) for name in layout.covariates} or None


def _error_variance(table: Table, layout: Layout, used: Bools) -> Floats | None:
    if layout.error_variance is None:
        return None
    variance = _column(table, layout.error_variance, "--error-variance", layout, used)
    if (wrong := variance < 0).any():
        problem = f"the variance {layout.error_variance!r} is {variance[wrong][0]:g}; it must be 0 or more"
        raise table.error(np.flatnonzero(used)[wrong][0], problem)
    return variance


def _off_the_globe(coords: Floats) -> Bools:
    return (np.abs(coords[:, 0]) > 360) | (np.abs(coords[:, 1]) > 90)


def _check_degrees(table: Table, coords: Floats, rows: Ints, remedy: str = "give them in degrees") -> None:
    if not (wrong := _off_the_globe(coords)).any():
        return
    if not _off_the_globe(coords[:, ::-1]).any() and (wrong.sum() > 1 or len(coords) < 10):
        cause = "longitude and latitude look swapped; exchange --x and --y, or the columns' names"
    elif wrong.mean() < 0.2:
        cause = "correct it, or delete the row"
    else:
        cause = f"these look like metres, not degrees; {remedy}"
    longitude, latitude = coords[wrong][0]
    raise table.error(
        rows[wrong][0], f"longitude {longitude:.8g}, latitude {latitude:.8g} is not on the globe: {cause}"
    )
