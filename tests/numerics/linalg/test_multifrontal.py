import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

from krigbench import FitError, limit_threads
from krigbench.numerics.linalg.dissection import dissect
from krigbench.numerics.linalg.fronts import Layout, union_pattern
from krigbench.numerics.linalg.multifrontal import Multifrontal
from krigbench.numerics.linalg.selected_inverse import SelectedInverse
from krigbench.numerics.linalg.sparse_cholesky import NotPositiveDefiniteError

pytestmark = pytest.mark.xdist_group("spde")


def tapered(size, reach, seed=0, dimension=2):
    points = np.random.default_rng(seed).random((size, dimension))
    matrix = np.maximum(1 - cdist(points, points) / reach, 0) ** 2 + 0.1 * np.eye(size)
    return sparse.csr_array(matrix), points


def factored(matrix, points, dtype=np.float64):
    layout = Layout(matrix, dissect(matrix, points))
    return Multifrontal(layout, dtype).factor(layout.values_of(matrix))


@given(st.integers(2, 300), st.floats(0.01, 1.0), st.integers(0, 99), st.integers(2, 3), st.booleans())
# Cuts that meet nothing, and a cut wider than a strip with rows below it.
@example(300, 0.01, 0, 2, False)
@example(1200, 0.3, 0, 2, False)
def test_factor_and_selected_inverse_match_dense_algebra(size, reach, seed, dimension, single):
    matrix, points = tapered(size, reach, seed, dimension)
    inverse, error = np.linalg.inv(matrix.toarray()), 1e-3 if single else 1e-9
    right = np.random.default_rng(seed).normal(size=(size, 3))
    cholesky = factored(matrix, points, np.float32 if single else np.float64)
    layout = cholesky.layout
    assert cholesky.logdet == pytest.approx(-np.linalg.slogdet(inverse)[1], abs=error)
    np.testing.assert_allclose(cholesky.solve(right), inverse @ right, atol=error)
    selected = SelectedInverse(cholesky)
    np.testing.assert_allclose(selected.entries(), inverse[layout.rows, layout.columns], atol=error)
    assert selected.trace_weights() @ layout.values_of(matrix) == pytest.approx(size, rel=error)


def test_single_precision_rounds_alike_on_any_number_of_threads():
    matrix, points, found = *tapered(1200, 0.3), []
    for threads in (1, 2):
        with limit_threads(threads):
            found.append(SelectedInverse(factored(matrix, points, np.float32)).entries())
    np.testing.assert_array_equal(*found)


def test_variances_of_rows_inside_the_pattern_and_no_others():
    basis, points = tapered(300, 0.08)
    rows = sparse.vstack([basis, sparse.csr_array((1, 300))])
    matrix = rows.T @ rows + sparse.eye_array(300)
    selected = SelectedInverse(factored(matrix, points))
    expected = np.diag(rows @ np.linalg.solve(matrix.toarray(), rows.T.toarray()))
    np.testing.assert_allclose(selected.variances(rows), expected)
    with pytest.raises(ValueError, match="outside the pattern"):
        selected.variances(np.ones((1, 300)))


def test_a_failed_or_inverted_factor_refuses_to_solve_until_it_is_refactored():
    (matrix, points), identity = tapered(120, 0.2), sparse.eye_array(120)
    cholesky = factored(matrix, points)
    values, ones = map(cholesky.layout.values_of, (matrix, identity))
    for bad in (values - ones, values - 0.9 * ones, values * np.nan):
        with pytest.raises(NotPositiveDefiniteError):
            cholesky.factor(bad)
        with pytest.raises(FitError, match="no sparse Cholesky factor"):
            cholesky.solve(np.ones((120, 1)))
    expected = np.linalg.slogdet((2 * matrix + identity).toarray())[1]
    assert cholesky.factor(2 * values + ones).logdet == pytest.approx(expected)
    SelectedInverse(cholesky)
    with pytest.raises(FitError, match="no sparse Cholesky factor"):
        cholesky.solve(np.ones((120, 1)))


def test_a_layout_refuses_what_it_was_not_made_for():
    (matrix, points), wider = tapered(120, 0.1), tapered(120, 0.4)[0]
    dissection = dissect(matrix, points)
    with pytest.raises(ValueError, match="outside the pattern"):
        Layout(union_pattern(matrix, -matrix), dissection).values_of(wider)
    with pytest.raises(ValueError, match="two sides of a cut"):
        Layout(wider, dissection)


@pytest.mark.parametrize(("outlier", "most"), [(100.0, 0.8), (1e10, 2.0)])
def test_a_square_grid_costs_less_than_georges_order_and_an_outlier_adds_little(outlier, most):
    side = 100
    line = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(side, side))
    pattern, places = sparse.kronsum(line, line), np.indices((side, side)).reshape(2, -1).T / 1.0
    pattern, places = sparse.block_diag([pattern, [[1.0]]]), np.vstack([places, [outlier, outlier]])
    assert Layout(pattern, dissect(pattern, places)).operations < 2 * 829 / 84 * side**3 * most
