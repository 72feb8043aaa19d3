"""Which sites lie outside a mask."""

import re
from pathlib import Path

import numpy as np

from krigbench.arrays import Bools, Floats
from krigbench.errors import InputError
from krigbench.formats import signatures
from krigbench.formats.crs import is_geographic, reproject
from krigbench.formats.features import geopackage_contents
from krigbench.formats.places import Places
from krigbench.formats.polygons import inside, read_polygons
from krigbench.formats.sampling import Surface
from krigbench.formats.sites import Targets
from krigbench.formats.source import Source, open_source
from krigbench.formats.systems import system_for


def outside(path: Path, sites: Targets, like: Places) -> Bools:
    """The sites outside the polygons of a file, or where its raster is 0, has no data or has ended."""
    source = open_source(path)
    if _holds_shapes(source):
        kept = _in_polygons(source, sites.own, sites.crs, like)
    else:
        surface = Surface.read(source, None, like)
        kept = np.nan_to_num(surface.at(sites.own, sites.crs, {})) != 0
    if not kept.any():
        raise InputError(
            f"no site lies inside --mask {path}; a mask keeps its polygons, or its cells that are not 0"
        )
    return ~kept


def _holds_shapes(source: Source) -> bool:
    if re.match(signatures.GEOPACKAGE, start := source.start()):
        return "features" in geopackage_contents(source)
    return re.match(signatures.FEATURES + b"|" + signatures.PARQUET, start) is not None


def _in_polygons(source: Source, coords: Floats, crs: str | None, like: Places) -> Bools:
    polygons = read_polygons(source)
    import shapely

    corners = shapely.get_coordinates(shapely.envelope(polygons.shapes))
    if len(corners) == 0:
        raise InputError(f"{source} holds no polygon; check how it was exported")
    own = system_for(source, corners, polygons.crs, None, like)
    # The sites go to the polygons, whose straight edges would bend in another system.
    return inside(polygons.shapes, reproject(coords, crs, own), own is not None and is_geographic(own))
