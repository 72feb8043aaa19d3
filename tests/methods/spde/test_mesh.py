import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from krigbench import FitError
from krigbench.geometry import unit_vectors
from krigbench.methods.spde import mesh_vertices
from krigbench.methods.spde.mesh import Mesh, finite_elements

pytestmark = pytest.mark.xdist_group("spde")
SQUARE = np.zeros(2), np.ones(2)


@given(st.integers(0, 999), st.floats(0.02, 0.3), st.floats(0.3, 3))
def test_elements_are_exact_for_a_linear_function(seed, spacing, width):
    rng = np.random.default_rng(seed)
    mesh = Mesh.through(np.vstack([rng.random((60, 2)), mesh_vertices.outer_rings(*SQUARE, spacing, width)]))
    slope, sites = rng.normal(size=2), rng.uniform(-width / 2, 1 + width / 2, (50, 2))
    corners, weights = mesh.locate(sites)
    assert (weights >= 0).all()
    heights = mesh.vertices @ slope
    np.testing.assert_allclose(mesh.basis(corners, weights) @ heights, sites @ slope, atol=1e-6)
    mass, stiffness = finite_elements(mesh.vertices, mesh.triangles)
    assert 1 <= mass.sum() / (1 + 2 * width) ** 2 < 1.1
    assert heights @ stiffness @ heights == pytest.approx(mass.sum() * slope @ slope, rel=1e-4)
    sharing = {(max(i, j), min(i, j)) for triangle in mesh.triangles for i in triangle for j in triangle}
    assert sorted(zip(*mesh.pairs, strict=True)) == sorted(sharing)


@given(st.integers(0, 999), st.floats(0, 0.6), st.integers(0, 12), st.sampled_from([0, 1e-5, 1e-3]))
def test_knowing_the_lattice_changes_no_triangle(seed, missing, strays, jitter):
    rng, box = np.random.default_rng(seed), np.array([[0, 0], [1.04, 0.7]])
    nodes = mesh_vertices.box_lattice(*box, 0.1)
    nodes = nodes[rng.random(len(nodes)) >= missing]
    points = np.vstack(
        [nodes, rng.uniform(-0.05, 1.1, (strays, 2)), mesh_vertices.outer_rings(*box, 0.1, 0.5)]
    )
    points += rng.uniform(-0.1, 0.1, points.shape) * jitter
    quick, plain = Mesh.through(points, box, 0.1), Mesh.through(points)
    assert sorted(np.sort(quick.triangles).tolist()) == sorted(np.sort(plain.triangles).tolist())
    for corners, others in zip(quick.triangles.tolist(), quick.neighbors, strict=True):
        for corner, other in zip(corners, others, strict=True):
            assert other < 0 or set(corners) - set(quick.triangles[other]) == {corner}
    assert (quick.neighbors < 0).sum() == 2 * len(quick) - 2 - len(quick.triangles)


def test_a_grid_with_rounded_coordinates_gives_the_five_point_stencil():
    points = np.round(mesh_vertices.box_lattice(*SQUARE, 1 / 7), 7)
    mesh = Mesh.through(np.vstack([points, mesh_vertices.outer_rings(*SQUARE, 1 / 7, 0.5)]))
    mass, stiffness = finite_elements(mesh.vertices, mesh.triangles)
    inner = np.flatnonzero(((points > 0) & (points < 1)).all(axis=1))
    np.testing.assert_allclose(mass[inner], 1 / 49, rtol=1e-4)
    for vertex in inner:
        np.testing.assert_allclose(np.sort(stiffness[[vertex]].data), [-1, -1, -1, -1, 4], rtol=1e-4)
    with pytest.raises(FitError, match="no triangle"):
        mesh.locate(np.array([[9.0, 0.5]]))


@pytest.mark.parametrize("kind", ["spiral", "graticule"])
def test_the_sphere_has_its_area_its_first_eigenvalue_and_no_seam(kind):
    graticule = mesh_vertices.box_lattice(np.array([-180, -85]), np.array([175, 85]), 5)
    points = mesh_vertices.sphere_lattice(1, 0.08) if kind == "spiral" else unit_vectors(graticule)
    mesh = Mesh.through(points)
    mass, stiffness = finite_elements(mesh.vertices, mesh.triangles)
    assert mass.sum() == pytest.approx(4 * np.pi, rel=0.01)
    for harmonic in mesh.vertices.T:
        assert harmonic @ stiffness @ harmonic / (mass @ harmonic**2) == pytest.approx(2, rel=0.01)
    sites = unit_vectors(np.array([[0, 90], [0, -90], [180, 0], [-179.9, 33], [12, 88.0]]))
    found = mesh.basis(*mesh.locate(sites)) @ mesh.vertices
    np.testing.assert_allclose(found / np.linalg.norm(found, axis=1, keepdims=True), sites, atol=1e-6)


@given(st.integers(0, 999), st.floats(0.01, 0.5))
def test_thinning_separates_places_and_leaves_no_hole(seed, cutoff):
    places = np.random.default_rng(seed).random((200, 2)) ** 3
    kept = mesh_vertices.thin(places, cutoff)
    assert (pdist(kept) >= cutoff * 0.999).all()
    assert cdist(places, kept).min(axis=1).max() < 1.5 * cutoff
