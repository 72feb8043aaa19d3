from itertools import product
from types import SimpleNamespace

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import gammaln, softmax
from scipy.stats import invgamma

import krigbench
from krigbench import InputError, UnsuitableDataError
from krigbench.data.example import example_field
from krigbench.errors import FitError
from krigbench.geometry import lonlat_of, unit_vectors
from krigbench.methods.predictive_process import projection
from krigbench.methods.predictive_process.quadrature import integrate

pytestmark = [
    pytest.mark.xdist_group("predictive_process"),
    pytest.mark.filterwarnings("ignore:.*all nugget"),
]

FIELD = example_field((8, 6), range=0.5, nugget=0.3, hidden=0.2, seed=4)
PRIORS = {"variance_prior": (3, 6), "nugget_prior": (3, 1), "range_bounds": (0.2, 1.0)}


def fit(**settings):
    return krigbench.method("predictive_process", **settings).fit(FIELD.coords, FIELD.values)


def dense_model(knots, modified, variance, range_, nugget):
    """The likelihood with the trend integrated out, and the kriging mean and latent variance."""
    places, n = np.vstack([FIELD.coords, FIELD.sites]), len(FIELD.values)
    cross = np.exp(-cdist(places, knots) / range_)
    field = variance * cross @ np.linalg.solve(np.exp(-cdist(knots, knots) / range_), cross.T)
    if modified:
        np.fill_diagonal(field, variance)
    design = np.column_stack([np.ones(len(places)), places])
    covariance = field[:n, :n] + nugget * np.eye(n)
    trend_term = np.linalg.slogdet(design[:n].T @ np.linalg.solve(covariance, design[:n]))[1] / 2
    return dense.log_likelihood(covariance, design[:n], FIELD.values) - trend_term, *dense.universal_kriging(
        covariance, field[:n, n:], field.diagonal()[n:], design[:n], design[n:], FIELD.values
    )


@pytest.mark.parametrize("modified", [True, False])
def test_fixed_parameters_give_dense_kriging(modified, monkeypatch):
    monkeypatch.setattr(projection, "ROWS_PER_BLOCK", 4)
    model = fit(knots=(4, 3), modified=modified, trend="linear", variance=3, range=0.4, nugget=0.2)
    _, mean, variance = dense_model(model.knots, modified, 3, 0.4, 0.2)
    prediction = model.predict(FIELD.sites)
    np.testing.assert_allclose(prediction.mean, mean)
    np.testing.assert_allclose(prediction.latent_sd**2, variance)
    np.testing.assert_allclose(prediction.sd**2, variance + 0.2)


@pytest.mark.parametrize(
    ("modified", "fixed"),
    [(True, {}), (False, {}), (True, {"variance": 3}), (False, {"nugget": 0.5}), (True, {"range": 0.4})],
)
def test_posterior_agrees_with_a_dense_sum_over_all_parameters(modified, fixed):
    model = fit(knots=(4, 3), modified=modified, trend="linear", **PRIORS, **fixed)
    variances, nuggets = np.geomspace(0.3, 30, 12), np.geomspace(0.05, 4, 16)
    abscissas, weights = np.polynomial.legendre.leggauss(6)
    axes = {
        "variance": zip(variances, np.log(variances) + invgamma.logpdf(variances, 3, scale=6), strict=True),
        "range": zip(1 / (3 + 2 * abscissas), np.log(weights), strict=True),
        "nugget": zip(nuggets, np.log(nuggets) + invgamma.logpdf(nuggets, 3, scale=1), strict=True),
    } | {name: [(value, 0)] for name, value in fixed.items()}
    nodes = np.array(list(product(*axes.values())))
    fits = [dense_model(model.knots, modified, *node) for node in nodes[:, :, 0]]
    likelihoods, means, spreads = map(np.array, zip(*fits, strict=True))
    posterior = softmax(likelihoods + nodes[:, :, 1].sum(axis=1))
    mean = posterior @ means
    prediction = model.predict(FIELD.sites)
    np.testing.assert_allclose([model.parameters[name] for name in axes], posterior @ nodes[:, :, 0], 0.01)
    np.testing.assert_allclose(prediction.mean, mean, atol=0.003)
    np.testing.assert_allclose(prediction.latent_sd**2, posterior @ (spreads + (means - mean) ** 2), 0.005)


