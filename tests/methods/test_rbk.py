"""Reduced basis kriging against the paper's equations, written with dense matrices."""

import dense
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space, orth
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from scipy.stats import multivariate_normal

import krigbench
from krigbench import InputError, KrigbenchWarning, UnsuitableDataError
from krigbench.contract_tests.designs import wide_gap
from krigbench.data.simulate import grid_coords
from krigbench.numerics.estimation.random_effects import CrossProducts

pytestmark = [
    pytest.mark.xdist_group("rbk"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

RNG = np.random.default_rng(0)
COORDS, SITES = RNG.uniform(size=(120, 2)), RNG.uniform(-0.1, 1.1, size=(40, 2))
VALUES = np.linalg.cholesky(np.exp(-cdist(COORDS, COORDS) / 0.3) + 0.2 * np.eye(120)) @ RNG.normal(size=120)
SQUARE = (0, 0, 1, 1)
# The second has knots with no data nearby, and the last has more knots than data.
BASES = [
    {"knots_across": 6},
    {"knots_across": 9, "bandwidth": 0.5},
    {"knots_across": 5, "resolutions": 3},
    {"knots_across": 13},
]


def fit(**chosen):
    usual = {"domain": SQUARE, "trend": "linear", "bounded": False}
    return krigbench.method("rbk", **usual | chosen).fit(COORDS, VALUES)


def bisquares(model, points):
    blocks = [
        cdist(points, lattice.knots) / (model.parameters["bandwidth"] * pdist(lattice.knots).min())
        for lattice in model.basis.lattices
    ]
    return np.maximum(1 - np.hstack(blocks) ** 2, 0) ** 2


def design(points):
    return np.column_stack([np.ones(len(points)), points])


def detrended(model):
    """Equation 11."""
    contrasts = null_space(design(COORDS).T).T
    return contrasts @ bisquares(model, COORDS), contrasts @ VALUES


@pytest.mark.parametrize(("across", "count"), [(5, 23), (9, 77), (13, 175)])
def test_the_papers_lattices(across, count):
    parameters = fit(knots_across=across).parameters
    knots = np.array(parameters["knot_coords"])
    assert parameters["knots"] == len(knots) == count
    assert knots.min() > -1e-12 and knots.max() < 1 + 1e-12
    assert np.isclose(cdist(knots, knots), 1 / (across - 1)).sum(axis=1).max() == 6


def test_knot_reach_keeps_exactly_the_knots_near_data():
    every, near = (fit(knots_across=13, knot_reach=reach).basis.knots for reach in (None, 0.5))
    assert len(near) < len(every)
    np.testing.assert_array_equal(near, every[cdist(every, COORDS).min(axis=1) <= 0.5 / 12])


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("fixed", [{}, {"nugget": 0.3}, {"variance": 0.4}, {"variance": 0.4, "nugget": 0.3}])
def test_estimates_maximise_equation_5(basis, fixed):
    model = fit(**basis, **fixed)
    matrix, values = detrended(model)
    q = orth(matrix, rcond=1e-5)
    r = q.T @ matrix
    free = [name for name in ("variance", "nugget") if name not in fixed]

    def log_likelihood(variance, nugget):
        covariance = variance * r @ r.T + nugget * np.eye(len(r))
        return multivariate_normal(cov=covariance).logpdf(q.T @ values)

    found = {name: model.parameters[name] for name in ("variance", "nugget")}
    assert found == pytest.approx(found | fixed)
    assert model.parameters["log_likelihood"] == pytest.approx(log_likelihood(**found), abs=1e-5)
    if free:
        best = minimize(
            lambda logs: -log_likelihood(**fixed, **dict(zip(free, np.exp(logs), strict=True))),
            np.zeros(len(free)),
            bounds=[(-8, 4)] * len(free),
        )
        assert model.parameters["log_likelihood"] > -best.fun - 1e-4


@pytest.mark.parametrize("basis", [*BASES, {"knots_across": 12, "knot_reach": 0.4, "resolutions": 2}])
@pytest.mark.parametrize("estimator", ["reduced", "em_identity", "em_full"])
def test_prediction_is_exact_kriging_under_the_fitted_covariance(basis, estimator):
    model = fit(**basis, estimator=estimator, max_iterations=20)
    s, a, k = bisquares(model, COORDS), bisquares(model, SITES), model.knot_covariance()
    nugget = model.parameters["nugget"]
    covariance = s @ k @ s.T + nugget * np.eye(len(s))
    mean, variance = dense.universal_kriging(
        covariance, s @ k @ a.T, np.diag(a @ k @ a.T), design(COORDS), design(SITES), VALUES
    )
    prediction = model.predict(SITES)
    np.testing.assert_allclose(prediction.mean, mean, atol=1e-4)
    np.testing.assert_allclose(prediction.latent_sd**2, variance, atol=1e-5)
    np.testing.assert_allclose(prediction.sd**2, variance + nugget, atol=1e-5)
    coefficients = list(model.parameters["coefficients"].values())
    np.testing.assert_allclose(coefficients, dense.gls(covariance, design(COORDS), VALUES), atol=1e-4)


@pytest.mark.parametrize(
    "chosen",
    [{}, {"estimator": "em_identity"}, {"estimator": "em_full"}, {"bandwidth": 4.0}, {"nugget": 0.5}],
)
def test_bounded_prediction_in_a_gap_is_kriging_within_the_limits(chosen):
    field = wide_gap()
    coords, values, sites = field.coords, field.values, field.sites[np.abs(field.sites[:, 0] - 0.5) < 0.3]
    model = krigbench.method("rbk", max_iterations=30, **chosen).fit(coords, values)
    s, a, found = bisquares(model, coords), bisquares(model, sites), model.parameters["in_gaps"]
    span = orth(np.column_stack([s - s.mean(axis=0), np.ones(len(s))]), rcond=1e-5)
    scatter = np.sum((values - span @ (span.T @ values)) ** 2) / (len(s) - span.shape[1])
    nugget, k = chosen.get("nugget", scatter), found["variance"]
    covariance = k * s @ s.T + found["weights_noise"] * np.eye(len(s))
    ones = np.ones((len(s), 1)), np.ones((len(a), 1))
    mean, variance = dense.universal_kriging(covariance, k * s @ a.T, k * (a**2).sum(axis=1), *ones, values)
    prediction = model.predict(sites)
    np.testing.assert_allclose(prediction.mean, mean, atol=1e-3)
    np.testing.assert_allclose(prediction.sd**2, variance + found["extra_variance"] + nugget, rtol=1e-3)
    assert k * (s**2).sum(axis=1).mean() < 2.001 * values.var() and found["weights_noise"] > 0.999 * nugget
    assert prediction.sd.max() < 2 * values.std()
    if not chosen:
        assert model.parameters["nugget"] == pytest.approx(scatter, rel=1e-3)
        assert model.parameters["weights_noise"] > 3 * scatter


def test_ols_trend_gives_equations_6_and_7_to_the_letter():
    model = fit(knots_across=6, trend_fit="ols")
    (s, values), a = detrended(model), bisquares(model, SITES)
    k, nugget = model.knot_covariance(), model.parameters["nugget"]
    weights = a @ np.linalg.solve(s.T @ s / nugget + np.linalg.inv(k), s.T / nugget)
    trend = design(SITES) @ np.linalg.lstsq(design(COORDS), VALUES, rcond=None)[0]
    prediction = model.predict(SITES)
    np.testing.assert_allclose(prediction.mean, trend + weights @ values)
    np.testing.assert_allclose(prediction.sd**2, np.diag(a @ k @ a.T - weights @ s @ k @ a.T) + nugget)


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("estimator", ["em_identity", "em_full"])
def test_diagonal_em_takes_the_steps_of_the_em_in_frk(basis, estimator):
    fast, plain = (
        fit(**basis, estimator=estimator, em_algebra=algebra, max_iterations=30)
        for algebra in ("diagonal", "dense")
    )
    for key in "iterations", "nugget", "log_likelihood":
        assert fast.parameters[key] == pytest.approx(plain.parameters[key], rel=1e-5)
    np.testing.assert_allclose(fast.knot_covariance(), plain.knot_covariance(), rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(fast.predict(SITES).sd, plain.predict(SITES).sd, rtol=1e-4)


def test_em_reports_the_whole_likelihood_and_its_failure_to_converge():
    model = fit(knots_across=9, estimator="em_full", max_iterations=1)
    s, values = detrended(model)
    covariance = s @ model.knot_covariance() @ s.T + model.parameters["nugget"] * np.eye(len(s))
    assert model.parameters["log_likelihood"] == pytest.approx(
        multivariate_normal(cov=covariance).logpdf(values)
    )
    assert not model.converged


def test_search_keeps_the_least_mean_standard_error():
    model = fit(knots_across=7, bandwidth=[1.0, 1.5, 2.0], resolutions=[1, 2])
    rows = model.parameters["search"]
    assert len({(row["bandwidth"], row["resolutions"]) for row in rows}) == 6
    for row in rows:
        alone = fit(knots_across=7, bandwidth=row["bandwidth"], resolutions=row["resolutions"])
        assert row["knots"] == alone.parameters["knots"]
        assert row["criterion"] == pytest.approx(alone.predict(COORDS).sd.mean())
    assert model.predict(COORDS).sd.mean() == pytest.approx(min(row["criterion"] for row in rows))
    assert "search" not in alone.parameters


def test_implied_knot_covariance_is_equation_10():
    model = fit(knots_across=5)
    q, r = np.linalg.qr(bisquares(model, COORDS))
    values, vectors = np.linalg.eigh(np.exp(-cdist(COORDS, COORDS)))
    root = np.linalg.solve(r, q.T @ vectors[:, -23:] * np.sqrt(values[-23:]))
    np.testing.assert_allclose(model.implied_knot_covariance(lambda h: np.exp(-h)), root @ root.T, atol=1e-9)


def test_times_are_attributes_and_parameters_repeat():
    model = fit()
    model.predict(SITES)
    assert model.estimation_seconds > 0 and model.prediction_seconds > 0
    assert model.parameters == fit().parameters


def test_far_sites_get_the_trend_and_a_warning():
    model = fit(trend="constant")
    with pytest.warns(KrigbenchWarning, match="2 of 3 sites lie beyond"):
        mean = model.predict([[1e30, 0.5], [0.5, -1e30], [0.5, 0.5]]).mean
    np.testing.assert_allclose(mean[:2], model.parameters["coefficients"]["intercept"])


def test_a_nugget_at_odds_with_the_discarded_data_draws_a_warning():
    smooth = np.sin(3 * COORDS[:, 0]) + COORDS[:, 1] ** 2
    with pytest.warns(KrigbenchWarning, match="data that it discards"):
        krigbench.method("rbk", knots_across=5, bandwidth=0.7, bounded=False).fit(COORDS, smooth)


@pytest.mark.parametrize(
    ("chosen", "error", "message"),
    [
        ({"estimator": "em_full", "nugget": 1.0}, InputError, "estimator='reduced'"),
        ({"domain": (1, 0, 0, 1)}, InputError, "west below east"),
        ({"geometry": "sphere"}, InputError, "box on the plane"),
        ({"bandwidth": []}, InputError, "bandwidth"),
        ({"resolutions": [1, 4]}, InputError, "resolutions"),
        ({"domain": (5, 5, 6, 6)}, UnsuitableDataError, "miss the data"),
        ({"knot_reach": 1e-6}, UnsuitableDataError, "miss the data"),
        ({"knots_across": 10**6}, UnsuitableDataError, "latticekrig"),
    ],
)
def test_refusals(chosen, error, message):
    with pytest.raises(error, match=message):
        fit(**chosen)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(2, 12), st.floats(0.5, 4), st.integers(1, 3), st.floats(0.2, 3))
def test_lattice_arithmetic_finds_the_same_bisquares_as_a_search(across, bandwidth, resolutions, height):
    basis = fit(
        knots_across=across, bandwidth=bandwidth, resolutions=resolutions, domain=(0, 0, 1, height)
    ).basis
    # Scattered sites, some beyond the lattice, and a grid so fine that a cell holds several batches.
    sites = np.vstack([SITES, 3 * SITES - 1, grid_coords((20, 25), (0.31, 0.12), (0.006, 0.007))])
    rng = np.random.default_rng(0)
    design, values = rng.normal(size=(len(sites), 2)), rng.normal(size=len(sites))
    matrix = basis(sites).toarray()
    whole = np.column_stack([matrix, design])
    weights, root = rng.normal(size=whole.shape[1]), rng.normal(size=(whole.shape[1], 3))
    mean, variance, uncovered = basis.moments(sites, design, weights, root @ root.T)
    np.testing.assert_allclose(mean, whole @ weights, atol=1e-10)
    np.testing.assert_allclose(variance, np.sum((whole @ root) ** 2, axis=1), atol=1e-10)
    assert uncovered == np.sum(~matrix.any(axis=1))
    found, expected = basis.cross_products(sites, design, values), CrossProducts.of(matrix, design, values)
    for part in ("gram", "cross", "data", "count"):
        np.testing.assert_allclose(getattr(found, part), getattr(expected, part), atol=1e-10)
