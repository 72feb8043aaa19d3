"""`vecchia` beyond the round exponential covariance, and its joint prediction and simulation."""

import dense
import numpy as np
import pytest
from dense_matern import conditional, covariance, draw

import krigbench
from krigbench import InputError, UnsuitableDataError
from krigbench.data.simulate import grid_coords

pytestmark = [
    pytest.mark.xdist_group("vecchia"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

RNG = np.random.default_rng(0)
POINTS, SITES = RNG.random((60, 2)), RNG.random((6, 2))
TRUE = {"variance": 2.0, "range": 0.15, "smoothness": 1.2, "nugget": 0.1}
ELLIPSE = {"anisotropy_ratio": 3.0, "anisotropy_angle": 30.0}
VALUES = draw(POINTS, TRUE | ELLIPSE)
ERRORS = RNG.uniform(0, 0.5, 60)


def fit(points=POINTS, values=VALUES, errors=None, **chosen):
    return krigbench.method("vecchia", **chosen).fit(points, values, error_variance=errors)


def dense_log_likelihood(parameters, errors=0.0):
    matrix = covariance(POINTS, POINTS, parameters) + np.eye(60) * (parameters["nugget"] + errors)
    return dense.log_likelihood(matrix, np.ones((60, 1)), VALUES)


@pytest.mark.parametrize(
    "chosen",
    [
        {"smoothness": None},
        {"anisotropy": (3, 30), **TRUE},
        {"anisotropy": True, "smoothness": 1.5, "scales": 2},
        {"scales": 3},
        {"errors": ERRORS},
        {"errors": ERRORS, "nugget": 0, "variance": 2.0},
    ],
)
def test_all_neighbors_give_the_dense_likelihood_and_exact_kriging(chosen):
    model, errors = fit(neighbors=60, **chosen), chosen.get("errors", 0.0)
    found, prediction = model.parameters, model.predict(SITES)
    assert model.converged
    assert found["log_likelihood"] == pytest.approx(dense_log_likelihood(found, errors), abs=1e-5)
    mean, joint = conditional(POINTS, VALUES, SITES, found, errors)
    np.testing.assert_allclose(prediction.mean, mean, atol=1e-5)
    np.testing.assert_allclose(prediction.sd**2, np.diag(joint) + found["nugget"], atol=1e-5)


def test_fixed_values_are_kept():
    found = fit(anisotropy=(3, 30), scales=2, **TRUE).parameters
    assert {key: found[key] for key in TRUE | ELLIPSE} == pytest.approx(TRUE | ELLIPSE)
    assert set(found["standard_errors"]["second_scale"]) == {"variance", "range"}


@pytest.mark.parametrize("chosen", [{}, {"smoothness": None, "anisotropy": True}])
def test_the_estimate_is_the_maximum_and_its_errors_are_fishers(chosen):
    values = draw(POINTS, TRUE | ELLIPSE, seed=4)
    found = fit(values=values, neighbors=60, tolerance=1e-7, **chosen).parameters
    names = [name for name in found["standard_errors"] if name != "coefficients"]

    def matrix(parameters):
        return covariance(POINTS, POINTS, parameters) + parameters["nugget"] * np.eye(60)

    slopes = []
    for name in names:
        for factor in 0.98, 1.02:
            moved = matrix(found | {name: factor * found[name]})
            assert dense.log_likelihood(moved, np.ones((60, 1)), values) < found["log_likelihood"] + 1e-5
        change = matrix(found | {name: found[name] + 1e-6}) - matrix(found | {name: found[name] - 1e-6})
        slopes.append(np.linalg.solve(matrix(found), change / 2e-6))
    information = 0.5 * np.einsum("pij,qji->pq", slopes, slopes)
    errors = [found["standard_errors"][name] for name in names]
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(information))), rtol=1e-3)
    intercept = np.linalg.inv(matrix(found)).sum() ** -0.5
    assert found["standard_errors"]["coefficients"]["intercept"] == pytest.approx(intercept, rel=1e-4)


def test_a_known_ellipse_and_smoothness_are_recovered():
    points = np.random.default_rng(1).random((900, 2))
    found = fit(points, draw(points, TRUE | ELLIPSE), smoothness=None, anisotropy=True).parameters
    for name, true in (TRUE | ELLIPSE).items():
        assert abs(found[name] - true) < 3 * found["standard_errors"][name], name
    assert found["standard_errors"]["anisotropy_angle"] < 5


