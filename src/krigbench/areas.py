"""Blocks and polygons as weighted points.

A mean over too few points errs by more than kriging does, so an area gets more points the more data it holds.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from krigbench import geo, memory
from krigbench.arrays import Floats, Ints
from krigbench.errors import InputError
from krigbench.inputs import as_numbers
from krigbench.optional import require
from krigbench.prediction import LognormalPrediction, Part, Prediction, TransformedPrediction
from krigbench.transforms import Power

# A block is cut into tiles of 4 x 4 Gauss points. One tile is what gstat takes.
GAUSS_POINTS = 4
TILE = GAUSS_POINTS**2
LEAST_IN_POLYGON = 100
# So few data fill few areas, which can then have more points.
FEW_DATA = 10_000
# Lines across each row of a polygon's cells, by which the part of a cell that is inside is measured.
SCANS = 4


class Batch(NamedTuple):
    """Some of the areas, with as many points in each: `coords` is (areas, points, 2)."""

    rows: Ints
    coords: Floats
    weights: Floats


class Areas(Protocol):
    @property
    def inner_points(self) -> Floats:
        """One in each area."""

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower left and the upper right corner of the box around each."""

    @property
    def sizes(self) -> Floats: ...

    def batches(self, wanted: Floats) -> Iterator[Batch]:
        """With about the `wanted` number of points in each area, or more."""


@dataclass(frozen=True)
class Blocks:
    inner_points: Floats
    sides: Floats

    @classmethod
    def around(cls, centres: Floats, block: Any) -> "Blocks":
        sides = as_numbers(block, "block")
        if sides.shape not in {(), (2,)} or not (np.isfinite(sides) & (sides > 0)).all():
            raise InputError(f"block must be a positive width and height, such as (40, 40); got {block!r}")
        return cls(centres, sides * np.ones(2))

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.inner_points - self.sides / 2, self.inner_points + self.sides / 2

    @property
    def sizes(self) -> Floats:
        return np.full(len(self.inner_points), self.sides.prod())

    def batches(self, wanted: Floats) -> Iterator[Batch]:
        tiles, (nodes, weights) = np.maximum(wanted / TILE, 1), np.polynomial.legendre.leggauss(GAUSS_POINTS)
        across = np.clip(np.rint(np.sqrt(tiles * self.sides[0] / self.sides[1])), 1, np.ceil(tiles))
        shapes = np.column_stack([across, np.maximum(np.rint(tiles / across), 1)]).astype(int)
        for shape in np.unique(shapes, axis=0):
            x, y = (((np.arange(count)[:, None] + (nodes + 1) / 2) / count - 0.5).ravel() for count in shape)
            steps = self.sides * np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
            shares = np.outer(np.tile(weights, shape[1]), np.tile(weights, shape[0])).ravel()
            for rows in _in_batches(np.flatnonzero((shapes == shape).all(axis=1)), len(steps)):
                yield Batch(rows, self.inner_points[rows, None] + steps, np.tile(shares, (len(rows), 1)))


