"""The sites of a prediction: a table's rows or a raster's cells, converted to the observations' system."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa

from krigbench.arrays import Bools, Floats, Ints
from krigbench.errors import InputError, warn
from krigbench.formats import names
from krigbench.formats.cells import Cells
from krigbench.formats.covariates import Columns, Covariates, at_rows, is_known
from krigbench.formats.crs import LONLAT, differ, is_geographic, is_lonlat, reproject
from krigbench.formats.extents import Extents
from krigbench.formats.layout import Layout
from krigbench.formats.numbers import written_as
from krigbench.formats.observations import Observations
from krigbench.formats.places import Places, check_degrees, coordinates, in_degrees, off_the_globe, placed
from krigbench.formats.registry import read_any
from krigbench.formats.sampling import Surface, raster_system
from krigbench.formats.systems import system_for
from krigbench.formats.table import Table


@dataclass(frozen=True)
class Targets:
    """Sites, with `coords` in the observations' system, and `own` as their file has them, in `crs`.

    `columns` are copied to a table of predictions. Sites that are not `wanted` are written empty. `rows`
    number them in their file, and on a raster `positions` number their cells, while `known` holds the values
    of the cells that need no prediction. With `extents`, a site stands for the mean over a block or polygon.
    """

    coords: Floats
    own: Floats
    columns: pa.Table
    x: str
    y: str
    crs: str | None
    rows: Ints
    wanted: Bools
    covariates: Columns | None = None
    cells: Cells | None = None
    positions: Ints | None = None
    known: Floats | None = None
    from_text: bool = False
    extents: Extents | None = None

    @property
    def shapes(self) -> Any:
        """Their polygons in `crs`, if they are areas."""
        return self.extents and self.extents.shapes

    def only(self, chosen: Bools) -> Self:
        return replace(
            self,
            coords=self.coords[chosen],
            own=self.own[chosen],
            columns=self.columns.filter(chosen),
            rows=self.rows[chosen],
            wanted=self.wanted[chosen],
            covariates=at_rows(self.covariates, chosen),
            positions=None if self.positions is None else self.positions[chosen],
            extents=self.extents and self.extents.only(chosen),
        )

    def without(self, unwanted: Bools) -> Self:
        return replace(self, wanted=self.wanted & ~unwanted)


def read_like(path: Path, like: Places, layout: Layout, as_sites: bool) -> Table:
    """A second file, whose `axes` have the names of the observations' or usual ones."""
    same = layout.model_copy(update={"x": like.x, "y": like.y, "geometry": like.geometry})
    usual = same.model_copy(update={"x": None, "y": None})
    table = read_any(path, same, usual, as_sites=as_sites)
    if table.axes is not None:
        return table
    other = None if names.usual_axes(table.names, same) else names.usual_axes(table.names, usual)
    return replace(table, axes=other or names.find_axes(path, table.names, same))


def system_of(table: Table, coords: Floats, rows: Ints, like: Places, remedy: str) -> str | None:
    """The system of the `coords` of a file from `read_like`."""
    assert table.axes is not None
    if table.raster:
        return raster_system(table, like, remedy)
    crs, alike = table.crs, names.matching(table.axes, like.x) and like.table.axes is None
    lonlat = like.crs is not None and is_lonlat(like.crs)
    if crs is None and in_degrees(table, *table.axes):
        # The observations may have metres under these names too.
        if not (alike and off_the_globe(like.coords).any()):
            crs = like.crs if lonlat else LONLAT
    elif crs is None and alike and lonlat:
        crs = like.crs
    if crs and is_geographic(crs):
        check_degrees(table, coords, rows)
    # Bare numbers are in the observations' units, unless they look like degrees beside metres or the reverse.
    if crs is None and (like.crs is None or (not lonlat and off_the_globe(coords).any())):
        return like.crs
    return system_for(table.path, coords, crs, None, like, remedy)


def converted(coords: Floats, crs: str | None, like: Places) -> Floats:
    """In the observations' system. Longitudes turn to the same side, in case they are taken as flat."""
    coords = reproject(coords, crs, like.crs)
    if like.crs is None or not is_geographic(like.crs):
        return coords
    middle = (like.coords[:, 0].min() + like.coords[:, 0].max()) / 2
    return coords - np.outer(np.round((coords[:, 0] - middle) / 360), [360, 0])


