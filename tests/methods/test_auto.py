import numpy as np
import pytest
from dense_matern import conditional, draw
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import krigbench
from krigbench import KrigbenchWarning
from krigbench.data.simulate import grid_coords
from krigbench.evaluation.scores import score
from krigbench.geometry import unit_vectors
from krigbench.methods.auto.candidates import Candidate
from krigbench.methods.auto.places import Places
from krigbench.methods.auto.reach import site_neighbors
from krigbench.methods.auto.scales import Scale
from krigbench.methods.auto.stacking import FALLEN_BACK, WIDER, Stack
from krigbench.methods.auto.trend import Marginal, Mean
from krigbench.methods.auto.trials import Trials
from krigbench.methods.auto.weights import SCORES, best_weights, crps_of
from krigbench.numerics.estimation.holdouts import MOST_SHARE, gap_shaped, sides
from krigbench.numerics.vecchia.graph import Vecchia
from krigbench.numerics.vecchia.likelihood import Likelihood
from krigbench.numerics.vecchia.matern_sum import MaternSum

pytestmark = [
    pytest.mark.xdist_group("auto"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

POINTS = np.random.default_rng(0).random((700, 2))
ROUND = {"variance": 2.0, "range": 0.2, "nugget": 0.1}
STRETCHED = ROUND | {"range": 0.08, "smoothness": 1.5, "anisotropy_ratio": 4, "anisotropy_angle": 120}
FIELD = draw(POINTS, ROUND) - 5
SEEN, HIDDEN = slice(300), slice(300, None)


def weights_of(model):
    return {each["name"]: each["weight"] for each in model.parameters["candidates"]}


def fit(values, covariate=None, name="auto", **given):
    """The model, its prediction of the hidden values, and the CRPS of that."""
    seen, hidden = (None if covariate is None else {"cover": covariate[rows]} for rows in (SEEN, HIDDEN))
    model = krigbench.method(name, **given).fit(POINTS[SEEN], values[SEEN], seen)
    prediction = model.predict(POINTS[HIDDEN], hidden)
    return model, prediction, crps_of(prediction.at_score(SCORES), values[HIDDEN]).mean()


def trials_of(depth, errors, tiles):
    rows = np.arange(len(depth))
    return Trials(rows, rows >= 0, depth, tiles, [errors], [np.ones(errors.shape)])


def test_a_round_exponential_field_costs_next_to_nothing_against_the_plain_model():
    model, prediction, crps = fit(FIELD)
    assert (
        "did not support a linear trend or anisotropy or smoothness or a second" in model.parameters["reason"]
    )
    assert crps < 1.01 * fit(FIELD, name="vecchia")[2] and not prediction.parts


def test_a_stretched_smooth_field_is_predicted_better_than_by_the_plain_model():
    values = draw(POINTS, STRETCHED)
    model, _, crps = fit(values)
    assert crps < 0.93 * fit(values, name="vecchia")[2]
    assert weights_of(model)["exponential"] < 0.1 and "non-stationary anisotropic Matérn" in weights_of(model)


def test_with_all_neighbors_it_is_a_weighted_sum_of_exact_krigings():
    values, sites = draw(POINTS[:70], STRETCHED | {"range": 0.2}), POINTS[:10] + 1e-3
    model = krigbench.method("auto", neighbors=70, trend="constant").fit(POINTS[:70], values)
    stack = model.parameters["candidates"]
    expected = sum(
        each["weights_by_distance"][0] * conditional(POINTS[:70], values, sites, each)[0] for each in stack
    )
    assert sum(each["weights_by_distance"][0] > 0 for each in stack) > 1
    np.testing.assert_allclose(model.predict(sites).mean, expected, atol=1e-5)


def test_the_likelihood_with_priors_is_that_of_the_dense_model_and_has_its_gradient():
    points, cover = POINTS[:40], np.random.default_rng(0).normal(size=(40, 2))
    columns, prior_sd = np.column_stack([np.ones(40), cover, FIELD[:40]]), np.array([np.inf, 0.3, 2.0])
    likelihood = Marginal(Likelihood(Vecchia(points, columns, 40, "maxmin")), columns, prior_sd)

    def dense(vector):
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        whole = np.exp(vector[0] - distances / np.exp(vector[1])) + vector[2] * np.eye(40)
        whole += (cover * prior_sd[1:] ** 2) @ cover.T
        level = np.linalg.solve(whole, np.ones(40))
        return stats.multivariate_normal(np.full(40, level @ FIELD[:40] / level.sum()), whole).logpdf(
            FIELD[:40]
        )

    sums = likelihood.sums(MaternSum.exponential(2, 0.2, 0.1), np.array([1, 1, 0, 0, 0, 1], bool))
    at = np.r_[np.log([2, 0.2]), 0.1]
    assert sums.log_likelihood == pytest.approx(dense(at))
    np.testing.assert_allclose(sums.gradient[1:], optimize.approx_fprime(at, dense), atol=1e-4)


def test_a_fold_without_a_new_search_is_the_likelihood_of_the_kept_rows():
    columns, kept = np.column_stack([np.ones(40), FIELD[:40]]), POINTS[:40, 0] < 0.6
    part = Vecchia(POINTS[:40], columns, 40, "maxmin").only(kept)
    afresh, covariance = (
        Vecchia(POINTS[:40][kept], columns[kept], 40, "maxmin"),
        MaternSum.exponential(2, 0.2, 0.1),
    )
    found, expected = (Likelihood(each).sums(covariance).log_likelihood for each in (part, afresh))
    assert found == pytest.approx(expected)


def test_skewed_values_get_a_transform_unless_it_is_forbidden():
    values = np.exp(FIELD)
    model, prediction, crps = fit(values)
    _, normal, worse = fit(values, transform="none")
    assert "logarithm" in model.parameters["reason"] and crps < 0.9 * worse
    assert prediction.interval()[0].min() >= 0 > normal.interval()[0].min() and not normal.parts


def test_dry_gauges_give_no_negative_rain_and_a_chance_of_none():
    rain = np.maximum(FIELD - np.median(FIELD), 0) ** 1.5
    prediction = fit(rain)[1]
    wet, lower = prediction.exceedance(0.05), prediction.interval()[0]
    assert prediction.mean.min() >= 0 == lower.min()
    assert wet.mean() == pytest.approx(np.mean(rain[HIDDEN] > 0.05), abs=0.04)
    assert wet[rain[HIDDEN] > 0.05].mean() > wet[rain[HIDDEN] == 0].mean() + 0.4
    assert np.mean(rain[HIDDEN] <= prediction.quantile(0.9)) == pytest.approx(0.9, abs=0.06)


def test_gross_outliers_are_named_and_do_no_harm():
    values = FIELD + 20
    values[[17, 230]] = 200, -50
    with pytest.warns(KrigbenchWarning, match=r"set aside 2 of 300 .*200 at 0\.\d+, 0\.\d+.*outliers='keep'"):
        model, _, crps = fit(values)
    assert model.parameters["outliers"] == [17, 230]
    assert crps < 1.02 * fit(FIELD + 20)[2] < 0.7 * fit(values, outliers="keep")[2]


@pytest.mark.parametrize(
    "values", [FIELD, np.exp(1.5 * FIELD), np.maximum(FIELD - 1, 0), 9.0 * (POINTS[:, 0] > 0.5) + FIELD]
)
def test_long_tails_dry_gauges_and_cliffs_are_no_outliers(values):
    assert fit(values, trend="constant", folds=1)[0].parameters["outliers"] == []


def test_a_curved_effect_is_found_and_a_straight_one_is_left_so():
    cover = np.random.default_rng(4).uniform(-2, 2, 700)
    model, _, crps = fit(values := FIELD + 2 * np.abs(cover), cover)
    assert "The effect of cover is curved" in model.parameters["reason"]
    assert crps < 0.7 * fit(values, cover, "vecchia")[2]
    straight = fit(FIELD + 2 * cover, cover)[0].parameters
    assert "curved" not in straight["reason"] and straight["coefficients"]["cover"] == pytest.approx(
        2, abs=0.1
    )


def test_heavy_noise_calls_for_more_neighbors_and_light_noise_does_not():
    def count(nugget):
        model = ROUND | {"range": 0.3, "smoothness": 2, "nugget": nugget}
        values = draw(POINTS, model) - 5
        scale = Scale(Places(krigbench.method("edw").fit(POINTS, values).data, 10, open_slope=False), None)
        covariance = MaternSum(np.r_[np.log([2, 0.3, 2]), 0, 0, nugget])
        return site_neighbors(scale, Candidate("", covariance, Mean(scale.places.level)), 20)

    assert (count(1e-6), count(1.0)) == (20, 40)


def test_a_covariate_that_one_row_holds_is_survived():
    model = krigbench.method("auto").fit(POINTS[:40], FIELD[:40], np.arange(40) == 7)
    assert np.isfinite(model.predict(POINTS[40:45], np.zeros(5)).sd).all()


def test_known_errors_are_heeded():
    errors = np.where(np.arange(300) % 3, 0.0, 9.0)
    noisy = FIELD[SEEN] + np.sqrt(errors) * np.random.default_rng(5).normal(size=300)
    found = [
        krigbench.method("auto").fit(POINTS[SEEN], noisy, error_variance=given).predict(POINTS[HIDDEN])
        for given in (errors, None)
    ]
    told, untold = (score(FIELD[HIDDEN], each.mean, each.sd) for each in found)
    assert told["crps"] < 0.85 * untold["crps"] and 0.91 < told["cvg"] < 0.98


@pytest.mark.parametrize("rows", [3, 8, 12, 25])
def test_a_handful_of_places_gets_intervals_that_mostly_hold(rows):
    covered = []
    for start in range(0, 12 * rows, rows):
        seen = slice(start, start + rows)
        lower, upper = (
            krigbench.method("auto").fit(POINTS[seen], FIELD[seen]).predict(POINTS[HIDDEN]).interval()
        )
        covered.append(np.mean((lower <= FIELD[HIDDEN]) & (FIELD[HIDDEN] <= upper)))
    assert np.mean(covered) > 0.88


def test_a_real_slope_is_kept_nearby_and_given_up_smoothly_far_away():
    values = draw(POINTS[:200], ROUND | {"range": 0.05}) + 12 * POINTS[:200, 0] - 11
    model = krigbench.method("auto").fit(POINTS[:200], values)
    x = np.linspace(1, 5, 400)
    found = model.predict(np.column_stack([x, np.full(400, 0.5)]))
    assert np.interp(1.25, x, found.mean) > 6.5 and abs(found.mean[-1] - values.mean()) < 1
    assert found.sd[-1] > values.std() and np.abs(np.diff(found.mean[20:])).max() < 0.2


def test_least_squares_wins_where_a_covariate_acts_only_over_long_distances():
    rng = np.random.default_rng(3)
    cluster = np.repeat(np.arange(30), 15)
    points, level = POINTS[cluster] + rng.normal(0, 0.005, (450, 2)), rng.normal(size=30)[cluster]
    values, covariate = 3 * level + rng.normal(0, 0.3, 450), level + rng.normal(0, 0.3, 450)

    def slope(name):
        model = krigbench.method(name).fit(points, values, covariate)
        return np.diff(model.predict([[1.1, 0.5]] * 2, [0, 1]).mean)[0]

    assert slope("auto") > 2 > 1 > slope("vecchia")


def test_on_the_globe_correlations_may_be_longer_from_west_to_east():
    lonlat = np.column_stack([360 * POINTS[:, 0], np.degrees(np.arcsin(2 * POINTS[:, 1] - 1))])
    drawn_out = unit_vectors(lonlat) * [1, 1, 6]
    covariance = np.exp(-np.linalg.norm(drawn_out[:, None] - drawn_out, axis=2) / 2)
    values = np.linalg.cholesky(covariance) @ np.random.default_rng(0).normal(size=700)
    auto, plain = (
        krigbench.method(name, geometry="sphere").fit(lonlat[SEEN], values[SEEN]).predict(lonlat[HIDDEN]).mean
        for name in ("auto", "vecchia")
    )
    assert np.std(auto - values[HIDDEN]) < 0.9 * np.std(plain - values[HIDDEN])


def test_weights_average_independent_errors_and_drop_a_bad_candidate():
    rng = np.random.default_rng(0)
    means = rng.standard_normal((3, 4000)) * [[0.5], [0.5], [5]]
    found = best_weights(means[:, None] + SCORES, rng.standard_normal(4000), np.arange(4000) % 30)
    np.testing.assert_allclose(found, [0.5, 0.5, 0], atol=0.06)


def test_a_lead_that_one_tile_gives_counts_for_less_than_one_spread_over_all():
    truth, rows = np.random.default_rng(0).standard_normal(3000), np.arange(3000)
    quantiles = np.array([truth * (rows < 100), 0 * truth])[:, None] * 0.3 + SCORES
    assert best_weights(quantiles, truth, rows // 100)[0] < 0.8 < best_weights(quantiles, truth, rows % 30)[0]


def test_calibration_mends_a_real_miss_by_depth_and_leaves_chance_alone():
    rng = np.random.default_rng(1)
    depth, tiles, noise = (
        np.exp(rng.uniform(0, 3, 30_000)),
        rng.integers(30, size=30_000),
        rng.normal(size=30_000),
    )

    def factors(errors):
        return Stack.of(
            trials_of(depth, np.array([errors] * 2), tiles), [None], np.zeros(30_000), 1.0
        ).factors

    np.testing.assert_allclose(factors(noise * np.where(depth > np.exp(2.3), 1.5, 1)), [1, 1, 1.5], atol=0.05)
    one_wild_tile = noise * np.where(tiles == 0, 4, 1)
    assert factors(one_wild_tile).max() < 1.05 < np.quantile(np.abs(one_wild_tile), 0.95) / 1.96


def test_weights_follow_the_distance_from_the_data_and_then_fall_back():
    rng = np.random.default_rng(2)
    depth = rng.uniform(0, 3, 9000)
    errors = rng.normal(size=9000) + 3 * np.array([depth > 0.8, depth >= 0, depth < 0.8]) * rng.normal(
        size=(3, 9000)
    )
    stack = Stack.of(trials_of(depth, errors, np.arange(9000) % 30), [None], np.zeros(9000), 1.0)
    (weights,), _, factors = stack.at(np.array([0.0, 2.9, 3 * FALLEN_BACK]))
    np.testing.assert_allclose(weights.T, [[1, 0, 0], [0, 0, 1], [0.5, 0.5, 0]], atol=0.1)
    assert factors[-1] >= WIDER


def test_sides_are_whole_and_face_every_way():
    masks = sides(POINTS, 4)
    middles = np.array([POINTS[held].mean(axis=0) - 0.5 for held in masks])
    assert all(held.mean() == pytest.approx(MOST_SHARE, abs=0.01) for held in masks)
    assert (np.linalg.norm(middles, axis=1) > 0.3).all() and np.abs(middles.sum(axis=0)).max() < 0.1


def test_hold_outs_repeat_the_shape_of_a_hole():
    cells = grid_coords((60, 60), (0, 0), (1, 1))
    points = cells[(np.abs(cells - 30) > [15, 4]).any(axis=1)]
    # Most moves wrap the hole round an edge, but some leave it whole.
    sizes = [np.ptp(points[held], axis=0) + 1 for held in gap_shaped(points, 20)]
    assert any(np.abs(size - [31, 9]).max() <= 1 for size in sizes)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(5, 400), st.integers(0, 99), st.sampled_from([2, 3]))
def test_every_fold_holds_some_points_but_not_too_many(count, seed, dimensions):
    points = np.random.default_rng(seed).standard_normal((count, dimensions))
    if dimensions == 3:
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    for held, again in zip(gap_shaped(points, 3, seed), gap_shaped(1000 * points, 3, seed), strict=True):
        assert 1 <= held.sum() <= MOST_SHARE * count
        assert (held == again).all()
