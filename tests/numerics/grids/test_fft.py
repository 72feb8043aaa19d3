import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from krigbench.errors import FitError
from krigbench.numerics.bases.radial import wendland_c2
from krigbench.numerics.grids.fft import Circulant, lagged_sums

pytestmark = pytest.mark.xdist_group("fft")

STEP = np.array([1.0, 0.7])


@given(st.integers(1, 12), st.integers(1, 12), st.sampled_from([0.5, 2.1, 3.0, 7.5, np.inf]))
def test_products_match_the_dense_toeplitz_matrix(across, up, reach):
    def covariance(distance):
        return np.exp(-distance / 4) * wendland_c2(distance / reach)

    rng = np.random.default_rng(0)
    cells = rng.permutation(np.argwhere(np.ones((across, up))))[: 1 + 2 * across * up // 3]
    weights = rng.normal(size=len(cells))
    circulant = Circulant.embedding(covariance, (across, up), STEP, reach)
    found = circulant.among(np.ravel_multi_index(cells.T, circulant.shape))(weights)
    np.testing.assert_allclose(found, covariance(cdist(cells * STEP, cells * STEP)) @ weights, atol=1e-12)


def test_simulations_have_the_covariance():
    circulant = Circulant.embedding(lambda distance: 3 * np.exp(-distance / 2), (60, 50), STEP)
    rng = np.random.default_rng(0)
    draws = [circulant.simulate(rng) for _ in range(20)]
    found = np.mean([lagged_sums(draw, draw, circulant.shape) / draw.size for draw in draws], axis=0)
    np.testing.assert_allclose(found, circulant.table, atol=0.12)
    assert circulant.table[-3, 2] == pytest.approx(3 * np.exp(-np.hypot(3, 1.4) / 2))


def test_an_indefinite_embedding_is_not_simulated():
    circulant = Circulant.embedding(lambda distance: np.exp(-distance / 100), (8, 8), STEP)
    with pytest.raises(FitError, match="not positive definite"):
        circulant.simulate(np.random.default_rng(0))


def test_lagged_sums_run_from_the_first_image_to_the_second():
    first, second = np.random.default_rng(0).normal(size=(2, 5, 4))
    assert lagged_sums(first, second, (9, 7))[2, -1] == pytest.approx(
        np.sum(first[:-2, 1:] * second[2:, :-1])
    )
