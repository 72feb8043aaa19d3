"""Delaunay triangles in the plane. Those between the nodes of a lattice are written down without a search."""

import numpy as np
from scipy.spatial import Delaunay

from krigbench.arrays import Floats, Ints

# The corners of a grid cell lie on one circle. A slight shear splits every cell along the same
# diagonal, where rounding would otherwise choose.
SHEAR = 0.005
# A point this near to a node, in steps, is too near to outweigh the shear.
ON_NODE = SHEAR / 20


def plane_triangles(points: Floats, box: Floats | None = None, spacing: float = 0.0) -> Ints:
    """The rows of each triangle's corners. Many points may be nodes of a lattice of `spacing` over `box`."""
    sheared = (points - points.mean(axis=0)) @ [[1, 0], [SHEAR, 1]]
    shape = np.zeros(2) if box is None else np.round(np.ptp(box, axis=0) / spacing)
    if box is None or shape.min() < 4:
        return np.asarray(Delaunay(sheared).simplices, np.intp)
    places = (points - box[0]) * shape / np.ptp(box, axis=0)
    # Two more nodes on every side take the points beyond the box.
    nearest = np.clip(np.round(places), -2, shape + 2)
    node_of = tuple(nearest.astype(np.intp).T + 2)
    on_node = (np.abs(places - nearest) < ON_NODE).all(axis=1) & ((nearest >= 0) & (nearest <= shape)).all(
        axis=1
    )
    row_at, crowd = np.full((2, *shape.astype(np.intp) + 5), -1)
    row_at[node_of] = np.where(on_node, np.arange(len(points)), -1)
    np.add.at(crowd, node_of, 1)
    # A cell's circle is empty if each of its corners is a point, and no other point is nearest to that node.
    clean = (row_at >= 0) & (crowd == 0)
    whole = clean[:-1, :-1] & clean[1:, :-1] & clean[:-1, 1:] & clean[1:, 1:]
    enclosed = whole[:-1, :-1] & whole[1:, :-1] & whole[:-1, 1:] & whole[1:, 1:]
    rest = np.delete(np.arange(len(points)), row_at[1:-1, 1:-1][enclosed])
    found = rest[Delaunay(sheared[rest]).simplices]
    cell_of = np.clip(np.floor(places[found].mean(axis=1)), -1, shape).astype(np.intp) + 2
    x, y = np.nonzero(whole)
    across = row_at[x + 1, y], row_at[x, y + 1]
    halves = (np.column_stack([row_at[x + far, y + far], *across]) for far in (0, 1))
    return np.vstack([found[~whole[tuple(cell_of.T)]], *halves])


def neighbors_of(triangles: Ints) -> Ints:
    """The triangle across the edge opposite each corner, or -1."""
    one, other = np.roll(triangles, 1, axis=1), np.roll(triangles, -1, axis=1)
    edges = (np.minimum(one, other) * (triangles.max() + 1) + np.maximum(one, other)).ravel()
    order = np.argsort(edges)
    shared = np.flatnonzero(np.diff(edges[order]) == 0)
    neighbors = np.full(triangles.size, -1)
    neighbors[order[shared]], neighbors[order[shared + 1]] = order[shared + 1] // 3, order[shared] // 3
    return neighbors.reshape(-1, 3)