def sites_in(table: Table, like: Places, covariates: Covariates) -> Targets:
    """The rows of a table, or the cells of a raster that have a place."""
    assert table.axes is not None
    x, y = table.axes
    used = placed(table) if table.raster else np.ones(len(table), bool)
    if not used.any():
        raise InputError(f"{table.path}: no cell has coordinates; check how it was exported")
    own, rows = coordinates(table, x, y, like.layout, used), np.flatnonzero(used)
    own_file = (table.path, table.axes, table.crs) == (like.table.path, (like.x, like.y), like.table.crs)
    crs = like.crs if own_file else system_of(table, own, rows, like, "give --at-crs, the sites' system")
    coords = own if own_file else converted(own, crs, like)
    if (lost := np.isnan(coords[:, 0])).any():
        warn(f"{table.path}: left {lost.sum():,} sites empty, which have no place in the data's system")
    if table.raster:
        columns = table.columns.select([x, y]).filter(used)
        if differ(crs, like.crs) and not {like.x, like.y} & {x, y}:
            columns = pa.table([*columns.columns, *coords.T], [x, y, like.x, like.y])
        return Targets(coords, own, columns, x, y, crs, rows, ~lost, cells=table.cells, positions=rows)
    # The numbers that were used go out with decimal points, like the predictions beside them.
    columns, numeric = table.columns, set(covariates.names) - covariates.classes - covariates.files.keys()
    parsed = {
        name: covariates.in_table(table, name, like.layout)
        for name in numeric
        if names.matching(table.names, name)
    }
    for name, found in ({x: own[:, 0], y: own[:, 1]} | parsed).items():
        position = table.names.index(names.matching(table.names, name)[0])
        if not written_as(columns[position], found):
            columns = columns.set_column(position, table.names[position], pa.array(found, from_pandas=True))
    return Targets(coords, own, columns, x, y, crs, rows, ~lost, from_text=table.separator is not None)


def with_site_covariates(
    sites: Targets, table: Table | None, covariates: Covariates, data: Observations, labels: dict[str, str]
) -> Targets:
    """`table` is the sites' file. A site is left empty if it lacks a covariate, or no data have its class."""
    found, asked = {}, sites.wanted
    for name, observed in (data.covariates or {}).items():
        in_cells = name in covariates.files or (table and table.cells)
        if in_cells and sites.extents and sites.extents.points is not None:
            rasters = covariates
            if table and name not in covariates.files:
                surface = Surface(table, names.matching(table.names, name)[0], sites.crs)
                rasters = replace(covariates, surfaces={name: surface})
            sampled = rasters.sampled(
                name, sites.extents.points.reshape(-1, 2), data.crs or sites.crs, labels
            )
            classes = observed if name in covariates.classes else None
            extents, found[name] = sites.extents.with_covariate(name, sampled, classes, sites.wanted)
            sites = replace(sites, extents=extents)
        elif name in covariates.files:
            found[name] = covariates.sampled(name, sites.own, sites.crs, labels)
        else:
            assert table is not None
            found[name] = covariates.in_table(table, name, data.layout)[sites.rows]
        if (lacking := sites.wanted & ~is_known(found[name])).any():
            kind = f"{sites.extents.kind}s" if sites.extents else "cells" if sites.cells else "sites"
            warn(f"left {lacking.sum():,} {kind} empty, which have no {name!r}")
        sites = sites.without(lacking)
        if name in covariates.classes and (new := sites.wanted & ~np.isin(found[name], observed)).any():
            unseen = names.listing(np.unique(found[name][new]).tolist(), 5)
            warn(f"left {new.sum():,} sites empty, whose {name!r} is a class with no observations: {unseen}")
            sites = sites.without(new)
        if asked.any() and not sites.wanted.any():
            raise InputError(
                f"no site has a value of {name!r} that the data can use; fill it, or leave it out"
            )
    sites = replace(sites, covariates=found or None)
    # A table of a raster's cells lists only those that have the covariates.
    return sites.only(sites.wanted | ~asked) if found and table and table.raster else sites
