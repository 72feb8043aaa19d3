import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from krigbench.geometry import EARTH_RADIUS_KM, SphereFrame
from krigbench.numerics.bases.centres import Layout
from krigbench.training import Sites

pytestmark = pytest.mark.xdist_group("frk")


def sites(coords, sphere=False):
    frame = SphereFrame.around(coords) if sphere else None
    return Sites(frame.turn(coords) if sphere else coords, np.ones((len(coords), 1)), frame)


@given(
    st.integers(0, 1000),
    st.sampled_from(["plane", "region", "globe"]),
    st.tuples(st.floats(-1, 1), st.floats(-1, 1)),
)
def test_lattices_cover_the_data_with_about_the_number_asked_for(seed, where, origin):
    corner = [180, 90] if where == "globe" else [25, 15]
    coords = np.random.default_rng(seed).uniform(-1, 1, (300, 2)) * corner
    data = sites(coords + (np.array([170, 55]) if where == "region" else 0), where != "plane")
    levels = Layout(data).lattices(120, [2.0, 1.0], margin=0.05, origin=origin)
    assert sum(len(centres) for centres, _ in levels) == pytest.approx(120, rel=0.15)
    assert levels[0][1] == pytest.approx(2 * levels[1][1])
    for centres, spacing in levels:
        assert cdist(data.points, centres).min(axis=1).max() < 0.75 * spacing
        if where != "plane":
            np.testing.assert_allclose(np.linalg.norm(centres, axis=1), EARTH_RADIUS_KM)


def test_a_grid_includes_the_corners_and_collapses_on_a_line():
    layout = Layout(sites(np.array([[1.0, 2.0], [9.0, 4.0]])))
    assert layout.grid((3, 2)).tolist() == [[1, 2], [1, 4], [5, 2], [5, 4], [9, 2], [9, 4]]
    assert layout.grid_shape(36) == (12, 3)
    line = Layout(sites(np.array([[1.0, 2.0], [1.0, 4.0]])))
    assert line.grid((5, 3)).tolist() == [[1, 2], [1, 3], [1, 4]]
    assert line.grid_shape(7) == (1, 7)
