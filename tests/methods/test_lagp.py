import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist

import krigbench
from krigbench import InputError
from krigbench.errors import ConvergenceWarning
from krigbench.methods.lagp import designs, small_gp

pytestmark = pytest.mark.xdist_group("lagp")

RNG = np.random.default_rng(0)
COORDS, SITES = RNG.uniform(0, [6, 2], (200, 2)), RNG.uniform(0, [6, 2], (4, 2))
VALUES = 5 + np.sin(COORDS[:, 0]) + np.cos(5 * COORDS.sum(axis=1)) / 2 + RNG.normal(0, 0.1, 200)


def correlation(a, b, theta=1.0):
    return np.exp(-cdist(a / np.sqrt(theta), b / np.sqrt(theta), "sqeuclidean"))


def plain_posterior(points, values, logs, rates):
    matrix = correlation(points, points, np.exp(logs[:2])) + np.exp(logs[2]) * np.eye(len(points))
    form = values @ np.linalg.solve(matrix, values)
    return -(len(points) * np.log(form) + np.linalg.slogdet(matrix)[1] - logs.sum()) / 2 - rates @ np.exp(
        logs
    )


def plain_kriging(points, values, sites, logs):
    """Mean, share of the variance left, and ψ."""
    theta = np.exp(logs[:2])
    inverse = np.linalg.inv(correlation(points, points, theta) + np.exp(logs[2]) * np.eye(len(points)))
    cross = correlation(sites, points, theta)
    return cross @ inverse @ values, 1 - np.sum(cross @ inverse * cross, axis=1), values @ inverse @ values


def plain_design(points, site, nugget, first, size):
    """Try every candidate in turn, and keep the one that leaves the least variance at the site."""
    chosen, logs = list(range(first)), np.log([1, 1, nugget])
    while len(chosen) < size:
        left = {
            k: plain_kriging(points[[*chosen, k]], np.zeros(len(chosen) + 1), site[None], logs)[1][0]
            for k in range(len(points))
            if k not in chosen
        }
        chosen.append(min(left, key=left.get))
    return chosen


def plain_mode(points, values, start, everywhere, rate, nugget_bounds):
    squares = pdist(everywhere, "sqeuclidean")
    rates = np.array([3.907 / squares.max()] * 2 + [rate])
    bounds = np.log([(squares.min() / 2, 20)] * 2 + [nugget_bounds])
    return minimize(
        lambda logs: -plain_posterior(points, values, logs, rates),
        start,
        bounds=bounds,
        method="SLSQP",
        tol=1e-11,
    ).x


@pytest.mark.parametrize(("standardize", "local_nugget"), [(False, False), (True, True)])
def test_both_stages_match_their_plain_forms(standardize, local_nugget):
    sizes = {"neighbors": 18, "candidates": 40, "global_points": 30}
    model = krigbench.method("lagp", standardize=standardize, local_nugget=local_nugget, **sizes)
    prediction = model.fit(COORDS, VALUES).predict(SITES)
    shift, unit = (VALUES.mean(), VALUES.std()) if standardize else (0, 1)
    values, rows, span = (model.data.values - shift) / unit, model.global_rows, np.ptp(COORDS, axis=0)
    points, sites, rate = model.data.coords / span, SITES / span, 3.907 / values.var()

    lengths, nugget = model.parameters["global_ranges"] / span, model.parameters["nugget_ratio"]
    logs = np.log([*lengths**2, nugget])
    np.testing.assert_allclose(
        plain_mode(points[rows], values[rows], logs, points, rate, (1e-8, 10)), logs, atol=0.01
    )
    residuals = values - plain_kriging(points[rows], values[rows], points, logs)[0]
    mean, left, form = plain_kriging(points[rows], values[rows], sites, logs)
    variance = left * form / 30

    points = points / lengths
    for i, site in enumerate(sites / lengths):
        near = np.argsort(np.linalg.norm(points - site, axis=1))[:40]
        chosen = near[plain_design(points[near], site, nugget, 6, 18)]
        assert model.local_design(SITES[i]).tolist() == chosen.tolist()
        bounds = (1.5e-8, 10) if local_nugget else (nugget, nugget)
        local = plain_mode(points[chosen], residuals[chosen], np.log([1, 1, nugget]), points, rate, bounds)
        local_mean, left, form = plain_kriging(points[chosen], residuals[chosen], site[None], local)
        mean[i] += local_mean[0]
        variance[i] += form / 16 * (left[0] + np.exp(local[2]))
    np.testing.assert_allclose(prediction.mean, shift + unit * mean, atol=2e-3)
    np.testing.assert_allclose(prediction.sd, unit * np.sqrt(variance), rtol=5e-3)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(logs=st.tuples(st.floats(-3, 2), st.floats(-3, 2), st.floats(-5, 1)))
