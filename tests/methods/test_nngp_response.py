import dense
import numpy as np
import pytest
from dense_vecchia import correlation, implied_correlation, scattered
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from scipy.stats import invgamma

import krigbench
from krigbench import InputError
from krigbench.errors import ConvergenceWarning
from krigbench.methods.nngp_response import posterior
from krigbench.methods.nngp_response.diagnostics import effective_size, split_r_hat

pytestmark = pytest.mark.xdist_group("vecchia")

POINTS, VALUES = scattered(40)
ONES = np.ones((40, 1))
PRIORS = {"variance_prior": (3, 4), "nugget_prior": (3, 0.6), "range_bounds": (0.05, 1.0)}


def fit(**settings):
    return krigbench.method("nngp_response", **PRIORS | settings).fit(POINTS, VALUES)


def quadrature(fixed):
    """Posterior weights on a grid of the logarithms of all three parameters, with no collapsing."""
    middles = np.linspace(0, 1, 31)[1::2]
    axes = {"variance": 0.2 * 100**middles, "range": 0.05 * 20**middles, "nugget": 0.02 * 150**middles}
    axes |= {name: [value] for name, value in fixed.items()}
    grid = dict(zip(axes, (part.ravel() for part in np.meshgrid(*axes.values())), strict=True))
    variance, range_, nugget = (part[:, None, None] for part in grid.values())
    covariance = variance * np.exp(-cdist(POINTS, POINTS) / range_) + nugget * np.eye(40)
    columns = np.column_stack([ONES, VALUES])
    products = columns.T @ np.linalg.solve(covariance, columns)
    form = np.linalg.det(products) / products[:, 0, 0]
    log_weights = -0.5 * (np.linalg.slogdet(covariance)[1] + np.log(products[:, 0, 0]) + form)
    weights = np.exp(log_weights - log_weights.max()) / grid["range"]
    for name in {"variance", "nugget"} - set(fixed):
        shape, scale = PRIORS[f"{name}_prior"]
        weights *= invgamma.pdf(grid[name], shape, scale=scale) * grid[name]
    return grid, weights / weights.sum()


@pytest.mark.parametrize(
    "fixed",
    [{}, {"variance": 2}, {"range": 0.3}, {"nugget": 0.3}, {"nugget": 0}, {"variance": 2, "nugget": 0.3}],
    ids=str,
)
def test_draws_follow_the_exact_posterior(fixed):
    model, (grid, weights) = fit(neighbors=40, draws=300, **fixed), quadrature(fixed)
    assert model.converged
    for name in set(grid) - set(fixed):
        mean = weights @ np.log(grid[name])
        sd = np.sqrt(weights @ (np.log(grid[name]) - mean) ** 2)
        error = sd / np.sqrt(model.parameters["effective_size"][name])
        assert np.log(model.draws[name]).mean() == pytest.approx(mean, abs=4 * error)
        assert np.log(model.draws[name]).std() == pytest.approx(sd, rel=0.12)


def test_prediction_mixes_exact_kriging_over_the_draws():
    sites = np.random.default_rng(1).random((9, 2))
    model = fit(neighbors=40, chains=2, prediction_draws=300)
    means, latents = [], []
    for variance, range_, nugget in zip(*(draws.ravel() for draws in model.draws.values()), strict=True):
        covariance = variance * correlation(POINTS, range_, nugget / variance)
        cross = variance * np.exp(-cdist(POINTS, sites) / range_)
        mean, latent = dense.universal_kriging(covariance, cross, variance, ONES, ONES[:9], VALUES)
        means.append(mean)
        latents.append(latent)
    prediction = model.predict(sites)
    np.testing.assert_allclose(prediction.mean, np.mean(means, axis=0))
    np.testing.assert_allclose(prediction.latent_sd**2, np.mean(latents, axis=0) + np.var(means, axis=0))


def test_with_everything_fixed_the_trend_is_that_of_the_implied_covariance():
    found = fit(neighbors=4, variance=2, range=0.3, nugget=0.3).parameters["coefficients"]["intercept"]
    implied = implied_correlation(POINTS, np.arange(40), 4, 0.3, 0.15)
    assert found == pytest.approx(dense.gls(implied, ONES, VALUES)[0])


def test_short_chains_are_reported():
    with pytest.warns(ConvergenceWarning, match="effective size"):
        assert not fit(draws=10, chains=2).converged


def test_limits_must_be_in_order():
    with pytest.raises(InputError, match="range_bounds"):
        fit(range_bounds=(2, 1))


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(memory):
    draws = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(4, 10_000)))
    assert effective_size(draws) == pytest.approx(draws.size * (1 - memory) / (1 + memory), rel=0.15)


def test_r_hat_sees_separated_drifting_and_stuck_chains():
    draws = np.random.default_rng(0).normal(size=(4, 500))
    assert split_r_hat(draws) < 1.01
    assert split_r_hat(draws + np.array([[0], [0], [0], [2]])) > 1.1
    assert split_r_hat(draws + np.linspace(0, 3, 500)) > 1.1
    assert split_r_hat(np.ones((4, 500))) > 1.1


@pytest.mark.parametrize(
    ("fixed", "interpolated"),
    [
        ({}, True),
        ({"nugget": 0.1}, True),
        ({"range": 0.2}, True),
        ({"range_bounds": (0.01, 0.1)}, True),
        ({"draws": 10}, False),
    ],
)
@pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")
def test_the_surface_gives_the_chain_of_the_exact_sums(fixed, interpolated, monkeypatch):
    rng = np.random.default_rng(0)
    coords = rng.random((2000, 2))
    values = np.sin(coords @ rng.normal(0, 20, (2, 30))).sum(axis=1) / 4 + rng.normal(0, 0.3, len(coords))
    surfaces, fit_surface = [], posterior.fit_surface

    def recorded(*given):
        surfaces.append(fit_surface(*given))
        return surfaces[-1]

    def draws(fit):
        monkeypatch.setattr(posterior, "fit_surface", fit)
        return krigbench.method("nngp_response", neighbors=4, **fixed).fit(coords, values).draws

    found, expected = draws(recorded), draws(lambda *given: None)
    assert (surfaces[0] is not None) == interpolated
    for name in expected:
        # An acceptance that hangs on the last digits may fall the other way.
        assert np.isclose(found[name], expected[name], rtol=1e-3).mean() > 0.99