def test_products_are_mixed_only_for_ratios_that_earlier_ones_explain():
    rng = np.random.default_rng(0)
    arguments = rng.random((400, 2)), rng.normal(size=(400, 2)), rng.random((12, 2)), 0.5
    shared = projection.ModifiedProjection(*arguments)
    for ratio in 0.2, 0.18, 0.22, 0.19, 0.21, 0.23, 0.17, 1e-3:
        gram, log_determinant = shared.weighted_gram(ratio)
        expected = projection.ModifiedProjection(*arguments).weighted_gram(ratio)
        np.testing.assert_allclose(gram, expected[0], atol=1e-4 * np.abs(gram).max())
        assert log_determinant == pytest.approx(expected[1], abs=0.01)
        gram += 1
    assert len(shared._grams) <= 5 and 1e-3 in shared._grams


@pytest.mark.parametrize("modified", [True, False])
def test_a_knot_in_every_cell_gives_exact_kriging(modified):
    own, cross = (3 * np.exp(-cdist(FIELD.coords, other) / 0.4) for other in (FIELD.coords, FIELD.sites))
    designs = (np.ones((count, 1)) for count in cross.shape)
    mean, variance = dense.universal_kriging(own + 0.2 * np.eye(len(own)), cross, 3, *designs, FIELD.values)
    found = fit(knots=(8, 6), modified=modified, variance=3, range=0.4, nugget=0.2).predict(FIELD.sites)
    np.testing.assert_allclose(found.mean, mean)
    np.testing.assert_allclose(found.latent_sd**2, variance)


def test_a_global_field_is_recovered_at_the_poles_and_the_dateline():
    rng = np.random.default_rng(0)
    coords = lonlat_of(rng.normal(size=(600, 3)))
    sites = np.array([[0, 90], [77, 90], [180, 10], [-180, 10], [0, -90]])

    def field(lonlat):
        return np.sin(2 * unit_vectors(lonlat)).sum(axis=1)

    model = krigbench.method("predictive_process", geometry="sphere", knots=60)
    mean = model.fit(coords, field(coords) + 0.1 * rng.normal(size=600)).predict(sites).mean
    assert model.parameters["knots"] == pytest.approx(60, abs=2)
    np.testing.assert_allclose(mean, field(sites), atol=0.25)
    np.testing.assert_allclose(mean[[0, 2]], mean[[1, 3]])


@given(st.floats(0.5, 6), st.floats(-10, 10), st.floats(-3, 0))
def test_quadrature_integrates_skewed_and_sharp_densities(log_shape, start, log_step):
    shape = 10**log_shape
    rule = integrate(lambda x: SimpleNamespace(log_density=shape * x - np.exp(x)), start, 10**log_step)
    assert rule.log_integral == pytest.approx(gammaln(shape), abs=0.01)


def test_quadrature_gives_up_on_a_density_with_no_peak():
    with pytest.raises(FitError, match="no peak"):
        integrate(lambda x: SimpleNamespace(log_density=x), 0.0)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"nugget": 0}, UnsuitableDataError, "positive nugget"),
        ({"knots": (1000, 1000)}, UnsuitableDataError, "GB.*vecchia"),
        ({"range_bounds": (2, 1)}, InputError, "least range"),
        ({"nugget_prior": (0.1, 1)}, InputError, "nugget_prior"),
    ],
)
def test_refusals(settings, error, message):
    with pytest.raises(error, match=message):
        fit(**settings)
