import dense
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from krigbench.errors import ConvergenceWarning
from krigbench.numerics.bases.radial import bisquare
from krigbench.numerics.estimation.random_effects import (
    BlockExponential,
    CrossProducts,
    ScaledIdentity,
    Unstructured,
    fit_by_em,
)

pytestmark = pytest.mark.xdist_group("frk")

CENTRES = [np.linspace(0, 1, 6)[:, None], np.linspace(0, 1, 16)[:, None]]
SPACINGS = [1 / 5, 1 / 15]
STRUCTURES = [BlockExponential(CENTRES, SPACINGS), Unstructured(), ScaledIdentity()]


def block_covariance(variances, ranges):
    blocks = zip(CENTRES, variances, ranges, strict=True)
    return block_diag(*(variance * np.exp(-cdist(c, c) / range_) for c, variance, range_ in blocks))


def problem(seed, count=70):
    rng = np.random.default_rng(seed)
    points = rng.random((count, 1))
    basis = np.hstack(
        [bisquare(cdist(points, c) / (1.5 * s)) for c, s in zip(CENTRES, SPACINGS, strict=True)]
    )
    effects = np.linalg.cholesky(block_covariance([4, 1], [0.3, 0.1])) @ rng.normal(size=22)
    design = rng.normal(size=(count, 2))
    return basis, design, design @ [1, -2] + basis @ effects + 0.5 * rng.normal(size=count)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from(STRUCTURES))
def test_likelihood_rises_and_ends_at_the_dense_value(seed, structure):
    basis, design, values = problem(seed)
    found = fit_by_em(CrossProducts.of(basis, design, values), structure, 0.1)
    assert np.diff(found.log_likelihoods[1:]).min() > -1e-8
    covariance = basis @ np.linalg.solve(found.prior.precision, basis.T)
    covariance += (0.1 + found.fine_scale_variance) * np.eye(len(values))
    expected = multivariate_normal(design @ found.beta, covariance).logpdf(values)
    assert found.log_likelihoods[-1] == pytest.approx(expected)


@pytest.mark.parametrize("blocks", [True, False])
def test_em_reaches_a_maximum_of_the_dense_likelihood(blocks):
    basis, design, values = problem(3)
    structure = STRUCTURES[0 if blocks else 2]
    products = CrossProducts.of(basis, design, values)
    found = fit_by_em(products, structure, 0.1, tolerance=1e-5, max_iterations=5000)

    def loss(logarithms):
        noise, *rest = np.exp(logarithms)
        prior = block_covariance(rest[:2], rest[2:]) if blocks else rest[0] * np.eye(22)
        return -dense.log_likelihood(basis @ prior @ basis.T + noise * np.eye(len(values)), design, values)

    start = np.log([0.1 + found.fine_scale_variance, *found.prior.variances, *found.prior.ranges])
    assert found.log_likelihoods[-1] == pytest.approx(-minimize(loss, start).fun, abs=0.03)


def test_unstructured_step_is_the_posterior_second_moment():
    basis, design, values = problem(0)
    products = CrossProducts.of(basis, design, values)
    with pytest.warns(ConvergenceWarning, match="stopped at"):
        before, after = (
            fit_by_em(products, Unstructured(), 0.1, update_trend=False, max_iterations=k) for k in (2, 3)
        )
    moment = before.covariance + np.outer(before.mean, before.mean)
    np.testing.assert_allclose(after.prior.precision @ moment, np.eye(22), atol=1e-9)
    np.testing.assert_allclose(after.beta, np.linalg.lstsq(design, values)[0])
    assert after.iterations == 3


@pytest.mark.parametrize("size", [1, 48, 49, 131])
def test_an_unstructured_prior_is_the_inverse_of_the_moment_and_leaves_it_alone(size):
    root = np.random.default_rng(size).normal(size=(size, size + 5))
    prior = Unstructured().update(moment := root @ root.T, None)
    np.testing.assert_allclose(prior.precision @ moment, np.eye(size), atol=1e-9)
    assert prior.log_determinant == pytest.approx(np.linalg.slogdet(root @ root.T)[1])
