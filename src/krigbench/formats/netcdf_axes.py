"""Where the cells of a NetCDF variable lie: by its axes and grid mapping, or by its 2-D coordinates."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import warn
from krigbench.formats import cf, names
from krigbench.formats.cells import Cells
from krigbench.formats.crs import LONLAT, has_rotated_pole, is_geographic, is_lonlat, reproject
from krigbench.geometry import unit_vectors

Variables = dict[str, Any]
Pair = tuple[str, str]
# For x and y: the letter, the direction, the word, and the usual names in degrees and on a plane.
SIDES = (
    ("x", "east", "longitude", names.LONGITUDE, (*names.EASTING, "rlon")),
    ("y", "north", "latitude", names.LATITUDE, (*names.NORTHING, "rlat")),
)
# The cells at which a grid mapping is checked against the listed longitudes and latitudes.
CHECKED_CELLS = 200


@dataclass(frozen=True)
class Placing:
    """The variables that serve as x and y, and what `Table` says of them."""

    axes: Pair
    cells: Cells | None
    crs: str | None
    axis_unit: str | None = None


def attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)) if name in variable.ncattrs() else ""


def plane_of(variable: Any) -> tuple[str, ...]:
    """The dimensions of space of a coordinate. Some models repeat theirs for every time."""
    return variable.dimensions[-2:]


def is_coordinate(variable: Any) -> bool:
    return any(_marks(variable, side) for side in (0, 1))


def pairs_for(variables: Variables, variable: Any | None) -> list[Pair]:
    """The pairs of x and y that can place a variable, or any variable. A grid's own axes come first."""
    listed = attribute(variable, "coordinates").split() if variable is not None else []
    x, y = (
        [
            name
            for name, each in variables.items()
            if _marks(each, side) and (variable is None or {*plane_of(each)} <= {*variable.dimensions})
        ]
        for side in (0, 1)
    )
    pairs = [
        (across, up)
        for across in x
        for up in y
        if variables[across].ndim == variables[up].ndim
        and _is_degrees(variables[across], 0) == _is_degrees(variables[up], 1)
        and not any(_is_bounds(variables, name) for name in (across, up))
    ]

    def rank(pair: Pair) -> tuple[bool, ...]:
        across, up = (variables[name] for name in pair)
        same_group = variable is None or across.group().path == variable.group().path
        return (
            across.dimensions == up.dimensions,
            not same_group,
            not _is_degrees(across, 0),
            pair[0] not in listed,
        )

    return sorted(pairs, key=rank)


def placing(
    path: object, variables: Variables, variable: Any | None, pairs: list[Pair], read: Callable[[str], Floats]
) -> Placing:
    """`pairs` are from `pairs_for`, and `read` gives a coordinate at every cell, row by row."""
    x, y = (variables[name] for name in pairs[0])
    unit, degrees = attribute(x, "units"), _is_degrees(x, 0) and _is_degrees(y, 1)
    crs = cf.system_of(_mapping(variables, variable, degrees), unit)
    # A projection does not describe longitudes, nor a globe axes in metres, nor a rotated pole 2-D lists.
    if crs and (cf.metres_in(unit) if is_geographic(crs) else degrees):
        crs = None
    if (
        crs
        and has_rotated_pole(crs)
        and degrees
        and (x.ndim > 1 or attribute(x, "standard_name") == "longitude")
    ):
        crs = None
    crs = crs or (LONLAT if degrees else None)
    if x.ndim > 1 and degrees:
        return _by_lists(pairs[0], plane_of(x)[::-1], x.shape[-2:], read)
    if x.dimensions == y.dimensions:
        return Placing(pairs[0], None, crs, None if crs else unit or None)
    cells = Cells(read(pairs[0][0])[: x.size], read(pairs[0][1])[:: x.size])
    plane = {*x.dimensions, *y.dimensions}
    lists = [
        pair
        for pair in pairs
        if {*plane_of(variables[pair[0]])} == plane and _is_degrees(variables[pair[0]], 0)
    ]
    if lists and not (crs and is_lonlat(crs) and degrees):
        lonlat = np.column_stack([read(name) for name in lists[0]])
        if crs and _agree(cells, crs, lonlat):
            return Placing(pairs[0], replace(cells, lonlat=lonlat), crs)
        if crs:
            warn(f"{path}: its grid mapping contradicts {names.listing(lists[0])}, so those were used")
        return _by_lists(lists[0], (*x.dimensions, *y.dimensions), cells.shape, read, cells)
    if crs is None and (attribute(x, "standard_name") == "grid_longitude" or x.name == "rlon"):
        unit = "degrees about a rotated pole"
    elif not unit and all(axis[0] in {0, 1} and (np.diff(axis) == 1).all() for axis in (cells.x, cells.y)):
        unit = "cells"
    return Placing(pairs[0], cells, crs, None if crs or re.fullmatch("(deg(rees?)?)?", unit) else unit)


