import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from krigbench.numerics.estimation.dense_guide import Guide, nearest
from krigbench.numerics.linalg import single
from krigbench.numerics.linalg.dense import Evidence, Factor, correlation
from krigbench.numerics.linalg.lapack import cholesky_in_place, invert_in_place, solve_in_place

pytestmark = pytest.mark.xdist_group("exact")


def sample(count, seed=0, dimensions=2):
    rng = np.random.default_rng(seed)
    points = rng.random((count, dimensions))
    covariance = np.exp(-cdist(points, points) / 0.3) + 0.05 * np.eye(count)
    values = np.linalg.cholesky(covariance) @ rng.normal(size=count)
    return points, np.column_stack([np.ones(count), points[:, 0], values]), covariance


@given(st.integers(4, 60), st.integers(0, 99), st.sampled_from([2, 3]))
def test_factor_matches_plain_algebra(count, seed, dimensions):
    points, columns, covariance = sample(count, seed, dimensions)
    factor = Factor(points, columns, 0.3, 0.05)
    design, values = columns[:, :-1], columns[:, -1]
    np.testing.assert_allclose(np.tril(factor.lower), np.linalg.cholesky(covariance), atol=1e-11)
    np.testing.assert_allclose(factor.weights(), np.linalg.solve(covariance, columns), atol=1e-9)
    np.testing.assert_allclose(factor.evidence.coefficients, dense.gls(covariance, design, values), atol=1e-9)
    assert factor.evidence.log_likelihood(2) == pytest.approx(
        dense.log_likelihood(2 * covariance, design, values)
    )
    np.testing.assert_allclose(correlation(points[:3], points, 0.7), np.exp(-cdist(points[:3], points) / 0.7))


def test_joint_evidence_is_that_of_a_block_diagonal_matrix_even_with_a_block_of_one():
    points, columns, covariance = sample(30)
    block = np.repeat([0, 1, 2], [1, 9, 20])
    joint = Evidence.joint(
        Factor(points[block == b], columns[block == b], 0.3, 0.05).evidence for b in range(3)
    )
    expected = dense.log_likelihood(covariance * (block[:, None] == block), columns[:, :-1], columns[:, -1])
    assert joint.log_likelihood(1) == pytest.approx(expected)


def test_a_failed_factorisation_is_an_error():
    with pytest.raises(np.linalg.LinAlgError, match="row 2"):
        cholesky_in_place(np.ones((3, 3)))


@pytest.mark.parametrize("rows", [np.ones((2, 4)), np.ones((2, 3), np.float32), np.ones((3, 2)).T])
def test_lapack_is_never_given_the_wrong_layout(rows):
    with pytest.raises(ValueError, match="C-ordered float64"):
        solve_in_place(np.eye(3), rows)


def test_the_guide_follows_the_dense_likelihood_more_closely_with_more_neighbors():
    points, columns, _ = sample(901)
    places = [(0.2, 0.08), (0.3, 0.05), (0.5, 0.02), (0.5, 0.04)]

    def profile(evidence):
        return evidence.log_likelihood(evidence.best_variance)

    exact = np.array([profile(Factor(points, columns, *place).evidence) for place in places])
    guides = [Guide(points, columns, 0, neighbors) for neighbors in (16, 96, 300)]
    few, usual, all_ = (np.ptp([profile(g.evidence(*place)) for place in places] - exact) for g in guides)
    assert all_ < 1e-8 < usual < min(few, 0.4)


@pytest.mark.parametrize(("neighbors", "width", "dimensions"), [(16, 1, 2), (9, 3, 3), (21, 18, 2)])
def test_the_guide_is_the_product_of_its_groups_conditional_densities(neighbors, width, dimensions):
    points = sample(230, dimensions=dimensions)[0]
    guide = Guide(points, np.random.default_rng(0).normal(size=(230, width)), 0, neighbors)

    def sums(rows):
        own = Factor(guide._points[rows], guide._columns[rows], 0.3, 0.05).evidence
        return np.append(own.log_determinant, own.root.T @ own.root)

    expected = sums(slice(guide._head)) + sum(sums(rows) - sums(rows[:neighbors]) for rows in guide._members)
    found = guide.evidence(0.3, 0.05)
    np.testing.assert_allclose(np.append(found.log_determinant, found.root.T @ found.root), expected)


def test_the_guide_reports_a_group_that_is_not_positive_definite():
    points, columns, _ = sample(230)
    guide = Guide(points, columns, 0, 8)
    guide._axes[:, -4:-1] = 0
    with pytest.raises(np.linalg.LinAlgError, match="group of neighbours"):
        guide.evidence(0.3, -1e-9)


def test_the_inverse_has_both_triangles():
    covariance = sample(150)[2]
    matrix = np.linalg.cholesky(covariance)
    invert_in_place(matrix)
    np.testing.assert_allclose(matrix @ covariance, np.eye(150), atol=1e-11)


@given(st.integers(0, 99), st.floats(-3, 3), st.floats(-9, 1), st.sampled_from([1e-42, 1.0, 1e42]))
def test_single_precision_is_used_only_where_it_is_harmless(seed, log_range, log_ratio, unit):
    points, columns, _ = sample(200, seed)
    points, range_, ratio = points + 4e6, 10**log_range, 10**log_ratio
    # Values drawn from the model, as they nearly are wherever a posterior has its mass.
    lower = np.tril(Factor(points, columns, range_, ratio).lower)
    columns[:, -1] = unit * lower @ np.random.default_rng(seed).normal(size=200)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(single, "SINGLE_ABOVE", 0)
        quick, plain = (kind(points, columns, range_, ratio) for kind in (single.quick_factor, Factor))
    assert quick.precision is np.float32 or ratio < 0.01
    expected = plain.evidence.log_likelihood(unit**2)
    assert quick.evidence.log_likelihood(unit**2) == pytest.approx(expected, abs=0.02, rel=0)
    cross = correlation(points[:20] + 0.01, points, range_)
    assert np.abs(cross @ (quick.weights() - plain.weights())[:, -1]).max() < 1e-3 * unit * lower[-1, -1]


def test_ties_among_neighbours_ignore_rounding():
    assert nearest(np.array([1 + 1e-12, 0.5, 1.0, 1 - 1e-12, 2.0]), 2).tolist() == [1, 0]
