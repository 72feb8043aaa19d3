import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from krigbench.data.example import example_field
from krigbench.numerics.estimation import variogram

pytestmark = pytest.mark.xdist_group("frk")


@given(st.integers(0, 1000), st.sampled_from([2, 3]), st.booleans())
def test_bins_agree_with_all_pairs(seed, dimensions, robust):
    rng = np.random.default_rng(seed)
    points, values = rng.random((60, dimensions)), rng.normal(size=60)
    distance, difference = pdist(points), pdist(values[:, None])
    members = [m for k in range(5) if (m := np.floor(distance / 0.1) == k).any()]
    expected = [
        np.mean(difference[m] ** 0.5) ** 4 / (0.914 + 0.988 / m.sum())
        if robust
        else np.mean(difference[m] ** 2) / 2
        for m in members
    ]
    found = variogram.semivariogram(points, values, 0.1, 5, robust=robust)
    np.testing.assert_allclose(found.semivariance, expected)
    np.testing.assert_allclose(found.distance, [distance[m].mean() for m in members])


def test_pairs_on_an_edge_fall_in_the_lower_bin_across_blocks(monkeypatch):
    monkeypatch.setattr(variogram, "ROWS_PER_BLOCK", 7)
    points = np.column_stack([np.zeros(50), 1e3 + 0.1 * np.arange(50)])
    found = variogram.semivariogram(points, np.arange(50), 0.1, 3)
    assert found.pairs.tolist() == [49, 48, 47]
    np.testing.assert_allclose(found.semivariance, [0.5, 2, 4.5])


def test_extrapolation_finds_the_noise_variance():
    field = example_field((90, 60), nugget=0.5)
    assert variogram.nugget_by_extrapolation(field.coords, field.values) == pytest.approx(0.5, rel=0.15)


def test_a_smooth_surface_has_no_nugget():
    coords = example_field((30, 20)).coords
    assert variogram.nugget_by_extrapolation(coords, coords.sum(axis=1)) == 0
