import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.spatial.distance import cdist

from krigbench.covariance import matern
from krigbench.numerics.vecchia.conditioner import Conditioner
from krigbench.numerics.vecchia.fill_plan import fill_plan
from krigbench.numerics.vecchia.matern_sum import MaternSum, plain_traits

pytestmark = pytest.mark.xdist_group("vecchia")

ROUND = MaternSum.exponential(2.0, 0.3, 0.1)


@pytest.mark.parametrize(
    ("covariance", "entries", "tables"),
    [
        (ROUND, [0, 1, 3, 4, 5], 0),
        (ROUND, [2], 1),
        (MaternSum(np.r_[ROUND.vector[:-1], 0, 0, 0, 0, 0, 0.1]), [], 1),
    ],
)
def test_an_exponential_needs_no_table_unless_its_smoothness_is_free(covariance, entries, tables):
    plan = fill_plan(covariance, np.isin(np.arange(len(covariance.vector)), entries))
    assert (plan.table_of >= 0).sum() == tables


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6), st.integers(1, 9), st.lists(st.sampled_from([0.5, 1.3]), min_size=1, max_size=3)
)
def test_any_sum_gives_the_dense_kriging_and_any_of_its_derivatives(seed, m, smoothnesses):
    rng = np.random.default_rng(seed)
    points, errors, values = rng.random((m + 1, 3)), rng.random(m + 1), rng.random((m + 1, 1))
    points[0] = points[m // 2]
    scales = rng.normal(0, 0.5, (len(smoothnesses), 5))
    scales[:, 2] = np.log(smoothnesses)
    vector = np.append(scales, 0.1)
    free = rng.random(len(vector)) < 0.5

    def dense(vector):
        matrix = np.diag(vector[-1] + errors)
        for log_variance, log_range, log_smoothness, a, b in vector[:-1].reshape(-1, 5):
            rounded = points @ expm(-np.array([[a, b, 0], [b, -a, 0], [0, 0, 0]]) / 2)
            matrix += np.exp(log_variance) * matern(
                cdist(rounded, rounded), *np.exp([log_range, log_smoothness])
            )
        weights = np.linalg.solve(matrix[:m, :m], matrix[:m, m])
        return np.array([weights @ values[:m, 0], matrix[m, m] - weights @ matrix[:m, m]])

    traits, neighbors = plain_traits(points, errors), np.array([[*range(m), -1]], np.int32)
    found = Conditioner(MaternSum(vector), free)(traits, values, traits[m:], neighbors)
    slopes = [(dense(vector + h) - dense(vector - h)) / 2e-5 for h in 1e-5 * np.eye(len(vector))[free]]
    expected = [dense(vector) - [0, vector[-1] + errors[m]], *slopes]
    np.testing.assert_allclose(np.hstack([found.kriged[:, 0], found.variance]), expected, atol=5e-6)


def test_a_singular_system_spoils_no_other():
    """The ninth target takes over the first one's lane, and its scratch."""
    traits, neighbors = plain_traits(np.array([[0.0, 0], [0, 0], [1, 0], [0, 1]])), np.int32([[1, 2]] * 9)
    neighbors[0] = 0, 1
    found = Conditioner(MaternSum.exponential(1.0, 1.0, 0.0))(traits, traits, traits[[3] * 9], neighbors)
    assert not np.isfinite(found.variance[0, 0])
    assert np.ptp(found.variance[0, 1:]) == 0
