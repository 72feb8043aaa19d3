"""Hold-outs that are shaped like the gaps in the data, because those are what a method must fill.

Others take a whole side, to show how it extrapolates.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from krigbench.arrays import Bools, Floats
from krigbench.numerics.neighbors.spacing import typical_spacing

LEAST_SHARE, MOST_SHARE = 0.04, 0.3
# In spacings. No place inside a full square grid is farther than 0.71 from a point.
HOLE_DEPTH = 0.75
TILES = 30


def gap_shaped(points: Floats, folds: int, seed: int = 0) -> list[Bools]:
    """For each fold, the points that fall in a hole when the pattern of holes is moved at random.

    `points` is (n, 2), or (n, 3) on a sphere. Data with next to no holes lose discs of mixed sizes instead.
    Folds may overlap. Each holds at least one point, and at most `MOST_SHARE` of them.
    """
    rng = np.random.default_rng(seed)
    points = _flattened(points)
    tree, depth = KDTree(points, balanced_tree=False), HOLE_DEPTH * typical_spacing(points)
    masks = []
    for _ in range(folds):
        held = np.isinf(tree.query(_moved(points, rng), distance_upper_bound=depth)[0])
        if held.mean() < LEAST_SHARE:
            held |= _discs(tree, rng)
        masks.append(_capped(held, points, rng))
    return masks


def sides(points: Floats, folds: int, seed: int = 0) -> list[Bools]:
    """For each fold, the share `MOST_SHARE` of the points that lies farthest in one direction."""
    points = _flattened(points)
    rng, turns = np.random.default_rng(seed), np.arange(folds)
    angles = 2 * np.pi * (turns + rng.uniform(0.1, 0.9)) / folds
    directions = np.column_stack([np.cos(angles), np.sin(angles), 0.7 * (-1.0) ** turns])
    along = directions[:, : points.shape[1]] @ (points - points.mean(axis=0)).T
    return list(along > np.quantile(along, 1 - MOST_SHARE, axis=1, method="lower", keepdims=True))


def _flattened(points: Floats) -> Floats:
    """A region of the sphere as seen from above. The whole globe stays as it is."""
    if points.shape[1] == 2:
        return points
    up = points.mean(axis=0)
    if (points @ up).min() <= 0.5 * np.linalg.norm(up) * np.linalg.norm(points[0]):
        return points
    up /= np.linalg.norm(up)
    east = np.cross([0, 0, 1] if abs(up[2]) < 0.99 else [0, 1, 0], up)
    east /= np.linalg.norm(east)
    return points @ np.column_stack([east, np.cross(up, east)])


def _moved(points: Floats, rng: np.random.Generator) -> Floats:
    """A turn of the globe. On the plane, a shift along one axis that wraps round, and a mirror in the other.

    So holes at the edge, which must be filled from one side, often stay at an edge.
    """
    if points.shape[1] == 3:
        return Rotation.from_quat(rng.standard_normal(4)).apply(points)
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    along = int(rng.random() * size.sum() > size[0])
    moved = points - low
    moved[:, along] = (moved[:, along] + rng.uniform(0.1, 0.9) * size[along]) % size[along]
    moved[:, 1 - along] = size[1 - along] - moved[:, 1 - along]
    return low + moved


def _discs(tree: KDTree, rng: np.random.Generator) -> Bools:
    """Discs of 1, 4, 16, ... points, with about as many points in the discs of each size."""
    held = np.zeros(tree.n, bool)
    sizes = 4 ** np.arange(1 + int(np.log(max(tree.n / 50, 1)) / np.log(4)))
    for size in sizes:
        centres = _near_random_points(tree.data, max(1, round(0.2 * tree.n / len(sizes) / size)), rng)
        held[tree.query(centres, k=int(size))[1]] = True
    return held


def _near_random_points(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The offset breaks the ties of a grid, which rounding would break differently in other units."""
    chosen = points[rng.permutation(len(points))[:count]]
    return chosen + 1e-5 * np.ptp(points, axis=0).max() * rng.standard_normal(chosen.shape)


def _capped(held: Bools, points: Floats, rng: np.random.Generator) -> Bools:
    """Give back whole tiles until few enough are held, so that the gaps which remain keep their shape."""
    most = max(1, int(MOST_SHARE * len(points)))
    if held.sum() <= most:
        return held
    tile = KDTree(_near_random_points(points, TILES, rng)).query(points)[1]
    rows = np.flatnonzero(held)
    capped = np.zeros(len(points), bool)
    capped[rows[np.argsort(tile[rows], kind="stable")[:most]]] = True
    return capped