def test_error_variances_follow_their_rows():
    order = np.random.default_rng(2).permutation(60)
    points, values = np.vstack([SITES, POINTS[order]]), np.r_[np.full(6, np.nan), VALUES[order]]
    shuffled = fit(points, values, np.r_[np.full(6, np.nan), ERRORS[order]])
    np.testing.assert_allclose(shuffled.predict(SITES).mean, fit(errors=ERRORS).predict(SITES).mean)
    with pytest.raises(InputError, match=r"row 3 .* negative error_variance"):
        fit(errors=np.where(np.arange(60) == 3, -1, ERRORS))
    with pytest.raises(InputError, match="60 rows"):
        fit(errors=ERRORS[:5])


def test_joint_prediction_is_close_to_exact_across_a_wide_gap():
    cells = grid_coords((44, 44), (0, 0), (1 / 43, 1 / 43))
    gap = np.hypot(*(cells - 0.5).T) < 0.33
    known = {"variance": 2.0, "range": 0.5, "nugget": 0.05}
    values, sites = draw(cells[~gap], known), cells[gap][::5]
    mean, joint = conditional(cells[~gap], values, sites, known)
    sd = np.sqrt(np.diag(joint))
    found = {
        how: fit(cells[~gap], values, prediction=how, **known).predict(sites) for how in ("joint", "nearest")
    }
    misses = {how: np.sqrt(np.mean(((each.mean - mean) / sd) ** 2)) for how, each in found.items()}
    assert misses["joint"] < min(0.06, misses["nearest"] / 4)
    np.testing.assert_allclose(found["joint"].latent_sd, sd, rtol=0.06)


@pytest.mark.parametrize(("neighbors", "latent"), [(70, True), (70, False), (20, True)])
def test_draws_have_the_dense_conditional_mean_and_covariance(neighbors, latent):
    sites = np.vstack([SITES, SITES[:2] + 0.02, SITES[:1], POINTS[:1], [[3, 3], [-3, 3]]])
    model = fit(neighbors=neighbors, anisotropy=(3, 30), **TRUE)
    draws = model.simulate(sites, 20_000, seed=1, latent=latent)
    mean, joint = conditional(POINTS, VALUES, sites, TRUE | ELLIPSE)
    joint += 0 if latent else TRUE["nugget"] * np.eye(len(sites))
    sd = np.sqrt(np.diag(joint))
    np.testing.assert_allclose((draws.mean(axis=0) - mean) / sd, 0, atol=0.06)
    np.testing.assert_allclose((np.cov(draws.T) - joint) / np.outer(sd, sd), 0, atol=0.05)


def test_draws_are_seeded_checked_and_on_the_scale_of_the_data():
    model = fit(values=np.exp(VALUES), transform="log", **TRUE)
    draws = model.simulate(SITES, 3, seed=4)
    np.testing.assert_allclose(np.log(draws), fit(**TRUE).simulate(SITES, 3, seed=4))
    assert draws.shape == (3, 6) and (draws != model.simulate(SITES, 3, seed=5)).all()
    with pytest.raises(InputError, match="number of draws"):
        model.simulate(SITES, 0)
    with pytest.raises(InputError, match="not fitted"):
        krigbench.method("vecchia").simulate(SITES)


def test_a_local_variance_widens_the_intervals_where_the_field_is_rough():
    points = np.random.default_rng(3).random((1500, 2))
    field = draw(points, {"variance": 1.0, "range": 0.05, "nugget": 1e-3}) - 5
    sites = np.random.default_rng(4).random((200, 2)) * [0.2, 1]
    ratios = []
    for stationary in True, False:
        model = fit(points, field * 4 ** points[:, 0], stationary=stationary)
        ratios.append(model.predict(sites + np.array([0.8, 0])).sd.mean() / model.predict(sites).sd.mean())
    assert ratios[0] < 1.2 and 2 < ratios[1] < 4


def test_an_ellipse_is_found_on_a_region_of_the_sphere_and_declined_on_the_globe():
    points = np.random.default_rng(1).random((500, 2))
    lonlat = points * [4, 2] + [178, 59]
    found = fit(lonlat, draw(points, TRUE | ELLIPSE), geometry="sphere", anisotropy=True).parameters
    assert found["anisotropy_angle"] == pytest.approx(30, abs=8)
    with pytest.raises(UnsuitableDataError, match="anisotropy=False"):
        fit(POINTS * [360, 180] - [180, 90], geometry="sphere", anisotropy=True)
