import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from krigbench.numerics.bases import radial as bases

pytestmark = pytest.mark.xdist_group("frk")


@pytest.mark.parametrize(
    ("shape", "at_half"),
    [(bases.bisquare, 9 / 16), (bases.wendland_c2, 3 / 16), (bases.wendland_c4, 83 / 768)],
)
def test_shapes_fall_from_one_to_zero(shape, at_half):
    np.testing.assert_allclose(shape(np.array([0, 0.5, 1, 7])), [1, at_half, 0, 0])


@given(st.integers(0, 1000), st.sampled_from([2, 3]))
def test_sparse_basis_equals_the_dense_one(seed, dimensions):
    rng = np.random.default_rng(seed)
    points = rng.random((40, dimensions))
    centres, radii = np.vstack([points[:2], rng.random((7, dimensions))]), rng.uniform(0.1, 0.6, 9)
    found = bases.radial_basis(points, centres, radii, bases.wendland_c4)
    np.testing.assert_allclose(found.toarray(), bases.wendland_c4(cdist(points, centres) / radii), atol=1e-14)


def test_blocks_are_stacked_in_order_and_may_be_empty(monkeypatch):
    monkeypatch.setattr(bases, "ROWS_PER_BLOCK", 7)
    points = np.column_stack([np.arange(30.0), np.zeros(30)])
    found = bases.radial_basis(points, points[:9], 2.5)
    np.testing.assert_allclose(found.toarray(), bases.bisquare(cdist(points, points[:9]) / 2.5))
    assert bases.radial_basis(points[:0], points, 1.0).shape == (0, 30)


def test_lattice_is_equilateral_and_fills_its_box():
    lower, upper = np.array([2.0, -1.0]), np.array([8.0, 3.0])
    centres = bases.triangular_lattice(lower, upper, 0.5)
    assert ((lower - 1e-9 <= centres) & (centres <= upper + 1e-9)).all()
    assert np.isclose(cdist(centres, centres), 0.5).sum(axis=1).max() == 6
    assert cdist(np.random.default_rng(0).uniform(lower, upper, (500, 2)), centres).min(axis=1).max() < 0.5


def test_sphere_centres_are_evenly_spread():
    centres = bases.sphere_centres(92)
    np.testing.assert_allclose(np.linalg.norm(centres, axis=1), 1)
    nearest = np.sort(cdist(centres, centres), axis=1)[:, 1]
    np.testing.assert_allclose(nearest, np.sqrt(4 * np.pi / 92), rtol=0.15)
