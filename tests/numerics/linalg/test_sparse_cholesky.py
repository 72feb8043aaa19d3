import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_info

import krigbench
from krigbench.numerics.linalg.sparse_cholesky import NotPositiveDefiniteError, SparseCholesky

pytestmark = pytest.mark.xdist_group("spde")


def tapered(size, reach, seed=0):
    points = np.random.default_rng(seed).random((size, 2))
    return sparse.csr_array(np.maximum(1 - cdist(points, points) / reach, 0) ** 2 + 0.1 * np.eye(size))


@given(st.integers(1, 200), st.floats(0.01, 1.0), st.integers(0, 99))
def test_the_factor_matches_dense_algebra(size, reach, seed):
    matrix = tapered(size, reach, seed)
    inverse = np.linalg.inv(matrix.toarray())
    right = np.random.default_rng(seed).normal(size=(size, 3))
    cholesky = SparseCholesky.of(matrix)
    assert cholesky.logdet == pytest.approx(-np.linalg.slogdet(inverse)[1])
    np.testing.assert_allclose(cholesky.solve(right), inverse @ right, atol=1e-9)
    np.testing.assert_allclose(cholesky.solve(right[:, 0]), inverse @ right[:, 0], atol=1e-9)
    white, draws = cholesky.whiten(right), cholesky.colour(np.eye(size))
    np.testing.assert_allclose(white.T @ white, right.T @ inverse @ right, atol=1e-9)
    np.testing.assert_allclose(draws @ draws.T, inverse, atol=1e-9)


def test_refactoring_from_values_and_recovery_from_a_failure():
    matrix, identity = tapered(120, 0.2), sparse.eye_array(120)
    cholesky = SparseCholesky(matrix, order=np.arange(120))
    values, ones = cholesky.values_of(matrix), cholesky.values_of(identity)
    for bad in (values - ones, values * np.nan):
        with pytest.raises(NotPositiveDefiniteError):
            cholesky.factor(bad)
        with pytest.raises(krigbench.FitError, match="no sparse Cholesky factor"):
            cholesky.solve(np.ones(120))
    expected = np.linalg.slogdet((2 * matrix + identity).toarray())[1]
    assert cholesky.factor(2 * values + ones).logdet == pytest.approx(expected)
    with pytest.raises(ValueError, match="outside the pattern"):
        cholesky.factor(tapered(120, 0.3))


def test_the_blas_of_cholmod_keeps_within_the_thread_limit():
    with krigbench.limit_threads(1):
        assert all(pool["num_threads"] == 1 for pool in threadpool_info() if "cvxopt" in pool["filepath"])
