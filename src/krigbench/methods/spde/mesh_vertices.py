"""Where to put the vertices of a mesh: on the data, in their gaps, and in rings around them."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from krigbench.arrays import Floats

# The lattice that fills the gaps has at most this many points for each datum, and at least this
# many steps along the longer side of the domain.
MOST_PER_PLACE = 4
LEAST_STEPS = 16
# A lattice point becomes a vertex if no datum is within this many steps of it.
GAP = 0.7
# Each ring of the extension is this much coarser than the last.
GROWTH = 1.4


def lattice_spacing(typical: float, count: int, area: float, length: float) -> float:
    """`typical`, widened for clustered data, and divided by a whole number for a handful of them."""
    most = MOST_PER_PLACE * count
    spacing = max(typical, np.sqrt(area / most), length / most)
    return float(spacing / np.ceil(LEAST_STEPS * spacing / length - 1e-6))


def thin(places: Floats, cutoff: float) -> Floats:
    """Places at least `cutoff` apart, with earlier rows preferred."""
    if cutoff == 0:
        return places
    # One place to a small cell bounds the number of close pairs, however tight the clusters.
    cells = np.floor((places - places.min(axis=0)) / (cutoff / 3) + 1e-6)
    order = np.lexsort(cells.T)
    places = places[np.sort(order[np.r_[True, np.diff(cells[order], axis=0).any(axis=1)]])]
    pairs = KDTree(places, balanced_tree=False).query_pairs(cutoff * (1 - 1e-9), output_type="ndarray")
    kept = [True] * len(places)
    for earlier, later in pairs[np.argsort(pairs[:, 0])].tolist():
        if kept[earlier]:
            kept[later] = False
    return places[kept]


def fill_gaps(places: Floats, lattice: Floats, spacing: float) -> Floats:
    """`places`, then the points of `lattice` that lie in their gaps."""
    nearest = KDTree(places, balanced_tree=False).query(lattice, distance_upper_bound=GAP * spacing)[0]
    return np.vstack([places, lattice[np.isinf(nearest)]])


def add_halos(places: Floats, finest: float, coarsest: float) -> Floats:
    """`places`, then vertices around their clusters at spacings that double from `finest` to `coarsest`.

    Without them the rim of a cluster would share huge triangles, whose mass pins the field there.
    """
    origin, dimension = places.min(axis=0), places.shape[1]
    around = np.array(list(product((-1, 0, 1), repeat=dimension)))
    step = 2 * finest
    while step < GAP * coarsest:
        cells, counts = np.unique(np.floor((places - origin) / step + 1e-6), axis=0, return_counts=True)
        near = np.unique((cells[counts > 1, None] + around).reshape(-1, dimension), axis=0)
        halo = origin + (near + 0.5) * step
        if dimension == 3:
            halo *= np.linalg.norm(places[0]) / np.linalg.norm(halo, axis=1, keepdims=True)
        if len(halo):
            places = fill_gaps(places, thin(halo, GAP * step), step)
        step *= 2
    return places


def box_lattice(lower: Floats, upper: Floats, spacing: float) -> Floats:
    """A square lattice, stretched to meet the sides of the box, so that it continues a grid of that step."""
    x, y = (
        np.linspace(low, high, round((high - low) / spacing) + 1)
        for low, high in zip(lower, upper, strict=True)
    )
    return np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x))])


def sphere_lattice(radius: float, spacing: float) -> Floats:
    """A Fibonacci spiral with one point to each `spacing`² of area."""
    count = max(int(4 * np.pi * (radius / spacing) ** 2), 20)
    height = 1 - (2 * np.arange(count) + 1) / count
    angle, ring = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return radius * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


def outer_rings(lower: Floats, upper: Floats, spacing: float, width: float) -> Floats:
    """Ever coarser rings around a box, the last one `width` from it."""
    count = max(1, round(np.log1p(width / spacing * (GROWTH - 1)) / np.log(GROWTH)))
    steps = GROWTH ** np.arange(count)
    steps *= width / steps.sum()
    sides = []
    for step, offset in zip(steps, np.cumsum(steps), strict=True):
        half = (upper - lower) / 2 + offset
        for axis in (0, 1):
            along = np.linspace(-1, 1, round(2 * half[axis] / max(step, spacing) + 0.1) + 1)
            along = along[1:-1] if axis else along
            # Bowed outwards, since points in line on the hull would make triangles of no area.
            across = half[1 - axis] + 0.05 * offset * (1 - along**2)
            sides += [
                np.roll(np.column_stack([half[axis] * along, sign * across]), axis, 1) for sign in (1, -1)
            ]
    return (lower + upper) / 2 + np.vstack(sides)
