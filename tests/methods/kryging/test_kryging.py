from functools import partial

import numpy as np
import pytest
from dense import gls, universal_kriging
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import krigbench
from krigbench import InputError, UnsuitableDataError
from krigbench.covariance import matern
from krigbench.data.example import example_field
from krigbench.data.simulate import grid_coords
from krigbench.errors import ConvergenceWarning
from krigbench.methods.kryging import embedding, lattice
from krigbench.methods.kryging.profile import log_determinant, profile_objective, trust_region
from krigbench.methods.kryging.solver import Problem, Solver
from krigbench.methods.kryging.whittle import Periodogram
from krigbench.numerics.grids.fft import Circulant, embedding_shape, lag_distances, signed_lags, transform
from krigbench.numerics.grids.grid import Grid

pytestmark = pytest.mark.xdist_group("kryging")

# Neither the grid nor its cells are square.
FIELD = example_field((18, 11), hidden=0.25, nugget=0.3, seed=3)
COORDS, SITES = FIELD.coords * [1, 1.6], FIELD.sites * [1, 1.6]
TRUTH = {"variance": 4.0, "range": 0.2, "nugget": 0.3}


def fit(coords=COORDS, values=FIELD.values, **given):
    return krigbench.method("kryging", **{"bootstrap": 2, **given}).fit(coords, values)


def dense_kriging(sites, smoothness=0.5):
    covariance = 4 * matern(cdist(COORDS, COORDS), 0.2, smoothness) + 0.3 * np.eye(len(COORDS))
    cross = 4 * matern(cdist(COORDS, sites), 0.2, smoothness)
    design, site_design = (np.column_stack([np.ones(len(xy)), xy]) for xy in (COORDS, sites))
    return universal_kriging(covariance, cross, 4.0, design, site_design, FIELD.values)


def nodes(grid):
    return grid_coords(grid.shape, grid.origin, grid.step)


def problem_of(coords, order=500):
    grid = lattice.choose_grid(coords, None)
    mapping = lattice.mapping(grid.shape, lattice.positions(grid, coords))
    return Problem(grid, mapping, np.empty((len(coords), 0)), order, False)


@pytest.mark.parametrize(("smoothness", "reorthogonalize"), [(0.5, False), (0.5, True), (1.3, False)])
def test_tends_to_dense_kriging_as_the_order_grows(smoothness, reorthogonalize):
    given = {"smoothness": smoothness, "reorthogonalize": reorthogonalize, "trend": "linear", **TRUTH}
    expected, _ = dense_kriging(SITES, smoothness)
    gaps = [np.abs(fit(order=k, **given).predict(SITES).mean - expected).max() for k in (3, 10, 25, 300)]
    assert gaps == sorted(gaps, reverse=True) and gaps[0] > 0.1 and gaps[-1] < 1e-6


def test_bootstrap_tends_to_the_kriging_variance():
    exact = dense_kriging(SITES)[1]
    for exact_nugget in (True, False):
        found = fit(trend="linear", bootstrap=150, exact_nugget=exact_nugget, **TRUTH).predict(SITES)
        for ratio in (found.latent_sd**2 / exact, found.sd**2 / (exact + 0.3)):
            assert abs(ratio.mean() - 1) < 0.06 and np.abs(ratio - 1).max() < 0.45


def test_the_seed_changes_only_the_sd():
    first, second = (fit(seed=seed, **TRUTH).predict(SITES) for seed in (1, 2))
    assert np.array_equal(first.mean, second.mean) and not np.allclose(first.sd, second.sd)


def test_sites_beyond_the_grid_are_kriged_too():
    cells = np.array([[-1, 3], [18, 11], [5, -4], [-70, 2], [25, 4], [4000, 0]])
    sites = cells * [1 / 17, 1.6 / 17]
    mean, variance = dense_kriging(sites)
    with pytest.warns(krigbench.KrigbenchWarning, match="range of the data"):
        found = fit(trend="linear", bootstrap=60, **TRUTH).predict(sites)
    np.testing.assert_allclose(found.mean, mean, rtol=1e-5)
    np.testing.assert_allclose(found.latent_sd, np.sqrt(variance), rtol=0.25)


def test_scattered_points_follow_the_dense_wendland_model():
    rng = np.random.default_rng(0)
    coords, sites, values = rng.uniform(size=(90, 2)), rng.uniform(0.2, 0.8, (20, 2)), rng.normal(size=90)
    model = fit(coords, values, grid=(12, 9), unresolved_variance=False, **TRUTH)
    latent = nodes(model.grid)

    def weights(points):
        offset = cdist(points / model.grid.step, latent / model.grid.step, "chebyshev")
        raw = np.maximum(1 - offset, 0) ** 4 * (1 + 4 * offset)
        return raw / raw.sum(axis=1, keepdims=True)

    cross = weights(coords) @ (4 * np.exp(-cdist(latent, latent) / 0.2))
    covariance, ones = cross @ weights(coords).T + 0.3 * np.eye(90), np.ones((90, 1))
    mean, _ = universal_kriging(covariance, cross @ weights(sites).T, 4.0, ones, ones[:20], values)
    assert model.parameters["grid"] == [12, 9]
    np.testing.assert_allclose(model.predict(sites).mean, mean, atol=1e-4)
    intercept = model.parameters["coefficients"]["intercept"]
    assert intercept == pytest.approx(gls(covariance, ones, values)[0], abs=1e-4)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(0, 4), st.floats(0, 2))
