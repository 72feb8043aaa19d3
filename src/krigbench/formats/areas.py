"""Gives sites their extents: the polygons of `--areas`, or the blocks of `--block`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from krigbench.arrays import Floats
from krigbench.errors import InputError, warn
from krigbench.formats.crs import differ, is_geographic, is_lonlat, reproject
from krigbench.formats.extents import Extents
from krigbench.formats.extra import require
from krigbench.formats.places import Places, off_the_globe
from krigbench.formats.sites import Targets, converted
from krigbench.formats.systems import system_for
from krigbench.formats.table import Table

# A straight edge bends in another system, so an outline is first cut into at least this many pieces.
PIECES = 64
# The points at which rasters are sampled: in all, and the least and the most along each side of one area.
ALL_POINTS, FEWEST_ACROSS, MOST_ACROSS = 100_000, 4, 20
MOST_TRIES = 200_000
# Multiples of these, modulo 1, fill a square evenly however many are taken. 1.3247... solves g³ = g + 1.
STEPS = 1.324717957244746 ** np.array([-1.0, -2.0])


def areas_in(table: Table, shapes: Any, like: Places) -> Targets:
    """A site for each row of attributes, at a point inside its polygon."""
    import shapely

    shapes = _of_one_kind(shapes)
    if not (present := shapely.area(shapes) > 0).any():
        raise InputError(f"{table.path} holds no polygon; check how it was exported")
    corners = shapely.get_coordinates(shapely.envelope(shapes))
    crs = system_for(table.path, corners, table.crs, None, like, "give --at-crs, the polygons' system")
    if crs and is_geographic(crs) and off_the_globe(corners).any():
        raise InputError(
            f"{table.path} is not in degrees, as its system says; give the right one in --at-crs"
        )
    if not present.all():
        warn(f"{table.path}: left {np.sum(~present):,} rows empty, which have no polygon")
    own = np.full((len(shapes), 2), np.nan)
    own[present] = shapely.get_coordinates(shapely.point_on_surface(shapes[present]))
    x, y = ("lon", "lat") if crs and is_lonlat(crs) else ("x", "y")
    rows = np.arange(len(shapes))
    columns = table.columns if table.names else pa.table({"row": rows + 1})
    sites = Targets(converted(own, crs, like), own, columns, x, y, crs, rows, present)
    return _outlined(sites, Extents(shapes=shapes), shapely.force_2d(shapes), like)


def with_blocks(sites: Targets, sides: tuple[float, float], like: Places) -> Targets:
    """Rectangles about the sites, in their own system."""
    data = reproject(like.coords, like.crs, sites.crs)
    span = np.nanmax(data, axis=0) - np.nanmin(data, axis=0)
    extent = "the data span {:.6g} by {:.6g}".format(*span)
    if in_degrees(sites, like) and (max(sides) > min(2 * span.max(), 360) or sides[1] > 180):
        raise InputError(f"--block {max(sides):g} is in degrees, as the sites are, and {extent}; take less")
    if max(sides) > 2 * span.max():
        warn(f"--block {max(sides):g} is in the units of the sites' x and y, in which {extent}")
    if not differ(sites.crs, like.crs):
        return replace(sites, extents=Extents(sides))
    require("--block at sites in another reference system", "shapely")
    import shapely

    low, high = sites.own - np.array(sides) / 2, sites.own + np.array(sides) / 2
    return _outlined(sites, Extents(sides), shapely.box(*low.T, *high.T), like, PIECES // 4)


def with_points(sites: Targets, like: Places) -> Targets:
    """The sites, with the points at which rasters are to be averaged."""
    assert sites.extents is not None
    across = min(max(math.isqrt(ALL_POINTS // len(sites.own)), FEWEST_ACROSS), MOST_ACROSS)
    if sites.extents.sides:
        along = (np.arange(across) + 0.5) / across - 0.5
        own = (
            sites.own[:, None] + np.stack(np.meshgrid(along, along), -1).reshape(-1, 2) * sites.extents.sides
        )
    else:
        own = np.full((len(sites.own), across**2, 2), np.nan)
        for row in np.flatnonzero(sites.wanted):
            own[row] = _spread_over(sites.extents.shapes[row], across**2, in_degrees(sites, like))
    if in_degrees(sites, like):
        own[..., 1] = own[..., 1].clip(-90, 90)
    points = converted(own.reshape(-1, 2), sites.crs, like).reshape(own.shape)
    return replace(sites, extents=replace(sites.extents, points=points))


def in_degrees(sites: Targets, like: Places) -> bool:
    return is_geographic(sites.crs) if sites.crs else like.geometry == "sphere"


def _of_one_kind(shapes: Any) -> Any:
    """All polygons, or else all multipolygons, without the stray lines that mending leaves."""
    import shapely

    if (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON).all():
        return shapes
    pieces = (shapely.get_parts(shapely.get_parts(shape)) for shape in shapes)
    return np.array([shapely.MultiPolygon(list(each[shapely.area(each) > 0])) for each in pieces], object)


def _outlined(sites: Targets, extents: Extents, shapes: Any, like: Places, pieces: int = PIECES) -> Targets:
    """The sites, with `shapes` taken from their system to that of the observations."""
    import shapely

    moves, degrees = differ(sites.crs, like.crs), like.crs is not None and is_geographic(like.crs)
    if moves:
        shapes = shapely.segmentize(shapes, np.where(sites.wanted, shapely.length(shapes) / pieces, np.inf))
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    corners = reproject(corners, sites.crs, like.crs)
    if degrees:
        # An outline stays in one piece, on the side of the globe to which its site was turned.
        longitudes = corners[:, 0] if moves else sites.own[owner, 0]
        corners[:, 0] -= 360 * np.round((longitudes - sites.coords[owner, 0]) / 360)
    lost = np.isin(np.arange(len(shapes)), owner[np.isnan(corners).any(axis=1)])
    if moves and degrees:
        # No polygon of longitudes and latitudes has a pole inside it.
        for pole in reproject(np.array([[0.0, 90], [0, -90]]), like.crs, sites.crs):
            lost |= shapely.contains_xy(shapes, *pole)
    if (lost := lost & sites.wanted).any():
        warn(f"left {lost.sum():,} {extents.kind}s empty, which cannot be drawn in the data's system")
    outlines = shapely.make_valid(shapely.set_coordinates(shapes.copy(), np.nan_to_num(corners)))
    return replace(sites.without(lost), extents=replace(extents, outlines=outlines))


def _spread_over(shape: Any, count: int, degrees: bool) -> Floats:
    """Points that each stand for as much of the polygon."""
    import shapely

    low, high = np.reshape(shape.bounds, (2, 2))
    tries = int(min(2 * count * np.prod(high - low) / shape.area, MOST_TRIES))
    shares = (0.5 + np.arange(tries)[:, None] * STEPS) % 1
    points = low + shares * (high - low)
    if degrees:
        south, north = np.sin(np.radians([low[1], high[1]]))
        points[:, 1] = np.degrees(np.arcsin(south + shares[:, 1] * (north - south)))
    found = points[shapely.contains_xy(shape, *points.T)]
    return np.resize(found if len(found) else shapely.get_coordinates(shape.point_on_surface()), (count, 2))
