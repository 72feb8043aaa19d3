import dense
import numpy as np
import pytest
from dense_vecchia import correlation, implied_correlation, scattered
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import krigbench
from krigbench.errors import FitError
from krigbench.numerics.vecchia import conditioner
from krigbench.numerics.vecchia.exponential_scoring import RANGE_AND_NUGGET
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum

pytestmark = pytest.mark.xdist_group("vecchia")


def model_of(points, values, count, ordering="maxmin"):
    columns = np.column_stack([np.ones(len(points)), points[:, 0], values])
    return Likelihood(Vecchia(points, columns, count, ordering))


def unit(range_, ratio):
    return MaternSum.exponential(1.0, range_, ratio)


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
    covariance = 1.7 * implied_correlation(points, model.graph.order, count, range_, ratio)
    expected = dense.log_likelihood(covariance, model.graph.columns[:, :2], values)
    assert model.sums(unit(range_, ratio)).scaled(1.7).log_likelihood == pytest.approx(expected, rel=1e-9)
    whole = MaternSum.exponential(1.7, range_, 1.7 * ratio)
    assert model.sums(whole).log_likelihood == pytest.approx(expected, rel=1e-9)


def test_gradient_matches_finite_differences():
    model, at = model_of(*scattered(90), 7), np.array([1.5, 0.2, 0.3])

    def value(variance, range_, ratio):
        return model.sums(unit(range_, ratio)).scaled(variance).log_likelihood

    expected = [(value(*at * np.exp(h)) - value(*at * np.exp(-h))) / 2e-5 for h in 1e-5 * np.eye(3)]
    gradient = model.sums(unit(*at[1:]), RANGE_AND_NUGGET).scaled(at[0]).gradient
    np.testing.assert_allclose(gradient * [1, 1, at[2]], expected, rtol=1e-6)


@pytest.mark.parametrize("first", [0, 3], ids=["every entry", "from the ellipse on"])
def test_gradient_of_a_sum_of_materns_matches_finite_differences(first):
    model, at = model_of(*scattered(90), 7), np.array([0, -2, 0.2, 0.3, -0.1, -1, -0.5, -0.4, 0, 0.2, 0.1])
    free = np.arange(len(at)) >= first

    def value(vector):
        return model.sums(MaternSum(vector)).log_likelihood

    expected = [(value(at + h) - value(at - h)) / 2e-4 for h in 1e-4 * np.eye(len(at))[free]]
    np.testing.assert_allclose(model.sums(MaternSum(at), free).gradient[1:], expected, rtol=1e-4)


def test_information_is_exact_when_every_earlier_point_is_a_neighbor():
    points, values = scattered(35)
    matrix = correlation(points, 0.2, 0.3)
    slopes = [matrix, cdist(points, points) / 0.2 * matrix, np.eye(35)]
    relative = [np.linalg.solve(matrix, slope) for slope in slopes]
    expected = [[np.trace(a @ b) / 2 for a in relative] for b in relative]
    found = model_of(points, values, 34).sums(unit(0.2, 0.3), RANGE_AND_NUGGET).fisher_information
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_blocks_and_threads_add_up(monkeypatch):
    model = model_of(*scattered(150), 6)
    whole = model.sums(unit(0.2, 0.1), RANGE_AND_NUGGET)
    monkeypatch.setattr(conditioner.Conditioner, "block", 23)
    with krigbench.limit_threads(2):
        halves = model.sums(
            unit(0.2, 0.1), RANGE_AND_NUGGET, [(rows, 1.0) for rows in np.split(model.graph.order, 2)]
        )
    np.testing.assert_allclose(halves.scaled(2.0).gradient, whole.scaled(2.0).gradient)
    np.testing.assert_allclose(halves.information, whole.information)


def test_a_singular_system_is_reported():
    points, values = scattered(20)
    with pytest.raises(FitError, match=r"singular.*larger nugget"):
        model_of(np.vstack([points, points]), np.r_[values, values], 5).checked_sums(unit(0.2, 0.0))