def test_weights_are_convex_and_leave_the_stated_variance(x, y):
    grid, position = Grid(np.zeros(2), np.array([1.0, 0.5]), (5, 3)), np.array([[x, y]])
    weights = lattice.mapping(grid.shape, position).toarray()[0]
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1) and np.count_nonzero(weights) <= 4
    points, contrast = np.vstack([nodes(grid), position * grid.step]), np.r_[weights, -1]
    share = lattice.unresolved_share(grid, position, lambda distance: np.exp(-distance))[0]
    assert share == pytest.approx(contrast @ np.exp(-cdist(points, points)) @ contrast, abs=1e-12)


def test_single_precision_is_harmless_to_a_rough_solve():
    correlation, values = partial(matern, range_=0.3, smoothness=0.5), FIELD.values - 10
    rough, full = (Solver(problem_of(COORDS), correlation, 0.1, flag)(values).field for flag in (True, False))
    assert rough.dtype == np.float32 and np.sqrt(np.mean((rough - full) ** 2)) < 0.01


@pytest.mark.parametrize(("range_", "smoothness"), [(3.0, 0.5), (0.4, 1.5)])
def test_an_indefinite_embedding_is_enlarged_and_stays_exact(range_, smoothness):
    grid, correlation = Grid.detect(COORDS), partial(matern, range_=range_, smoothness=smoothness)
    least = embedding_shape(grid.shape, grid.step)
    found = embedding.positive_embedding(correlation, grid, least)
    assert found.torus > least and found.eigenvalues.min() > 0
    spectrum = found.eigenvalues[np.abs(signed_lags(found.torus[0]))]
    corner = Circulant(spectrum, found.torus).table[: grid.shape[0], : grid.shape[1]].ravel()
    np.testing.assert_allclose(corner, correlation(cdist(nodes(grid)[:1], nodes(grid))[0]), atol=1e-12)


@pytest.mark.parametrize("torus", [(1, 12), (13, 26), (20, 15), (1201, 2)])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_a_quadrant_simulates_what_the_whole_torus_does(torus, precision):
    grid, correlation = (
        Grid(np.zeros(2), np.array([1.0, 0.7]), (1, 2)),
        partial(matern, range_=0.8, smoothness=0.5),
    )
    whole = Circulant(transform(correlation(lag_distances(torus, grid.step)), torus).real, torus)
    found = embedding.positive_embedding(correlation, grid, torus)
    field = found.simulate(np.random.default_rng(0), (7, 9), precision)
    expected = whole.simulate(np.random.default_rng(0))[:7, :9]
    np.testing.assert_allclose(field, expected, atol=1e3 * np.finfo(precision).eps)


def test_a_large_grid_is_solved_as_a_small_one_is():
    """NumPy may reuse the memory of an operand from 256 kB on, which once overwrote the mask of the data."""
    rng, cells = np.random.default_rng(0), grid_coords((190, 180), (0, 0), (1, 1))
    problem = problem_of(cells[rng.uniform(size=len(cells)) < 0.9])
    values = rng.normal(size=len(problem.design))
    solution = Solver(problem, partial(matern, range_=1.0, smoothness=0.5), 2.0)(values)
    misfit = values - problem.mapping @ solution.field
    np.testing.assert_allclose(problem.mapping.T @ misfit, 2 * solution.weights, atol=1e-6)


def test_a_hopeless_embedding_is_refused_with_its_cause(monkeypatch):
    monkeypatch.setattr(embedding, "TORUS_CELLS", 10_000)
    with pytest.raises(UnsuitableDataError, match=r"positive definite.*shorter range"):
        fit(variance=1, range=5, nugget=0.1, smoothness=2.5)


def test_log_determinant_improves_with_the_size_of_the_grid():
    def error_per_cell(shape):
        grid = Grid(np.zeros(2), np.ones(2), shape)
        exact = np.linalg.slogdet(np.exp(-cdist(nodes(grid), nodes(grid)) / 2))[1]
        return abs(log_determinant(grid, 2.0, 0.5)[0] - exact) / np.prod(shape)

    assert error_per_cell((32, 20)) < min(0.6 * error_per_cell((16, 10)), 0.1)


