import numpy as np
import pytest
from scipy.spatial.distance import cdist

from krigbench.numerics.vecchia import conditioner
from krigbench.numerics.vecchia.conditioner import Conditioner
from krigbench.numerics.vecchia.matern_sum import MaternSum, plain_traits

pytestmark = pytest.mark.xdist_group("vecchia")

ROUND = MaternSum.exponential(2.0, 0.3, 0.1)


def free(*entries):
    return np.isin(np.arange(6), entries)


@pytest.mark.parametrize(
    ("covariance", "entries", "fast"),
    [
        (ROUND, [], True),
        (ROUND, [1, 5], True),
        (ROUND, [1, 3], False),
        (MaternSum(ROUND.vector + 0.1 * free(2)), [], False),
        (MaternSum(ROUND.vector + 0.1 * free(4)), [], False),
        (MaternSum(np.r_[ROUND.vector[:-1], ROUND.vector]), [], False),
        (MaternSum(ROUND.vector, np.zeros_like), [], False),
    ],
)
def test_only_a_round_exponential_takes_the_fast_fill(covariance, entries, fast, monkeypatch):
    tabled = []
    monkeypatch.setattr(conditioner, "matern_fill", lambda *given: tabled.append(given))
    Conditioner(covariance, free(*entries) if entries else None)
    assert bool(tabled) != fast


@pytest.mark.parametrize("entries", [[1, 5], [0, 1, 5]], ids=["exponential", "matern"])
def test_either_fill_gives_the_dense_kriging_and_its_derivatives(entries):
    rng = np.random.default_rng(0)
    points, errors, values = rng.random((9, 3)), rng.random(9), rng.random((9, 1))

    def dense(vector):
        matrix = np.exp(vector[0] - cdist(points, points) / np.exp(vector[1]))
        weights = np.linalg.solve((matrix + np.diag(vector[5] + errors))[:8, :8], matrix[:8, 8])
        return np.array([weights @ values[:8, 0], matrix[8, 8] + vector[5] - weights @ matrix[:8, 8]])

    traits, neighbors = plain_traits(points, errors), np.array([[*range(8), -1]], np.int32)
    found = Conditioner(ROUND, free(*entries))(traits, values, traits[8:], neighbors)
    slopes = [(dense(ROUND.vector + h) - dense(ROUND.vector - h)) / 2e-5 for h in 1e-5 * np.eye(6)[entries]]
    expected = [dense(ROUND.vector) - [0, ROUND.nugget], *slopes]
    np.testing.assert_allclose(np.hstack([found.kriged[:, 0], found.variance]), expected, atol=1e-6)