class Polygons:
    """Shapely's or GeoPandas' polygons, GeoJSON mappings, or arrays of corners. One alone will do."""

    def __init__(self, given: Any) -> None:
        require("predict_areas()", "shapely")
        import shapely

        if geo.is_frame(given):
            given = given.geometry
        elif isinstance(given, Mapping) and "features" in given:
            given = given["features"]
        elif isinstance(given, Mapping | shapely.Geometry | str) or not np.iterable(given):
            given = [given]
        given = list(given)
        if given and isinstance(given[0], tuple | list | np.ndarray) and all(map(np.isscalar, given[0])):
            given = [given]
        self._shapes = shapes = np.array([_polygon(row, each) for row, each in enumerate(given)], object)
        self.sizes: Floats = shapely.area(shapes)
        self.inner_points: Floats = shapely.get_coordinates(shapely.point_on_surface(shapes))
        boxes = shapely.bounds(shapes)
        self.bounds: tuple[Floats, Floats] = boxes[:, :2], boxes[:, 2:]

    def batches(self, wanted: Floats) -> Iterator[Batch]:
        wanted = np.maximum(wanted, LEAST_IN_POLYGON)
        points = [_filled(shape, count) for shape, count in zip(self._shapes, wanted, strict=True)]
        # Points of no weight bring the areas to a few sizes, whose work can be shared.
        sizes = np.array([-(-len(each) // TILE) * TILE for each in points])
        for size in np.unique(sizes).tolist():
            for rows in _in_batches(np.flatnonzero(sizes == size), size):
                table = np.array([np.resize(points[row], (size, 3)) for row in rows])
                own = np.arange(size) < np.array([[len(points[row])] for row in rows])
                yield Batch(rows, table[..., :2], table[..., 2] * own)


def wanted_points(areas: Areas, data: Floats, to_points: Callable[[Floats], Floats]) -> Floats:
    """For each area, by the density of the `data` around it or their mean density, whichever is higher.

    `to_points` takes coordinates to the space of `data`.
    """
    from scipy.spatial import KDTree

    low, high = areas.bounds
    centres, diagonal = to_points((low + high) / 2), np.linalg.norm(high - low, axis=1)
    radii = np.max([np.linalg.norm(to_points(corner) - centres, axis=1) for corner in (low, high)], axis=0)
    around = KDTree(data, balanced_tree=False).query_ball_point(centres, radii, return_length=True)
    at_mean_density = len(data) * 2 * np.pi * (radii / np.linalg.norm(np.ptp(data, axis=0))) ** 2
    inside = np.minimum(
        np.maximum(around, at_mean_density) * areas.sizes / (np.pi / 4 * diagonal**2), len(data)
    )
    generous = 400 if len(data) <= FEW_DATA else 160
    return np.maximum(2 * inside, np.minimum(TILE * inside, generous))


def mean_of_areas(mean: Floats, sd: Floats, parts: Sequence[Part]) -> Prediction:
    """The law of averages with these moments, where a point's law has these `parts`.

    An average of skewed values has no closed form, so it is taken as lognormal (Fenton 1960).
    """
    normal = Prediction(mean, sd, sd)
    if not parts:
        return normal
    if all(part.transform.power == 1 for part in parts):
        return TransformedPrediction(mean, sd, sd, blend=(Part(np.ones(len(mean)), Power(1.0), normal),))
    positive = np.maximum(mean, np.finfo(float).tiny)
    spread = np.sqrt(np.log1p(np.minimum(sd / positive, 1e6) ** 2))
    return LognormalPrediction(
        mean, sd, sd, logarithm=Prediction(np.log(positive) - spread**2 / 2, spread, spread)
    )


def _in_batches(rows: Ints, size: int) -> Iterator[Ints]:
    return (rows[chunk] for chunk in memory.chunks(len(rows), 16 * size * (size + 64)))


def _polygon(row: int, given: Any) -> Any:
    import shapely

    where = f"polygon {row} (counted from 0)"
    try:
        if given is None or isinstance(given, shapely.Geometry):
            shape = given
        elif isinstance(given, Mapping):
            shape = shapely.geometry.shape(given.get("geometry", given))
        elif hasattr(given, "__geo_interface__"):
            shape = shapely.geometry.shape(given)
        else:
            shape = shapely.Polygon(given)
    except (TypeError, ValueError, LookupError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{where} is neither a geometry nor a list of corners: {error}") from None
    if shape is not None and shape.geom_type == "GeometryCollection":
        # As clipping and make_valid leave them, with stray lines beside the polygons.
        parts = shapely.get_parts(shapely.get_parts(shape))
        shape = shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])
    if shape is None or shape.is_empty:
        raise InputError(f"{where} is missing or empty")
    if shape.geom_type not in {"Polygon", "MultiPolygon"}:
        raise InputError(f"{where} is a {shape.geom_type}, which has no area; predict() takes points")
    if not shape.is_valid:
        raise InputError(f"{where} is not valid: {shapely.is_valid_reason(shape)}; try make_valid()")
    return shape


def _filled(shape: Any, wanted: float) -> Floats:
    """Rows of x, y and weight: the centre and the size of the part of each cell of a grid that is inside."""
    import shapely

    found = []
    for part in (part for part in shapely.get_parts(shape) if not part.is_empty):
        low, high = np.reshape(part.bounds, (2, 2))
        # The second bound keeps a sliver from crossing a vast number of cells.
        width = max(np.sqrt(shape.area / wanted), (high - low).sum() / wanted)
        counts = np.maximum(np.rint((high - low) / width), 1)
        step = (high - low) / counts
        rings = [(shapely.get_coordinates(ring) - low) / step for ring in shapely.get_rings(part)]
        centres, weights = _cells(np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings]))
        found.append(np.column_stack([low + step * centres, part.area * weights / weights.sum()]))
    return np.vstack(found)


def _cells(edges: Floats) -> tuple[Floats, Floats]:
    """The same in a grid of unit cells, from the outline's rows of x, y, next x and next y."""
    x, y, next_x, next_y = edges.T
    lines = np.ceil(SCANS * np.sort([y, next_y], axis=0) - 0.5)
    edge, line = _ranges(*lines)
    height = (line + 0.5) / SCANS
    crossings = x[edge] + (height - y[edge]) * (next_x - x)[edge] / (next_y - y)[edge]
    # Along each line, the crossings enter and leave by turns.
    order = np.lexsort((crossings, line))
    (enters, leaves), height = crossings[order].reshape(-1, 2).T, height[order][::2]
    stretch, column = _ranges(np.floor(enters), np.floor(leaves) + 1)
    left, right, height = (
        np.maximum(enters[stretch], column),
        np.minimum(leaves[stretch], column + 1),
        height[stretch],
    )
    cell = np.unique(np.floor(height) * (column.max() + 2) + column, return_inverse=True)[1]
    weights, *moments = (np.bincount(cell, (right - left) * each) for each in (1, (left + right) / 2, height))
    kept = weights > 1e-6 * weights.max()
    return np.column_stack(moments)[kept] / weights[kept, None], weights[kept]


def _ranges(starts: Floats, stops: Floats) -> tuple[Ints, Floats]:
    """The whole numbers from each start up to its stop, after the position of the pair that each is from."""
    counts = (stops - starts).astype(np.intp)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (stops - np.cumsum(counts))[owner]