@pytest.mark.parametrize(("range_", "smoothness"), [(0.15, 0.5), (2.0, 0.5), (0.08, 1.5)])
def test_profile_gradient_matches_finite_differences(range_, smoothness):
    design = np.column_stack([np.ones(len(COORDS)), COORDS[:, 0]])
    objective = partial(profile_objective, problem_of(COORDS), design, FIELD.values, smoothness)
    theta = np.r_[np.log([3.0, range_, 0.4]), 9.0, 0.5]
    differences = [(objective(theta + h)[0] - objective(theta - h)[0]) / 2e-5 for h in 1e-5 * np.eye(5)]
    np.testing.assert_allclose(objective(theta)[1], differences, rtol=1e-4, atol=1e-4)


def test_profile_objective_falls_without_limit_as_the_variance_vanishes():
    objective = partial(profile_objective, problem_of(COORDS), np.ones((len(COORDS), 1)), FIELD.values, 0.5)
    values = [objective(np.array([power, -1.6, 1.0, 10.0]))[0] for power in (-10.0, -20.0, -30.0)]
    np.testing.assert_allclose(np.diff(values), -10 * 18 * 11 / 2, rtol=1e-3)


def test_trust_region_finds_the_minimum_of_a_bowl():
    point, _, slope = trust_region(lambda x: (x @ (x * [1, 3]), 2 * x * [1, 3]), np.array([2.0, 1.0]), 200)
    assert slope < 1e-3 and np.abs(point).max() < 1e-3


def test_the_rank_one_hessian_keeps_steps_short_even_where_there_is_a_minimum():
    point, steps, slope = trust_region(lambda x: (1e4 * x @ x / 2, 1e4 * x), np.ones(1), 50)
    assert steps == 50 and 1 - point[0] == pytest.approx(steps / slope, rel=0.01)


def test_trust_region_gives_up_where_the_gradient_leads_nowhere():
    point, steps, slope = trust_region(lambda x: (abs(x[0]), np.full(1, 1e4)), np.zeros(1), 400)
    assert point[0] == 0 and steps < 10 and slope == 1e4


def test_profile_estimator_keeps_what_is_fixed_and_owns_up_to_not_converging():
    with pytest.warns(ConvergenceWarning, match="still falling after 3 steps"):
        model = fit(estimator="profile", range=0.2, max_iterations=3)
    assert model.parameters["range"] == 0.2 and not model.converged
    assert 0.9 < model.parameters["nugget"] / (0.1 * FIELD.values.var()) < 1


def test_start_follows_the_data_and_cross_validation_picks_the_range():
    with pytest.warns(krigbench.KrigbenchWarning, match="starting range is on its upper bound"):
        found = fit(estimator="start", start_ranges=[0.001, 0.15, 0.005]).parameters
    assert found["range"] == pytest.approx(0.15 * np.hypot(*np.ptp(COORDS, axis=0)))
    assert [found["variance"], found["nugget"]] == pytest.approx(np.array([0.9, 0.1]) * FIELD.values.var())
    assert found["coefficients"]["intercept"] == pytest.approx(FIELD.values.mean())


def test_expected_periodogram_is_that_of_the_dense_covariance():
    coords = np.vstack([COORDS, SITES[:9], SITES[:9]])
    periodogram, cells = Periodogram(coords, np.ones(len(coords))), Grid.detect(coords).cells(coords)
    frequencies = np.indices(periodogram.power.shape).reshape(2, -1).T / periodogram.shape
    waves = np.exp(2j * np.pi * frequencies @ cells.T)
    dense = np.sum(waves @ np.exp(-cdist(coords, coords) / 0.3) * waves.conj(), axis=1).real / len(coords)
    np.testing.assert_allclose(periodogram.expected(lambda h: np.exp(-h / 0.3)).ravel(), dense, atol=1e-6)


@pytest.mark.parametrize("estimator", ["vecchia", "whittle"])
@pytest.mark.parametrize("fixed", [None, "variance", "range", "nugget"])
def test_sound_estimators_find_the_truth(estimator, fixed):
    truth = {"variance": 3.0, "range": 0.05, "nugget": 1.0}
    field = example_field((80, 60), hidden=0.1, seed=4, **truth)
    given = {fixed: truth[fixed]} if fixed else {}
    found = fit(field.coords, field.values, estimator=estimator, order=1, **given).parameters
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.25)
    assert all(found[name] == pytest.approx(value) for name, value in given.items())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"nugget": 0}, "nugget must be positive"),
        ({"estimator": "vecchia", "smoothness": 1.5}, "use estimator 'whittle'"),
        ({"grid": 1}, "grid"),
        ({"start_ranges": []}, "start_ranges"),
        ({"grid": 10**6}, "GB of memory"),
    ],
)
def test_refusals_name_their_cause(given, message):
    with pytest.raises(InputError, match=message):
        fit(**given)
