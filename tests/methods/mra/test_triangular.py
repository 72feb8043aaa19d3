import numpy as np
import pytest

from krigbench.methods.mra import triangular

pytestmark = pytest.mark.xdist_group("mra")


def inside_a_larger_array(matrix):
    return np.asfortranarray(np.pad(matrix, 2, constant_values=np.nan))[2:-2, 2:-2]


@pytest.mark.parametrize(("size", "other"), [(7, 4), (1, 3), (5, 1), (3, 0)])
def test_each_routine_matches_numpy_on_strided_blocks(size, other):
    block = np.random.default_rng(0).normal(size=(size, other))
    matrix = np.eye(size) + block @ block.T
    lower, again = inside_a_larger_array(np.eye(size)), inside_a_larger_array(np.eye(size))
    columns, rows = inside_a_larger_array(block), inside_a_larger_array(block.T)
    triangular.add_row_products(lower, 1.0, columns)
    triangular.add_column_products(again, 1.0, rows)
    np.testing.assert_allclose([lower, again], [np.tril(matrix)] * 2)
    assert triangular.factor(lower) == pytest.approx(np.linalg.slogdet(matrix)[1])
    triangular.solve_columns(lower, columns)
    triangular.solve_rows(lower, rows)
    np.testing.assert_allclose([columns, rows.T], [np.linalg.solve(np.linalg.cholesky(matrix), block)] * 2)


def test_an_indefinite_or_row_major_matrix_is_an_error():
    with pytest.raises(np.linalg.LinAlgError, match="pivot 2 of 2"):
        triangular.factor(np.diag([1.0, -1.0]).T)
    with pytest.raises(ValueError, match="column-major"):
        triangular.factor(np.eye(2))
