import math
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from krigbench.methods.kryging.golub_kahan import bidiagonalize, dot, solve

pytestmark = pytest.mark.xdist_group("kryging")


def system(seed, rows=30, columns=40):
    rng = np.random.default_rng(seed)
    places = rng.uniform(size=columns)
    prior = np.exp(-np.abs(places[:, None] - places) / 0.3)
    return rng.normal(size=(rows, columns)), prior, rng.normal(size=rows)


def operators(matrix, prior):
    return matrix.__matmul__, matrix.T.__matmul__, prior.__matmul__


def steps_of(matrix, prior, right, reorthogonalize, count):
    process = bidiagonalize(*operators(matrix, prior), right.copy(), reorthogonalize)
    return [(beta, alpha, v / alpha) for beta, alpha, v in islice(process, count)]


def solved(matrix, prior, right, penalty, order, reorthogonalize=False):
    process = bidiagonalize(*operators(matrix, prior), right.copy(), reorthogonalize)
    return next(solve(process, penalty, [order]))


def test_only_reorthogonalisation_keeps_the_basis_orthonormal():
    matrix, prior, right = system(0)

    def departure(reorthogonalize):
        steps = steps_of(matrix, prior, right, reorthogonalize, 25)
        basis = np.column_stack([v for _, _, v in steps])
        return np.abs(basis.T @ prior @ basis - np.eye(25)).max()

    assert departure(True) < 1e-10 < 0.01 < departure(False)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(1, 12), st.floats(0.01, 10))
def test_recurrence_gives_the_projected_solution(seed, order, penalty):
    """Equation 3.9 of Majumder et al. (2022), from the stored basis."""
    matrix, prior, right = system(seed)
    steps = steps_of(matrix, prior, right, True, order + 1)
    beta, alpha, basis = map(np.array, zip(*steps, strict=True))
    bidiagonal = (np.diag(alpha) + np.diag(beta[1:], -1))[:, :order]
    projected = np.linalg.solve(bidiagonal.T @ bidiagonal + penalty * np.eye(order), beta[0] * bidiagonal[0])
    found = solved(matrix, prior, right, penalty=penalty, order=order, reorthogonalize=True)
    np.testing.assert_allclose(found.weights, projected @ basis[:order], atol=1e-9)


@pytest.mark.parametrize("reorthogonalize", [False, True])
@pytest.mark.parametrize("rows", [1, 30, 60])
def test_stops_at_the_exact_solution(rows, reorthogonalize):
    matrix, prior, right = system(1, rows)
    found = solved(matrix, prior, right, penalty=0.5, order=999, reorthogonalize=reorthogonalize)
    exact = matrix.T @ np.linalg.solve(matrix @ prior @ matrix.T + 0.5 * np.eye(rows), right)
    np.testing.assert_allclose(prior @ found.weights, prior @ exact, atol=1e-6)
    assert found.steps <= (min(rows, 40) if reorthogonalize else 200)


@pytest.mark.parametrize("count", [1, 257, 8192, 1_000_003])
def test_inner_products_are_as_exact_as_pairwise_sums(count):
    """One long sum errs enough to slow the iteration, and to change the scores of a truncated solve."""
    for vector in np.random.default_rng(count).normal(size=(3, count)):
        assert dot(vector, vector) == pytest.approx(math.fsum(vector * vector), rel=8e-16, abs=0)


def test_zero_data_give_a_zero_field():
    matrix, prior, right = system(2)
    found = solved(matrix, prior, 0 * right, penalty=1.0, order=5)
    assert found.steps == 0 and not found.weights.any()
