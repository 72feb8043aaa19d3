"""Triangulations of the plane and the sphere, and linear finite elements on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, KDTree

from krigbench.arrays import Floats, Ints
from krigbench.errors import FitError
from krigbench.methods.spde.triangulation import SHEAR, neighbors_of, plane_triangles

# A point this near to an edge or a vertex, in barycentric weight, lies on it.
ON_EDGE = 1e-7
# A right angle couples its two far corners by zero. Rounded coordinates must not widen the stencil.
NO_COUPLING = 1e-4


@dataclass(frozen=True)
class Mesh:
    """`vertices` are (N, 2) on the plane, or (N, 3) on a sphere about the origin.

    `neighbors[t, k]` is the triangle across the edge opposite `triangles[t, k]`, or -1.
    """

    vertices: Floats
    triangles: Ints
    neighbors: Ints

    @classmethod
    def through(cls, points: Floats, box: Floats | None = None, spacing: float = 0.0) -> Self:
        """The Delaunay triangulation. Of points too close to tell apart, one becomes a vertex.

        It is found sooner if many of the points are nodes of a lattice of `spacing` over `box`.
        """
        if points.shape[1] == 2:
            corners = plane_triangles(points, box, spacing)
        else:
            height = points[:, 2] / np.linalg.norm(points, axis=1)
            twisted = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * SHEAR * height)
            corners = ConvexHull(np.column_stack([twisted.real, twisted.imag, points[:, 2]])).simplices
        used = np.bincount(corners.ravel(), minlength=len(points)) > 0
        triangles = (np.cumsum(used) - 1)[corners]
        return cls(points[used], triangles, neighbors_of(triangles))

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """Each (i, j) with i >= j that share a triangle."""
        ends = np.roll(self.triangles, 1, axis=1)
        high, low = np.maximum(self.triangles, ends), np.minimum(self.triangles, ends)
        once = self.neighbors[:, [1, 2, 0]] < np.arange(len(ends))[:, None]
        return np.r_[np.arange(len(self)), high[once]], np.r_[np.arange(len(self)), low[once]]

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """The corners of the triangle that holds each point, and its barycentric weights there.

        Each point starts at its nearest vertex and crosses edges towards its place.
        """
        triangle = self._triangle_at[self._tree.query(points)[1]]
        weights, walking = np.empty((len(points), 3)), np.arange(len(points))
        for _ in range(len(self.triangles)):
            weights[walking] = _barycentric(self.vertices[self.triangles[triangle[walking]]], points[walking])
            walking = walking[weights[walking].min(axis=1) < -ON_EDGE]
            if walking.size == 0:
                weights[weights < ON_EDGE] = 0
                return self.triangles[triangle], weights / weights.sum(axis=1, keepdims=True)
            triangle[walking] = self.neighbors[triangle[walking], weights[walking].argmin(axis=1)]
            if (triangle[walking] < 0).any():
                break
        raise FitError("a point lies in no triangle of the mesh")

    def basis(self, corners: Ints, weights: Floats) -> sparse.csr_array:
        """The piecewise linear basis functions at located points, a row for each."""
        bounds = np.arange(0, corners.size + 1, 3)
        matrix = sparse.csr_array((weights.flatten(), corners.flatten(), bounds), (len(corners), len(self)))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.vertices, balanced_tree=False)

    @cached_property
    def _triangle_at(self) -> Ints:
        triangle = np.empty(len(self), np.intp)
        triangle[self.triangles] = np.arange(len(self.triangles))[:, None]
        return triangle


def finite_elements(vertices: Floats, triangles: Ints) -> tuple[Floats, sparse.csr_array]:
    """The lumped mass of each vertex and the stiffness matrix (Lindgren et al., 2011, Appendix A.2)."""
    after, before = np.roll(triangles, -1, axis=1), np.roll(triangles, 1, axis=1)
    forward, backward = vertices[after] - vertices[triangles], vertices[before] - vertices[triangles]
    if vertices.shape[1] == 2:
        area = np.abs(_wedge(forward[:, 0], backward[:, 0])) / 2
    else:
        area = np.linalg.norm(np.cross(forward[:, 0], backward[:, 0]), axis=1) / 2
    mass = np.bincount(triangles.ravel(), np.repeat(area / 3, 3), len(vertices))
    half_cotangents = np.einsum("tkd,tkd->tk", forward, backward) / (4 * area[:, None])
    coupling = sparse.csr_array((half_cotangents.ravel(), (after.ravel(), before.ravel())), mass.shape * 2)
    coupling = coupling + coupling.T
    coupling.data[np.abs(coupling.data) < NO_COUPLING] = 0
    coupling.eliminate_zeros()
    return mass.astype(float), sparse.csr_array(sparse.diags_array(coupling.sum(axis=1)) - coupling)


def _barycentric(corners: Floats, points: Floats) -> Floats:
    """On the sphere, the weights are those of the point seen from the centre."""
    spokes = corners - points[:, None]
    after, before = np.roll(spokes, -1, axis=1), np.roll(spokes, 1, axis=1)
    if points.shape[1] == 2:
        areas = _wedge(after, before)
    else:
        areas = np.einsum("tkd,td->tk", np.cross(after, before), points)
    return areas / areas.sum(axis=1, keepdims=True)


def _wedge(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
