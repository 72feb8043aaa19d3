import numpy as np
import pytest

import krigbench
from krigbench.errors import ConvergenceWarning, FitError
from krigbench.numerics.linalg.conjugate_gradients import conjugate_gradients

pytestmark = pytest.mark.xdist_group("conjugate_gradients")

MATRIX = np.exp(-np.abs(np.subtract.outer(np.arange(40), np.arange(40))) / 5)
RIGHT = np.random.default_rng(0).normal(size=(4, 40))


@pytest.mark.parametrize("threads", [1, 2])
def test_each_row_is_solved_on_its_own_scale(threads):
    right = RIGHT * np.array([[1e-9], [1], [0], [1e9]])
    with krigbench.limit_threads(threads):
        solution = conjugate_gradients(MATRIX.dot, right, tolerance=1e-12)
    np.testing.assert_allclose(solution.values, np.linalg.solve(MATRIX, right.T).T, rtol=1e-7)


def test_the_inverse_as_preconditioner_takes_one_step():
    solution = conjugate_gradients(MATRIX.dot, RIGHT[0], np.linalg.inv(MATRIX).dot)
    assert solution.steps == 1
    np.testing.assert_allclose(MATRIX @ solution.values, RIGHT[0], atol=1e-10)


def test_running_out_of_steps_is_reported_with_the_true_residual():
    with pytest.warns(ConvergenceWarning, match="in 3 steps"):
        solution = conjugate_gradients(MATRIX.dot, RIGHT[0], max_steps=3)
    missed = np.linalg.norm(RIGHT[0] - MATRIX @ solution.values) / np.linalg.norm(RIGHT[0])
    assert solution.residual == pytest.approx(missed)


@pytest.mark.parametrize("matrix", [MATRIX - np.eye(40), MATRIX * np.nan])
def test_a_bad_matrix_is_an_error(matrix):
    with pytest.raises(FitError, match="not positive definite"):
        conjugate_gradients(matrix.dot, RIGHT)
