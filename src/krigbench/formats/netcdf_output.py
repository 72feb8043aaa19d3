"""Writes NetCDF by the CF conventions, a layer at a time."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from krigbench.arrays import Floats
from krigbench.formats import cf
from krigbench.formats.canvas import Canvas, Images, each_layer
from krigbench.formats.crs import LONLAT, is_geographic, is_lonlat, reproject
from krigbench.formats.dimension import Dimension

DEGREES = {"lon": ("longitude", "degrees_east"), "lat": ("latitude", "degrees_north")}
ROTATED = {"rlon": ("grid_longitude", "degrees"), "rlat": ("grid_latitude", "degrees")}
# The side of a chunk, in cells.
CHUNK = 512


def write_netcdf(path: Path, canvas: Canvas, layers: Iterable[Images]) -> None:
    with netCDF4.Dataset(path.absolute(), "w") as target:
        target.Conventions = "CF-1.8"
        plane, attributes, others = _write_grid(target, canvas)
        draws = sum(band.draw > 0 for band in canvas.bands)
        taken = {band.name for band in canvas.bands} | ({"draw", "draws"} if draws else set())
        along = [_write_coordinate(target, dimension, taken, True) for dimension in canvas.dimensions]
        others += [_write_coordinate(target, dimension, taken, False) for dimension in canvas.fixed]
        attributes |= {"coordinates": " ".join(others)} if others else {}
        if draws:
            target.createDimension("draw", draws)
            target.createVariable("draw", "i4", ("draw",)).standard_name = "realization"
            target["draw"][:] = np.arange(draws) + 1
        # The draws share one variable.
        for name, meaning, units, draw in (band for band in canvas.bands if band.draw <= 1):
            before = along + ["draw"] * draw
            chunks = [1] * len(before) + [min(size, CHUNK) for size in canvas.cells.shape]
            variable = target.createVariable(
                "draws" if draw else name,
                "f8",
                (*before, *plane),
                fill_value=np.nan,
                zlib=True,
                complevel=1,
                chunksizes=chunks,
            )
            # A layer is written once, so there is nothing to gain by keeping it.
            variable.set_var_chunk_cache(size=2**20)
            variable.setncatts({"long_name": meaning} | attributes | ({"units": units} if units else {}))
        for images, (index, _) in zip(layers, each_layer(canvas.dimensions), strict=True):
            for name, _, _, draw in canvas.bands:
                at = (*index, draw - 1) if draw else index
                target["draws" if draw else name][(*at, ...)] = images[name]


def _write_grid(target: Any, canvas: Canvas) -> tuple[list[str], dict[str, str], list[str]]:
    """The dimensions of y and x, the attributes that place a variable, and its other coordinates."""
    cells, crs, lonlat = canvas.cells, canvas.crs, canvas.cells.lonlat
    if cells.curved_along:
        axes = {name + "_index" * (name in DEGREES): ("", "") for name in cells.curved_along}
    elif crs and is_geographic(crs):
        axes = DEGREES if is_lonlat(crs) else ROTATED
    else:
        axes = {axis: (f"projection_{axis}_coordinate", cf.unit_of(crs) if crs else "") for axis in "xy"}
    for (name, about), letter, centres in zip(axes.items(), "XY", (cells.x, cells.y), strict=True):
        target.createDimension(name, len(centres))
        _write_axis(target, name, [name], centres, *about).axis = letter
    plane, attributes = list(axes)[::-1], {}
    if crs and not cells.curved_along:
        mapping, named = cf.mapping_of(crs)
        target.createVariable("crs", "i4").setncatts(mapping)
        target["crs"].assignValue(0)
        attributes["grid_mapping"] = "crs"
        # A program that knows only CF needs these to place the cells.
        if lonlat is None and not named and axes is not DEGREES:
            lonlat = reproject(cells.centres(), crs, LONLAT)
    if lonlat is None or axes is DEGREES:
        return plane, attributes, []
    for (name, about), column in zip(DEGREES.items(), lonlat.T, strict=True):
        _write_axis(target, name, plane, column.reshape(cells.shape), *about)
    return plane, attributes, list(DEGREES)


def _write_axis(target: Any, name: str, along: list[str], values: Floats, meaning: str, unit: str) -> Any:
    variable = target.createVariable(name, "f8", along, zlib=len(along) > 1)
    variable.setncatts({key: text for key, text in (("standard_name", meaning), ("units", unit)) if text})
    variable[:] = values
    return variable


def _write_coordinate(target: Any, dimension: Dimension, taken: set[str], runs: bool) -> str:
    """Under the dimension's name, as far as NetCDF allows it. One that does not run is a scalar."""
    name = re.sub(r"\W+", "_", dimension.name).strip("_") or "layer"
    while name in taken or name in target.variables:
        name += "_"
    if runs:
        target.createDimension(name, len(dimension))
    words = dimension.values.dtype.kind in "OSU"
    variable = target.createVariable(name, str if words else dimension.values.dtype, (name,) * runs)
    variable.setncatts(dimension.attributes)
    values = np.array(dimension.labels, object) if words else dimension.values
    variable[...] = values if runs else values[0]
    return name