def _by_lists(
    pair: Pair, along: Any, shape: tuple[int, int], read: Callable[[str], Floats], axes: Cells | None = None
) -> Placing:
    lon, lat = (read(name).reshape(shape) for name in pair)
    if (lon == lon[0]).all() and (lat == lat[:, :1]).all():
        return Placing(pair, Cells(lon[0], lat[:, 0]), LONLAT)
    axes = axes or Cells(np.arange(shape[1], dtype=float), np.arange(shape[0], dtype=float))
    lonlat = np.column_stack([lon.ravel(), lat.ravel()])
    return Placing(pair, replace(axes, lonlat=lonlat, curved_along=along) if min(shape) > 1 else None, LONLAT)


def _agree(cells: Cells, crs: str, lonlat: Floats) -> bool:
    """Whether the mapping puts the cells within one cell of where the file lists them."""
    some = np.linspace(0, len(lonlat) - 1, CHECKED_CELLS).astype(np.intp)
    centres = np.column_stack([cells.x[some % len(cells.x)], cells.y[some // len(cells.x)]])
    step = [np.ptp(axis) / max(len(axis) - 1, 1) for axis in (cells.x, cells.y)]
    mapped, beside = (unit_vectors(reproject(points, crs, LONLAT)) for points in (centres, centres + step))
    apart, side = (np.linalg.norm(mapped - other, axis=1) for other in (unit_vectors(lonlat[some]), beside))
    return bool(np.isfinite(apart).any() and not (apart > side).any())


def _mapping(variables: Variables, variable: Any | None, degrees: bool) -> dict[str, Any]:
    """The attributes of the variable's grid mapping, or for axes that need one, of the file's only one."""
    own = re.split(r"[:\s]", attribute(variable, "grid_mapping").strip())[0] if variable is not None else ""
    marked = [name for name, each in variables.items() if attribute(each, "grid_mapping_name")]
    for name in (own, *marked * (len(marked) == 1 and not degrees), "spatial_ref", "crs"):
        for path, each in variables.items():
            if name in {path, each.name}:
                return {key: np.asarray(each.getncattr(key)).tolist() for key in each.ncattrs()}
    return {}


def _is_bounds(variables: Variables, name: str) -> bool:
    return any(attribute(each, "bounds") == name for each in variables.values()) or name.endswith("bnds")


def _is_degrees(variable: Any, side: int) -> bool:
    """Whether it is a true longitude, or for `side` 1 a true latitude."""
    _, direction, word, usual, _ = SIDES[side]
    unit, meaning = attribute(variable, "units").lower(), attribute(variable, "standard_name")
    if meaning.startswith(("grid_", "projection_")) or variable.name in {"rlon", "rlat"}:
        return False
    if re.fullmatch(rf"degrees?[_ ]?{direction[0]}({direction[1:]})?", unit):
        return True
    named = meaning == word or not {*usual, f"x{usual[0]}"}.isdisjoint(names.words(variable.name)[-1:])
    return named and (not unit or unit.startswith("deg"))


def _marks(variable: Any, side: int) -> bool:
    letter, _, word, in_degrees, on_plane = SIDES[side]
    if not 1 <= variable.ndim <= 3 or np.dtype(variable.dtype).kind not in "iuf":
        return False
    return (
        _is_degrees(variable, side)
        or attribute(variable, "axis") == letter.upper()
        or attribute(variable, "standard_name") in {f"projection_{letter}_coordinate", f"grid_{word}"}
        or (variable.ndim < 3 and names.stem(variable.name) in in_degrees + on_plane)
    )
