import numpy as np
import pytest
from dense_matern import conditional, draw
from hypothesis import given, settings
from hypothesis import strategies as st

import krigbench
from krigbench.data.simulate import grid_coords
from krigbench.evaluation.scores import score
from krigbench.methods.auto import candidates
from krigbench.methods.auto.stacking import Stack, stack_weights
from krigbench.methods.auto.trials import Trials
from krigbench.numerics.crps import mean_crps
from krigbench.numerics.estimation.holdouts import MOST_SHARE, gap_shaped

pytestmark = [
    pytest.mark.xdist_group("auto"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

POINTS = np.random.default_rng(0).random((700, 2))
ROUND = {"variance": 2.0, "range": 0.2, "nugget": 0.1}
STRETCHED = ROUND | {"range": 0.08, "smoothness": 1.5, "anisotropy_ratio": 4, "anisotropy_angle": 120}


def weights_of(model):
    return {each["name"]: each["weight"] for each in model.parameters["candidates"]}


def test_a_round_exponential_field_gets_the_plain_model():
    values = draw(POINTS, ROUND)
    model = krigbench.method("auto", folds=2).fit(POINTS[:500], values[:500])
    assert weights_of(model) == {"exponential": 1.0}
    assert (
        "did not support a linear trend or anisotropy or smoothness or a second" in model.parameters["reason"]
    )
    plain = krigbench.method("vecchia").fit(POINTS[:500], values[:500])
    np.testing.assert_allclose(model.predict(POINTS[500:]).mean, plain.predict(POINTS[500:]).mean)


def test_a_stretched_smooth_field_is_predicted_better_than_by_the_plain_model(monkeypatch):
    monkeypatch.setattr(candidates, "MANY_ROWS", 100)
    values, crps = draw(POINTS, STRETCHED), {}
    for name in "vecchia", "auto":
        model = krigbench.method(name).fit(POINTS[:450], values[:450])
        prediction = model.predict(POINTS[450:])
        crps[name] = score(values[450:], prediction.mean, prediction.sd)["crps"]
    assert crps["auto"] < 0.93 * crps["vecchia"]
    assert weights_of(model)["exponential"] == 0 and "non-stationary anisotropic Matérn" in weights_of(model)


def test_with_all_neighbors_it_is_a_weighted_sum_of_exact_krigings():
    values, sites = draw(POINTS[:70], STRETCHED | {"range": 0.2}), POINTS[70:80]
    model = krigbench.method("auto", neighbors=70, trend="constant", folds=2).fit(POINTS[:70], values)
    stack = model.parameters["candidates"]
    expected = sum(each["weight"] * conditional(POINTS[:70], values, sites, each)[0] for each in stack)
    assert len(stack) > 1
    np.testing.assert_allclose(model.predict(sites).mean, expected, atol=1e-5)


def test_a_covariate_that_one_row_holds_is_survived():
    model = krigbench.method("auto").fit(POINTS[:40], draw(POINTS[:40], ROUND), np.arange(40) == 7)
    assert np.isfinite(model.predict(POINTS[40:45], np.zeros(5)).sd).all()


def test_weights_average_independent_errors_and_drop_a_bad_candidate():
    rng = np.random.default_rng(0)
    errors = rng.standard_normal(4000) + rng.standard_normal((3, 4000)) * [[0.5], [0.5], [5]]
    trials = Trials(np.arange(4000), np.ones(4000), errors, np.full((3, 4000), 1.2))
    np.testing.assert_allclose(stack_weights(trials), [0.5, 0.5, 0], atol=0.06)
    assert mean_crps(errors[0], trials.variances[0]) == pytest.approx(
        score(errors[0], np.zeros(4000), np.full(4000, 1.2**0.5))["crps"]
    )


def test_calibration_mends_a_real_miss_by_depth_and_leaves_chance_alone():
    rng = np.random.default_rng(1)
    depth, tiles, noise = rng.uniform(0, 3, 30_000), rng.integers(30, size=30_000), rng.normal(size=30_000)

    def factors(errors):
        return Stack.of(Trials(np.arange(30_000), depth, errors[None], np.ones((1, 30_000))), tiles).factors

    np.testing.assert_allclose(factors(noise * np.where(depth > 2, 1.5, 1)), [1, 1, 1.5], atol=0.04)
    one_wild_tile = noise * np.where(tiles == 0, 4, 1)
    assert factors(one_wild_tile).max() < 1.05 < np.quantile(np.abs(one_wild_tile), 0.95) / 1.96


def test_weights_follow_the_distance_from_the_data():
    rng = np.random.default_rng(2)
    depth = rng.uniform(0, 3, 9000)
    errors = rng.normal(size=9000) + 3 * np.array([depth > 2, depth < 1]) * rng.normal(size=9000)
    stack = Stack.of(Trials(np.arange(9000), depth, errors, np.ones((2, 9000))), np.arange(9000) % 30)
    np.testing.assert_allclose(stack.at(np.array([0.0, 9.0]))[0], np.eye(2), atol=0.1)


def test_a_real_slope_is_kept():
    values = draw(POINTS[:200], ROUND | {"range": 0.05}) + 12 * POINTS[:200, 0]
    found = krigbench.method("auto", folds=1).fit(POINTS[:200], values).parameters
    assert found["coefficients"]["x"] == pytest.approx(12, abs=2)


def test_least_squares_wins_where_a_covariate_acts_only_over_long_distances(monkeypatch):
    monkeypatch.setattr(candidates, "MANY_ROWS", 100)
    rng = np.random.default_rng(3)
    cluster = np.repeat(np.arange(30), 15)
    points, level = POINTS[cluster] + rng.normal(0, 0.005, (450, 2)), rng.normal(size=30)[cluster]
    values, covariate = 3 * level + rng.normal(0, 0.3, 450), level + rng.normal(0, 0.3, 450)
    model = krigbench.method("auto", folds=3).fit(points, values, {"cover": covariate})
    weights = weights_of(model)
    assert max(weights, key=weights.get).endswith("least-squares trend")
    plain = krigbench.method("vecchia").fit(points, values, {"cover": covariate})
    assert model.parameters["coefficients"]["cover"] > 2 > 1 > plain.parameters["coefficients"]["cover"]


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
