from functools import partial

import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import krigbench
from krigbench import InputError, UnsuitableDataError, memory
from krigbench.data.example import example_field
from krigbench.methods.tapering import estimation
from krigbench.methods.tapering.settings import TaperingSettings
from krigbench.numerics.estimation.optimize import Positive
from krigbench.numerics.estimation.variogram import Semivariogram, semivariogram
from krigbench.numerics.grids.grid import Grid

pytestmark = [
    pytest.mark.xdist_group("tapering"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

FIELD = example_field((20, 14), range=0.15, nugget=0.3, seed=3)
SCATTERED = FIELD.coords + np.random.default_rng(0).uniform(-0.02, 0.02, FIELD.coords.shape)
SITES = np.vstack([FIELD.sites, FIELD.sites + 0.013, [[5.0, 5.0]]])
FIXED = {"variance": 3.0, "range": 0.2, "nugget": 0.2, "taper_range": 0.3}
tapering = partial(krigbench.method, "tapering")


def tapered(first, second, variance, range, taper_range, **_):
    h = cdist(first, second)
    return variance * np.exp(-h / range) * np.maximum(1 - h / taper_range, 0) ** 4 * (1 + 4 * h / taper_range)


def matrix(coords, parameters):
    return tapered(coords, coords, **parameters) + parameters["nugget"] * np.eye(len(coords))


def dense_prediction(coords, values, sites, parameters):
    """Simple kriging about a least-squares plane."""
    design, site_design = (np.column_stack([np.ones(len(places)), places]) for places in (coords, sites))
    beta = np.linalg.lstsq(design, values)[0]
    cross = tapered(coords, sites, **parameters)
    weights = np.linalg.solve(matrix(coords, parameters), cross)
    variance = parameters["variance"] + parameters["nugget"] - np.sum(weights * cross, axis=0)
    return site_design @ beta + weights.T @ (values - design @ beta), np.sqrt(variance)


@pytest.mark.parametrize(
    ("coords", "solver"), [(FIELD.coords, "fft"), (FIELD.coords, "cholesky"), (SCATTERED, "auto")]
)
def test_each_solver_gives_the_dense_prediction(coords, solver):
    found = tapering(trend="linear", solver=solver, **FIXED).fit(coords, FIELD.values).predict(SITES)
    expected = dense_prediction(coords, FIELD.values, SITES, FIXED)
    np.testing.assert_allclose([found.mean, found.sd], expected, atol=1e-7)


def test_a_very_long_taper_gives_exact_kriging():
    model = tapering(estimator="likelihood", **FIXED | {"taper_range": 1e5}).fit(SCATTERED, FIELD.values)
    covariance = 3 * np.exp(-cdist(SCATTERED, np.vstack([SCATTERED, SITES])) / 0.2)
    size = len(SCATTERED)
    expected, _ = dense.universal_kriging(
        covariance[:, :size] + 0.2 * np.eye(size),
        covariance[:, size:],
        3.0,
        np.ones((size, 1)),
        np.ones((len(SITES), 1)),
        FIELD.values,
    )
    np.testing.assert_allclose(model.predict(SITES).mean, expected, atol=1e-6)


@pytest.mark.parametrize("nugget", [0.0, 0.6])
def test_local_sds_overstate_by_under_two_percent(nugget):
    """The taper spans 25 cells and the gaps about as many, as in the case study."""
    field = example_field((56, 40), hidden=0.45, seed=4)
    parameters = {"variance": 3.0, "range": 30 / 55, "nugget": nugget, "taper_range": 25 / 55}
    model = tapering(trend="linear", solver="fft", sd_neighbors=150, **parameters)
    sites = field.sites[::5]
    found = model.fit(field.coords, field.values).predict(sites)
    mean, sd = dense_prediction(field.coords, field.values, sites, parameters)
    np.testing.assert_allclose(found.mean, mean, atol=1e-7)
    excess = found.sd / sd - 1
    assert excess.min() > -1e-9 and excess.max() < 0.02 and excess.mean() < 0.003


@given(st.integers(1, 40), st.floats(0.03, 1.0), st.sampled_from([0.0, 0.2]))
def test_more_neighbours_never_raise_the_sd(count, taper_range, nugget):
    settings = FIXED | {"taper_range": taper_range, "nugget": nugget}
    sites = np.vstack([SITES[::9], SCATTERED[:2]])
    few, more, every = (
        tapering(sd_neighbors=k, **settings).fit(SCATTERED, FIELD.values).predict(sites).sd
        for k in (count, count + 10, None)
    )
    assert (few >= more - 1e-6).all() and (more >= every - 1e-6).all()


@pytest.mark.parametrize(("width", "bins"), [(1 / 19, 5), (0.03, 12), (0.4, 6)])
def test_the_fft_semivariogram_is_that_of_all_pairs(width, bins):
    arguments = FIELD.coords, FIELD.values, width, bins
    found = estimation.grid_semivariogram(Grid.detect(FIELD.coords), *arguments)
    expected = semivariogram(*arguments)
    np.testing.assert_array_equal(found.pairs, expected.pairs)
    np.testing.assert_allclose(found.distance, expected.distance)
    np.testing.assert_allclose(found.semivariance, expected.semivariance)


@pytest.mark.parametrize("fixed", [{}, {"variance": 3}, {"range": 0.2}, {"variance": 3, "nugget": 0.5}])
def test_a_perfect_semivariogram_returns_its_parameters(fixed):
    h = np.linspace(0.02, 0.6, 15)
    perfect = Semivariogram(h, 0.5 + 3 * (1 - np.exp(-h / 0.2)), np.ones(15, int))
    found = estimation.fit_semivariogram(perfect, TaperingSettings(**fixed), Positive(1, 0.01, 10), 2.0)
    np.testing.assert_allclose(found, [3, 0.2, 0.5], rtol=1e-3)


def test_points_a_hair_off_the_grid_give_the_same_model():
    nudged = FIELD.coords + np.random.default_rng(0).uniform(-3e-6, 3e-6, FIELD.coords.shape)
    on, off = (tapering().fit(coords, FIELD.values).predict(SITES) for coords in (FIELD.coords, nudged))
    np.testing.assert_allclose([off.mean, off.sd], [on.mean, on.sd], atol=2e-3)


@pytest.mark.parametrize("fixed", [{}, {"nugget": 0.3}, {"variance": 3.0}, {"nugget": 0, "range": 0.1}])
def test_the_likelihood_estimate_maximises_the_dense_one_taper_likelihood(fixed):
    found = tapering(estimator="likelihood", taper_range=0.5, **fixed).fit(SCATTERED, FIELD.values).parameters

    def likelihood(parameters):
        return dense.log_likelihood(matrix(SCATTERED, parameters), np.ones((len(SCATTERED), 1)), FIELD.values)

    assert {name: found[name] for name in fixed} == fixed
    assert found["log_likelihood"] == pytest.approx(likelihood(found))
    for name in {"variance", "range", "nugget"} - set(fixed):
        for factor in (0.85, 1.15):
            assert likelihood(found | {name: factor * found[name]}) < found["log_likelihood"] + 1e-3


def test_a_large_grid_needs_no_factor_and_scattered_points_are_declined_when_theirs_cannot_fit(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 50e6)
    field = example_field((100, 80), range=0.05)
    assert tapering(taper_range=0.2).fit(field.coords, field.values).parameters["solver"] == "fft"
    jitter = np.random.default_rng(0).uniform(0, 0.005, field.coords.shape)
    with pytest.raises(UnsuitableDataError, match="shorten taper_range"):
        tapering(taper_range=0.2).fit(field.coords + jitter, field.values)


def test_impossible_requests_are_explained():
    with pytest.raises(InputError, match="determinant"):
        tapering(estimator="likelihood", solver="fft")
    with pytest.raises(UnsuitableDataError, match="solver='cholesky'"):
        tapering(solver="fft").fit(SCATTERED, FIELD.values)
    for coords in (FIELD.coords, SCATTERED):
        with pytest.raises(UnsuitableDataError, match="max_lag"):
            tapering(max_lag=1e-4).fit(coords, FIELD.values)