def test_the_derivatives_are_those_of_the_plain_density(logs):
    points, values, logs = COORDS[:25], VALUES[:25] - 5, np.array(logs)
    prior, steps = np.full((4, 3), 0.7), 1e-3 * np.eye(3)

    def density(at):
        return plain_posterior(points, values, at, prior[small_gp.RATE])

    def slope(at):
        return np.array([density(at + step) - density(at - step) for step in steps]) / 2e-3

    found = small_gp.evaluate(np.column_stack([points, values])[None], np.arange(1), logs[:, None], prior)
    gradient, observed, expected = found.gradient[..., 0], found.observed[..., 0], found.expected[..., 0]
    assert found.density[0] == pytest.approx(density(logs))
    mean, left, form = plain_kriging(points, values, np.zeros((1, 2)), logs)
    np.testing.assert_allclose([found.mean, found.left, found.form], [mean, left, [form]], atol=1e-9)
    np.testing.assert_allclose(gradient, slope(logs), atol=1e-4)
    np.testing.assert_allclose(
        observed, [(slope(logs - s) - slope(logs + s)) / 2e-3 for s in steps], atol=1e-3
    )
    assert np.linalg.eigvalsh(expected).min() > 0


def test_designs_side_by_side_find_what_each_finds_alone_even_beside_one_that_fails():
    stack = np.column_stack([COORDS, VALUES - 5])[:143].reshape(11, 13, 3).copy()
    stack[0], stack[1, :, 2] = np.nan, 0
    prior = np.array([[0, 0, -2], [-8, -8, -9], [3, 3, 1], [0.1, 0.1, 1]])
    modes, steps, converged = small_gp.find_modes(stack, prior, 100)
    assert converged.tolist() == [False] + [True] * 10 and modes.mean[1] == 0 and len(set(steps)) > 2
    for index in range(1, len(stack)):
        alone = small_gp.find_modes(stack[[index]], prior, 100)[0]
        np.testing.assert_allclose(modes.logs[:, index], alone.logs[:, 0], atol=1e-9)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(5, 50), st.integers(1, 5))
def test_the_greedy_design_is_the_plain_one_for_any_number_of_candidates(count, first):
    near, size = np.arange(count, dtype=np.int32)[None], min(count, 9)
    (found,) = designs.greedy_designs(SITES[:1] / 4, near, COORDS / 4, 0.01, first, size)
    assert found.tolist() == plain_design(COORDS[:count] / 4, SITES[0] / 4, 0.01, first, size)


def test_swaps_are_kept_exactly_when_they_raise_the_determinant():
    points, size, rng = COORDS / [6, 2], 8, np.random.default_rng(1)
    order = rng.permutation(len(points))

    def volume(rows):
        return np.linalg.det(correlation(points[rows], points[rows], 0.4 / size) + 0.01 * np.eye(size))

    for slot, outsider in rng.integers([0, size], [size, len(points)], (50 * size, 2)):
        swapped = order.copy()
        swapped[[slot, outsider]] = order[[outsider, slot]]
        if volume(swapped[:size]) > volume(order[:size]):
            order = swapped
    assert designs.spread_design(points, size, np.random.default_rng(1)).tolist() == order[:size].tolist()


def test_with_no_greedy_steps_the_design_is_the_nearest_points():
    model = krigbench.method("lagp", neighbors=12, start_neighbors=12).fit(COORDS, VALUES)
    distances = np.linalg.norm((model.data.coords - SITES[0]) / model.parameters["global_ranges"], axis=1)
    assert model.local_design(SITES[0]).tolist() == np.argsort(distances)[:12].tolist()


def test_a_tiny_fixed_nugget_interpolates():
    model = krigbench.method("lagp", nugget_ratio=2e-8, neighbors=15).fit(COORDS, VALUES)
    assert model.parameters["nugget_ratio"] == pytest.approx(2e-8)
    np.testing.assert_allclose(model.predict(COORDS[:10]).mean, VALUES[:10], atol=0.01)


def test_a_flat_tile_wider_than_the_designs_is_predicted_flat():
    values = np.where(COORDS[:, 0] < 4, 5.0, VALUES)
    model = krigbench.method("lagp", neighbors=15, candidates=20).fit(COORDS, values)
    np.testing.assert_allclose(model.predict([[1, 1], [1.5, 0.5]]).mean, 5, atol=0.01)
    assert model.converged


def test_a_design_made_wholly_of_replicates_gives_their_level():
    coords, values = np.vstack([COORDS, [[3, 1]] * 60]), np.r_[VALUES, np.linspace(6.9, 7.1, 60)]
    prediction = krigbench.method("lagp", start_neighbors=50).fit(coords, values).predict([[3, 1]])
    assert prediction.mean[0] == pytest.approx(7, abs=0.05)


def test_too_few_steps_or_candidates_are_reported():
    with pytest.warns(ConvergenceWarning, match="global stage"):
        model = krigbench.method("lagp", max_iterations=1).fit(COORDS, VALUES)
    with pytest.warns(ConvergenceWarning, match="4 of 4 sites"):
        model.predict(SITES)
    with pytest.raises(InputError, match=r"candidates \(20\) must be at least neighbors \(50\)"):
        krigbench.method("lagp", candidates=20)
