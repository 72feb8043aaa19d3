import dense
import numpy as np
import pytest
from dense_vecchia import correlation, implied_correlation, local_kriging, scattered
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import krigbench
from krigbench import InputError
from krigbench.evaluation.scores import score

pytestmark = pytest.mark.xdist_group("vecchia")

POINTS, VALUES = scattered(80)
SITES = np.random.default_rng(1).random((11, 2))


def fit(**options):
    return krigbench.method("nngp", variance_prior=(2, 1.5), **options).fit(POINTS, VALUES)


def plain(points, values, sites, count, range_, ratio):
    ones = np.ones((len(points), 1))
    implied = implied_correlation(points, np.arange(len(points)), count, range_, ratio)
    residual = values - dense.gls(implied, ones, values)
    variance = (1.5 + residual @ np.linalg.solve(implied, residual) / 2) / (2 + (len(points) - 1) / 2 - 1)
    site_ones = np.ones((len(sites), 1))
    mean, latent = local_kriging(points, ones, values, implied, sites, site_ones, count, range_, ratio)
    return mean, np.sqrt(variance * (latent + ratio))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 12), st.floats(0.1, 2), st.floats(0, 1))
def test_prediction_matches_the_plain_form(count, range_, ratio):
    prediction = fit(neighbors=count, range=range_, nugget_ratio=ratio).predict(SITES)
    expected = plain(POINTS, VALUES, SITES, count, range_, ratio)
    np.testing.assert_allclose([prediction.mean, prediction.sd], expected)


def test_all_neighbors_give_exact_kriging():
    cross, ones = np.exp(-cdist(POINTS, SITES) / 0.3), np.ones((80, 1))
    mean, latent = dense.universal_kriging(correlation(POINTS, 0.3, 0.1), cross, 1, ones, ones[:11], VALUES)
    model = fit(neighbors=80, range=0.3, nugget_ratio=0.1)
    np.testing.assert_allclose(model.predict(SITES).mean, mean)
    np.testing.assert_allclose(model.predict(SITES).latent_sd ** 2, model.parameters["variance"] * latent)


@pytest.mark.parametrize("criterion", ["crps", "rmse"])
def test_the_best_candidate_on_the_holdouts_wins(criterion):
    found = fit(neighbors=5, range=[0.05, 0.4], nugget_ratio=[0.01, 0.3], holdouts=2, criterion=criterion)
    grid, rng = found.parameters["grid"], np.random.default_rng(0)
    pairs = list(zip(grid["range"], grid["nugget_ratio"], strict=True))
    expected = np.zeros(4)
    for _ in range(2):
        held = np.isin(np.arange(80), rng.permutation(80)[:16])
        for index, pair in enumerate(pairs):
            mean, sd = plain(POINTS[~held], VALUES[~held], POINTS[held], 5, *pair)
            expected[index] += score(VALUES[held], mean, sd)[criterion] / 2
    np.testing.assert_allclose(grid[criterion], expected)
    assert (found.parameters["range"], found.parameters["nugget_ratio"]) == pairs[expected.argmin()]


def test_its_own_grid_is_centred_on_the_likelihoods_maximum():
    best = krigbench.method("vecchia", neighbors=15, ordering="coordinate").fit(POINTS, VALUES).parameters
    grid = fit().parameters["grid"]
    assert np.median(grid["range"]) == pytest.approx(best["range"], rel=0.4)
    assert np.median(grid["nugget_ratio"]) == pytest.approx(best["nugget"] / best["variance"], rel=0.5)
    assert set(fit(range=1).parameters["grid"]["range"]) == {1.0}


def test_a_covariate_that_marks_one_row_survives_the_holdouts():
    model = krigbench.method("nngp", holdouts=10, holdout_share=0.5, range=[0.2, 0.4], nugget_ratio=0.1)
    model.fit(POINTS, VALUES, {"mark": np.eye(80)[7]})
    assert max(model.parameters["grid"]["crps"]) < VALUES.std()


@pytest.mark.parametrize("bad", [{"range": []}, {"range": [1, -1]}, {"nugget_ratio": -1}, {"holdouts": 0}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        fit(**bad)
