"""The latent grid, and the Wendland weights that tie points to it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from krigbench.arrays import Floats, Ints
from krigbench.numerics.bases.radial import wendland_c2
from krigbench.numerics.grids.fft import fast_shape, inverse_transform, transform
from krigbench.numerics.grids.grid import Grid

Correlation = Callable[[Floats], Floats]

CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
LEAST_CELLS = 1024
LEAST_TILE = 64


def choose_grid(coords: Floats, cells: int | tuple[int, int] | None, cells_each: float = 1.0) -> Grid:
    """`cells` along the axes; else the data's own grid; else square cells, `cells_each` for each datum."""
    origin, span = coords.min(axis=0), np.ptp(coords, axis=0)
    if cells is not None:
        counts = np.where(span > 1e-9 * span.max(), cells, 1)
        step = span / np.maximum(counts - 1, 1)
        return Grid(origin, np.where(counts > 1, step, step.max()), (int(counts[0]), int(counts[1])))
    if (own := Grid.detect(coords)) is not None:
        return own
    wanted = max(cells_each * len(coords), LEAST_CELLS)
    # The second term serves points along a line, whose bounding box has no area.
    side = max(np.sqrt(span.prod() / wanted), span.max() / wanted)
    counts = np.ceil(span / side - 1e-6).astype(int) + 1
    centred = origin - ((counts - 1) * side - span) / 2
    return Grid(centred, np.full(2, side), (int(counts[0]), int(counts[1])))


def quadrant_distances(shape: tuple[int, int], step: Floats) -> Floats:
    """The distance of each cell of an image from its first."""
    x, y = (np.arange(count) * size for count, size in zip(shape, step, strict=True))
    return np.sqrt(x[:, None] ** 2 + y**2)


def positions(grid: Grid, coords: Floats) -> Floats:
    """Coordinates in cells from the origin, whole numbers for points that lie on the grid."""
    position = (coords - grid.origin) / grid.step
    return np.where(grid.holds(coords)[:, None], np.rint(position), position)


def corner_weights(position: Floats) -> tuple[Ints, Floats]:
    """The cell below and left of each position, and the weights of the four `CORNERS` from there.

    Section 2 of the paper: the Wendland function of the larger offset, scaled to sum to one.
    """
    base = np.floor(position)
    offset = np.abs((position - base)[:, None, :] - CORNERS)
    weights = wendland_c2(np.maximum(offset[..., 0], offset[..., 1]))
    return base.astype(np.intp), weights / weights.sum(axis=1, keepdims=True)


def mapping(shape: tuple[int, int], position: Floats) -> sparse.csr_array:
    """The paper's A: from a flattened image to positions, which move to its edge if they lie beyond."""
    base, weights = corner_weights(np.clip(position, 0, np.array(shape) - 1))
    rows, corners = np.nonzero(weights)
    columns = (base[rows] + CORNERS[corners]) @ [shape[1], 1]
    places = rows.astype(np.int32), columns.astype(np.int32)
    return sparse.csr_array((weights[rows, corners], places), shape=(len(position), shape[0] * shape[1]))


def unresolved_share(grid: Grid, position: Floats, correlation: Correlation) -> Floats:
    """The variance of a unit field less its interpolant from the grid: zero at the nodes."""
    share = np.zeros(len(position))
    between = (position != np.rint(position)).any(axis=1)
    base, weights = corner_weights(position[between])
    offsets = ((position[between] - base)[:, None, :] - CORNERS) * grid.step
    cross = correlation(np.linalg.norm(offsets, axis=2))
    among = correlation(np.linalg.norm((CORNERS[:, None] - CORNERS) * grid.step, axis=2))
    share[between] = 1 + np.sum((weights @ among - 2 * cross) * weights, axis=1)
    return np.maximum(share, 0.0)


def field_beyond(grid: Grid, weights: Floats, correlation: Correlation, position: Floats) -> Floats:
    """The field Σw continued past the grid's edges, by one convolution for each tile that is needed."""
    counts = np.array(grid.shape)
    size = np.maximum(counts, LEAST_TILE)
    torus = fast_shape(counts + size)
    spectrum = transform(weights.reshape(grid.shape), torus)
    field = np.empty(len(position))
    corners, tile = np.unique(np.floor(position / size) * size, axis=0, return_inverse=True)
    for index, corner in enumerate(corners):
        x, y = ((corner[i] + np.arange(1 - counts[i], size[i] + 1)) * grid.step[i] for i in (0, 1))
        image = inverse_transform(spectrum * transform(correlation(np.hypot(x[:, None], y)), torus), torus)
        image = image[counts[0] - 1 : len(x), counts[1] - 1 : len(y)]
        inside = tile.ravel() == index
        field[inside] = mapping((size[0] + 1, size[1] + 1), position[inside] - corner) @ image.ravel()
    return field
