"""Radial functions of compact support, their sparse matrices, and places to centre them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from krigbench.arrays import Floats
from krigbench.threads import run_blocks

ROWS_PER_BLOCK = 8192


def bisquare(scaled: Floats) -> Floats:
    """(1 - d²)² of d = distance / radius, and 0 beyond 1 (Cressie and Johannesson 2008)."""
    return np.maximum(1 - scaled * scaled, 0.0) ** 2


def wendland_c2(scaled: Floats) -> Floats:
    """(1 - d)⁴ (1 + 4d), the usual taper. It is positive definite in up to three dimensions."""
    return np.maximum(1 - scaled, 0.0) ** 4 * (1 + 4 * scaled)


def wendland_c4(scaled: Floats) -> Floats:
    """(1 - d)⁶ (35d² + 18d + 3) / 3, the basis function of LatticeKrig (Nychka et al. 2015)."""
    return np.maximum(1 - scaled, 0.0) ** 6 * (1 + scaled * (6 + scaled * (35 / 3)))


def radial_basis(
    points: Floats, centres: Floats, radius: float | Floats, shape: Callable[[Floats], Floats] = bisquare
) -> sparse.csr_array:
    """The (points, centres) matrix of `shape(distance / radius)`, in any number of dimensions.

    `radius` is one number or one for each centre. Every centre is searched out to the largest, so build
    resolutions of very different radii apart.
    """
    if len(points) == 0 or len(centres) == 0:
        return sparse.csr_array((len(points), len(centres)))
    radii = np.broadcast_to(radius, len(centres))
    tree = cKDTree(centres)

    def rows(start: int, stop: int) -> sparse.csr_array:
        block = cKDTree(points[start:stop], balanced_tree=False)
        pairs = block.sparse_distance_matrix(tree, radii.max(), output_type="ndarray")
        scaled = pairs["v"] / radii[pairs["j"]]
        inside = scaled < 1
        places = pairs["i"][inside].astype(np.int32), pairs["j"][inside].astype(np.int32)
        return sparse.csr_array((shape(scaled[inside]), places), shape=(stop - start, len(centres)))

    return sparse.vstack(run_blocks(rows, len(points), ROWS_PER_BLOCK), format="csr")


def triangular_lattice(
    lower: Floats, upper: Floats, spacing: float, origin: tuple[float, float] = (0.0, 0.0)
) -> Floats:
    """The points in a box of a lattice of equilateral triangles.

    One vertex lies `origin` spacings east and north of the box's centre.
    """
    step, shift = spacing * np.array([0.5, np.sqrt(0.75)]), spacing * np.array(origin)
    # The allowance keeps points on the edge of the box, whatever the rounding.
    (west, south), (east, north) = np.floor(((upper - lower) / 2 + [shift, -shift]) / step + 1e-6).astype(int)
    row, column = np.mgrid[-south : north + 1, -west : east + 1]
    vertex = (row + column) % 2 == 0
    return (lower + upper) / 2 + shift + step * np.column_stack([column[vertex], row[vertex]])


def sphere_centres(count: int) -> Floats:
    """Unit vectors spread evenly over the sphere, along a Fibonacci spiral from south to north."""
    index = np.arange(count)
    height = (2 * index + 1) / count - 1
    longitude = index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])
