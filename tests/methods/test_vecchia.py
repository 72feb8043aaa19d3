from itertools import product

import dense
import numpy as np
import pytest
from dense_vecchia import correlation, implied_correlation, local_kriging, scattered
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import krigbench
from krigbench import InputError
from krigbench.data.example import example_field
from krigbench.errors import ConvergenceWarning
from krigbench.numerics.vecchia import exponential_scoring

pytestmark = pytest.mark.xdist_group("vecchia")

POINTS, VALUES = scattered(70)
SITES = np.random.default_rng(1).random((19, 2))
DESIGN, SITE_DESIGN = (np.column_stack([np.ones(len(places)), places]) for places in (POINTS, SITES))
TRUE = {"variance": 2.0, "range": 0.3, "nugget": 0.3}


def fit(points=POINTS, values=VALUES, **settings):
    return krigbench.method("vecchia", **settings).fit(points, values)


@pytest.mark.parametrize(("given", "count"), [(None, 12), (5, 5)])
def test_prediction_matches_the_plain_form(given, count):
    model = fit(neighbors=6, prediction="nearest", prediction_neighbors=given, trend="linear", **TRUE)
    implied = implied_correlation(POINTS, model.model.order, 6, 0.3, 0.15)
    mean, latent = local_kriging(POINTS, DESIGN, VALUES, implied, SITES, SITE_DESIGN, count, 0.3, 0.15)
    prediction = model.predict(SITES)
    np.testing.assert_allclose(prediction.mean, mean)
    np.testing.assert_allclose(prediction.sd**2, 2 * latent + 0.3)
    coefficients = list(model.parameters["coefficients"].values())
    np.testing.assert_allclose(coefficients, dense.gls(implied, DESIGN, VALUES))


def test_all_neighbors_give_exact_kriging():
    covariance, cross = 2 * correlation(POINTS, 0.3, 0.15), 2 * np.exp(-cdist(POINTS, SITES) / 0.3)
    mean, latent = dense.universal_kriging(covariance, cross, 2.0, DESIGN, SITE_DESIGN, VALUES)
    prediction = fit(neighbors=1000, trend="linear", **TRUE).predict(SITES)
    np.testing.assert_allclose(prediction.mean, mean)
    np.testing.assert_allclose(prediction.latent_sd**2, latent)


@pytest.mark.parametrize("held", list(product([False, True], repeat=3))[:-1])
def test_scoring_finds_the_maximum_with_any_parameters_fixed(held):
    fixed = {name: value for (name, value), hold in zip(TRUE.items(), held, strict=True) if hold}
    free = [name for name in TRUE if name not in fixed]

    def loss(logs):
        p = fixed | dict(zip(free, np.exp(logs), strict=True))
        covariance = p["variance"] * correlation(POINTS, p["range"], p["nugget"] / p["variance"])
        return -dense.log_likelihood(covariance, DESIGN[:, :1], VALUES)

    found = fit(neighbors=70, tolerance=1e-7, **fixed).parameters
    assert found["log_likelihood"] == pytest.approx(-minimize(loss, np.zeros(len(free))).fun, abs=1e-4)
    assert found["log_likelihood"] == pytest.approx(-loss(np.log([found[name] for name in free])))
    assert fixed.items() <= found.items()


def test_the_coarse_start_keeps_the_optimum(monkeypatch):
    field = example_field((180, 140), hidden=0.1)
    assert len(field.values) >= exponential_scoring.COARSE_FROM_ROWS
    warm = fit(field.coords, field.values, neighbors=10, tolerance=1e-3).parameters
    monkeypatch.setattr(exponential_scoring, "COARSE_FROM_ROWS", 10**9)
    cold = fit(field.coords, field.values, neighbors=10, tolerance=1e-3).parameters
    assert warm["log_likelihood"] == pytest.approx(cold["log_likelihood"], abs=0.01)


def test_a_smooth_field_takes_the_nugget_to_zero():
    model = fit(values=np.sin(6 * POINTS[:, 0]) * np.cos(5 * POINTS[:, 1]))
    assert model.converged and model.parameters["nugget"] < 1e-6


def test_rows_given_twice_are_survived():
    model = fit(np.vstack([POINTS, POINTS[::2]]), np.r_[VALUES, VALUES[::2]])
    assert model.converged
    np.testing.assert_allclose(model.predict(POINTS).mean, VALUES, atol=1e-3)


def test_stopping_early_is_reported():
    with pytest.warns(ConvergenceWarning, match="stopped short"):
        assert not fit(max_iterations=1, tolerance=1e-9).converged


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="neighbors"):
        fit(neighbors=0)
    with pytest.raises(InputError, match="maxmin"):
        fit(ordering="random")
