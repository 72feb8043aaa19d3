"""Decides in which reference system to take a second file: sites, a test file, a mask or a covariate."""

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError, warn
from krigbench.formats.cf import metres_in
from krigbench.formats.crs import is_geographic, is_lonlat, parse_crs, title_of
from krigbench.formats.places import Places, off_the_globe

ASSIGN = "give the file its system, as gdal_edit -a_srs and ogr2ogr -a_srs do"


def system_for(
    path: object, coords: Floats, crs: str | None, unit: str | None, like: Places, remedy: str = ASSIGN
) -> str | None:
    """The system of a file that says `crs`, or failing that `unit`, of its `coords`.

    Where only one side knows its system, the other is taken to share it, unless anything speaks against that.
    `remedy` says how to tell the file's system.
    """
    data = like.table.path
    if crs and like.crs:
        return crs
    if crs:
        if is_geographic(crs) and off_the_globe(like.coords).any():
            conflict = "is not in degrees"
        elif not _suits(like.table.axis_unit, crs) or (is_geographic(crs) and not is_lonlat(crs)):
            conflict = "cannot be assumed to be"
        elif not _meet(coords, like.coords, is_geographic(crs)):
            conflict = "would lie far from it"
        else:
            warn(f"{data} names no reference system, so it was taken to be in that of {path}")
            return crs
        raise InputError(
            f"{path} is in {title_of(crs)}, but {data} names no system and {conflict}; give --crs, "
            "the system of the observations"
        )
    known = f"is in {title_of(like.crs)}" if like.crs else "names none either"
    degrees = like.crs is not None and is_geographic(like.crs)
    own_unit = like.table.axis_unit
    if like.crs and not _suits(unit, like.crs):
        conflict = f"its axes are in {unit}"
    elif (
        not like.crs and unit and own_unit and (metres_in(unit) or unit) != (metres_in(own_unit) or own_unit)
    ):
        conflict = f"its axes are in {unit}, not {own_unit}"
    elif degrees and off_the_globe(coords).any():
        conflict = "its coordinates are not degrees"
    elif like.crs and not unit and off_the_globe(like.coords).all() and not off_the_globe(coords).any():
        conflict = "its coordinates look like degrees"
    elif not _meet(coords, like.coords, degrees):
        conflict = "its coordinates lie far from the data's"
    else:
        return like.crs
    raise InputError(f"{path} names no reference system and {conflict}, while {data} {known}; {remedy}")


def _suits(unit: str | None, crs: str) -> bool:
    if unit is None:
        return True
    if is_geographic(crs):
        return not is_lonlat(crs) and "rotated" in unit
    size = parse_crs(crs).axis_info[0].unit_conversion_factor
    return metres_in(unit) == size or (metres_in(unit) is None and not unit.startswith(("cells", "deg")))


def _meet(coords: Floats, data: Floats, degrees: bool) -> bool:
    """Whether two boxes are within twice the extent of the data of one another."""
    low, high = data.min(axis=0), data.max(axis=0)
    gaps = [
        np.maximum(np.nanmin(coords, axis=0) + turn - high, low - np.nanmax(coords, axis=0) - turn).max()
        for turn in ([[0, 0], [-360, 0], [360, 0]] if degrees else [[0, 0]])
    ]
    return bool(min(gaps) <= 2 * np.linalg.norm(high - low))
