"""Places in the gaps of the data, close together near the shores and far apart in the open."""

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats, Ints
from krigbench.numerics.neighbors.spacing import distinct_places, spacing_in
from krigbench.threads import thread_count

# A cell of the quadtree gets a knot once it lies this many of its widths from the data.
CLEARANCE = 2.0
# The width of the finest cells, in spacings. It is irrational, so that no grid meets a threshold exactly.
FINEST = np.e / 2
CELLS_FOR_THREADS = 5000
_CORNERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])


def gap_knots(points: Floats, most: int, *, on_sphere: bool) -> Floats:
    """About `most` knots or fewer, among and around (n, 3) `points`. The finest are given up first."""
    tree = KDTree(distinct_places(points), leafsize=32, balanced_tree=False)
    spacing, low, high = spacing_in(tree), tree.mins, tree.maxes
    radius = float(np.linalg.norm(points[0]))
    needed = np.pi / 2 * radius if on_sphere else 1.5 * float((high - low).max())
    levels = max(1, int(np.ceil(np.log2(needed / (FINEST * spacing)))))
    width = needed if on_sphere else FINEST * spacing * 2.0**levels

    def place(cells: Floats, faces: Ints) -> Floats:
        if on_sphere:
            return radius * _on_cube_sphere(cells / radius, faces)
        return (low + high) / 2 + np.column_stack([cells, np.zeros(len(cells))])

    faces = np.arange(6 if on_sphere else 1)
    cells, found = np.zeros((len(faces), 2)), [np.empty((0, 3))]
    for level in range(levels):
        width /= 2
        cells, faces = (cells[:, None] + width / 2 * _CORNERS).reshape(-1, 2), np.repeat(faces, 4)
        centres = place(cells, faces)
        reach, workers = 2 * CLEARANCE * width, thread_count() if len(centres) > CELLS_FOR_THREADS else 1
        depth = tree.query(centres, distance_upper_bound=reach, workers=workers)[0] / width
        # A cell gives one knot now, or up to four at the next level.
        foreseen = np.sum(depth > CLEARANCE) + 4 * np.sum((depth > 0.5) & (depth <= CLEARANCE))
        last = level == levels - 1 or sum(map(len, found)) + foreseen > most
        done = depth > (1.0 if last else CLEARANCE)
        found.append(centres[done])
        if last:
            break
        cells, faces = cells[~done], faces[~done]
    return np.concatenate(found)


def _on_cube_sphere(angles: Floats, faces: Ints) -> Floats:
    """Unit vectors from two angles within ±45° on each of a cube's six faces."""
    vectors = np.column_stack([1 - 2 * (faces % 2), np.tan(angles)])
    turned = np.take_along_axis(vectors, (np.arange(3) + faces[:, None] // 2) % 3, axis=1)
    return turned / np.linalg.norm(turned, axis=1, keepdims=True)
