"""Coordinate reference systems, through pyproj.

A system is kept as text (a code, a PROJ string or WKT), and as `None` where it is not known. Longitude or
the easting always comes first, whatever order its authority gives.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from krigbench.arrays import Floats
from krigbench.errors import InputError
from krigbench.formats.extra import require

# Recognised without pyproj, which a table of longitudes and latitudes then does not need.
LONLAT = "EPSG:4326"


def as_text(given: Any) -> str | None:
    """The text of a system that is given as text, as an EPSG number, or as pyproj's or rasterio's object."""
    if given is None:
        return None
    return given.to_wkt() if hasattr(given, "to_wkt") else str(given).strip()


def parse_crs(given: Any) -> Any:
    """The `pyproj.CRS` of anything that `as_text` takes, without its heights."""
    return _parsed(as_text(given))


@lru_cache(maxsize=32)
def _parsed(text: str) -> Any:
    require("a reference system", "pyproj")
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    # PROJ would take any other words for a name, and settle for one that is merely like it.
    if text.isdigit() or text.upper() == "WGS84" or any(mark in text for mark in ":[="):
        try:
            system = CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
            return system.to_2d() if len(system.axis_info) > 2 else system
        except CRSError:
            pass
    raise InputError(f"unknown reference system {text[:60]!r}; give a code such as EPSG:28992, or WKT")


def is_geographic(crs: Any) -> bool:
    """Whether the coordinates are angles on a globe, even one with a rotated pole."""
    return str(crs).upper() == LONLAT or bool(parse_crs(crs).is_geographic)


def is_lonlat(crs: Any) -> bool:
    """Whether the coordinates are true longitude and latitude, in degrees from Greenwich."""
    if str(crs).upper() == LONLAT:
        return True
    if not is_geographic(crs) or has_rotated_pole(crs):
        return False
    return parse_crs(crs).prime_meridian.longitude == 0 and not in_grads(crs)


def has_rotated_pole(crs: Any) -> bool:
    if str(crs).upper() == LONLAT or not is_geographic(crs):
        return False
    system = parse_crs(crs)
    return bool((system.source_crs if system.is_bound else system).is_derived)


def in_grads(crs: Any) -> bool:
    """As some French and North African systems are, with 400 to the circle."""
    return str(crs).upper() != LONLAT and parse_crs(crs).axis_info[0].unit_name.lower() in {"grad", "gon"}


def differ(one: Any, other: Any) -> bool:
    """Whether both systems are known, and are not the same."""
    if one is None or other is None or as_text(one) == as_text(other):
        return False
    return not parse_crs(one).equals(parse_crs(other), ignore_axis_order=True)


def title_of(crs: Any) -> str:
    """A few words for a message."""
    if str(crs).upper() == LONLAT:
        return "longitude and latitude"
    system = parse_crs(crs)
    if system.name in {"unknown", "undefined", "unnamed"} and system.coordinate_operation:
        return str(system.coordinate_operation.method_name)
    return str(system.name)


def reproject(coords: Floats, source: Any, target: Any) -> Floats:
    """`coords` in the system `target`, or as they are unless both systems are known.

    A point that has no place in `target`, as on the far side of the globe, comes back as NaN.
    """
    if not differ(source, target):
        return coords
    moved = np.column_stack(_transformer(as_text(source), as_text(target)).transform(*coords.T))
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except ProjError:
        raise InputError(
            f"nothing converts from {title_of(source)} to {title_of(target)}; give both in one system"
        ) from None
