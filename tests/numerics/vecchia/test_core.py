import dense
import numpy as np
import pytest
from dense_vecchia import correlation, implied_correlation, scattered
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import krigbench
from krigbench.errors import FitError
from krigbench.numerics.vecchia import graph as vecchia
from krigbench.numerics.vecchia.graph import Vecchia

pytestmark = pytest.mark.xdist_group("vecchia")


def model_of(points, values, count, ordering="maxmin"):
    return Vecchia(points, np.column_stack([np.ones(len(points)), points[:, 0], values]), count, ordering)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(4, 70),
    st.integers(1, 20),
    st.sampled_from([2, 3]),
    st.sampled_from(["maxmin", "coordinate"]),
    st.floats(1e-3, 5),
    st.floats(0, 3),
)
def test_likelihood_is_that_of_the_implied_covariance(size, count, dimensions, ordering, range_, ratio):
    points, values = scattered(size, size, dimensions)
    model = model_of(points, values, count, ordering)
    covariance = 1.7 * implied_correlation(points, model.order, count, range_, ratio)
    expected = dense.log_likelihood(covariance, model.columns[:, :2], values)
    assert model.sums(range_, ratio).log_likelihood(1.7) == pytest.approx(expected, rel=1e-9)


def test_gradient_matches_finite_differences():
    model, at = model_of(*scattered(90), 7), np.array([1.5, 0.2, 0.3])

    def value(variance, range_, ratio):
        return model.sums(range_, ratio).log_likelihood(variance)

    expected = [(value(*at * np.exp(h)) - value(*at * np.exp(-h))) / 2e-5 for h in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(model.sums(*at[1:], derivatives=True).gradient(at[0]), expected, rtol=1e-6)


def test_information_is_exact_when_every_earlier_point_is_a_neighbor():
    points, values = scattered(35)
    matrix = correlation(points, 0.2, 0.3)
    slopes = [matrix, cdist(points, points) / 0.2 * matrix, 0.3 * np.eye(35)]
    relative = [np.linalg.solve(matrix, slope) for slope in slopes]
    expected = [[np.trace(a @ b) / 2 for a in relative] for b in relative]
    found = model_of(points, values, 34).sums(0.2, 0.3, derivatives=True).fisher_information()
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_blocks_and_threads_add_up(monkeypatch):
    model = model_of(*scattered(150), 6)
    whole = model.sums(0.2, 0.1, derivatives=True)
    monkeypatch.setattr(vecchia, "BLOCK", 23)
    with krigbench.limit_threads(2):
        halves = [model.sums(0.2, 0.1, True, rows) for rows in np.split(model.order, 2)]
    np.testing.assert_allclose(halves[0].plus(halves[1]).gradient(2.0), whole.gradient(2.0))
    np.testing.assert_allclose(halves[0].plus(halves[1]).information, whole.information)


def test_a_singular_system_is_reported():
    points, values = scattered(20)
    with pytest.raises(FitError, match=r"singular.*larger nugget"):
        model_of(np.vstack([points, points]), np.r_[values, values], 5).checked_sums(0.2, 0.0)
