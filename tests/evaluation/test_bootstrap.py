import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from krigbench import InputError
from krigbench.evaluation import bootstrap, calibration
from krigbench.evaluation.scores import score
from krigbench.prediction import Prediction

SIDE = 48
GRID = np.indices((SIDE, SIDE), dtype=float).reshape(2, -1).T
ZERO, ONE = np.zeros(len(GRID)), np.ones(len(GRID))


def field(rng, width):
    """Standard normal at each cell, and alike within about `width` cells."""
    impulse = np.eye(1, SIDE**2).reshape(SIDE, SIDE)
    kernel, smooth = (
        gaussian_filter(a, width, mode="wrap") for a in (impulse, rng.normal(size=(SIDE, SIDE)))
    )
    return smooth.ravel() / np.linalg.norm(kernel)


def rows_of(ranking, metric):
    return ranking.table[ranking.table["metric"] == metric].set_index("name")


def test_values_are_the_scores_and_a_method_without_sd_has_only_errors():
    rng = np.random.default_rng(0)
    truth = field(rng, 2)
    predictions = {
        "bare": Prediction(field(rng, 2)),
        "wide": Prediction(ZERO, 3 * ONE),
        "true": Prediction(ZERO, ONE),
    }
    ranking = bootstrap.rank(GRID, truth, predictions)
    for row in ranking.table.itertuples():
        prediction = predictions[row.name]
        assert row.value == pytest.approx(score(truth, prediction.mean, prediction.sd)[row.metric])
    assert set(ranking.table.query("name == 'bare'")["metric"]) == {"mae", "rmse"}
    assert rows_of(ranking, "mae")["rank"].to_dict() == {"wide": 1, "true": 1, "bare": 3}
    assert rows_of(ranking, "mae")["leads"].to_dict() == pytest.approx(
        {"wide": 0.5, "true": 0.5, "bare": 0}, abs=0.01
    )
    assert list(rows_of(ranking, "cvg").index) == ["true", "wide"]


def test_intervals_cover_under_dependence_where_resampling_sites_does_not():
    rng = np.random.default_rng(1)
    held = {"score": [], "difference": [], "sites": []}
    for _ in range(100):
        predictions = {"a": Prediction(field(rng, 1.5)), "b": Prediction(2 * field(rng, 1.5))}
        rows = rows_of(bootstrap.rank(GRID, ZERO, predictions, draws=400), "mae")
        expected = np.sqrt(2 / np.pi)
        held["score"].append(rows.at["a", "lower"] < expected < rows.at["a", "upper"])
        held["difference"].append(rows.at["b", "behind_lower"] < expected < rows.at["b", "behind_upper"])
        misses = np.abs(predictions["a"].mean)
        held["sites"].append(abs(misses.mean() - expected) < 1.96 * misses.std() / SIDE)
    assert 0.88 <= np.mean(held["score"]) < 1
    assert 0.88 <= np.mean(held["difference"]) < 1
    assert np.mean(held["sites"]) < 0.6


def test_pairing_separates_methods_whose_own_intervals_overlap():
    error = field(np.random.default_rng(2), 2)
    rows = rows_of(
        bootstrap.rank(GRID, ZERO, {"b": Prediction(1.02 * error), "a": Prediction(error)}), "rmse"
    )
    assert rows.at["b", "lower"] < rows.at["a", "upper"]
    assert rows.at["b", "behind_lower"] > 0
    assert rows.at["a", "leads"] == 1


def test_the_interval_of_a_ratio_is_paired_and_covers_under_dependence():
    rng = np.random.default_rng(5)
    loss = np.abs(field(rng, 2))
    assert bootstrap.ratio(GRID, 1.02 * loss, loss) == pytest.approx((1.02, 1.02, 1.02))
    found = [
        bootstrap.ratio(GRID, 2 * np.abs(field(rng, 1.5)), np.abs(field(rng, 1.5)), draws=400)
        for _ in range(100)
    ]
    assert 0.88 <= np.mean([lower < 2 < upper for _, lower, upper in found]) < 1


def test_blocks_grow_with_the_dependence():
    rng = np.random.default_rng(3)
    fine, coarse = (np.abs([field(rng, width) for _ in range(200)]) for width in (0, 3))
    assert bootstrap.choose_block_side(GRID, fine) < bootstrap.choose_block_side(GRID, coarse)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(2, 200), st.sampled_from([2.0**-20, 2.0**20]), st.integers(0, 99))
def test_units_and_row_order_do_not_matter(count, scale, seed):
    rng = np.random.default_rng(seed)
    coords, (truth, a, b) = rng.uniform(size=(count, 2)), rng.normal(size=(3, count))
    order = rng.permutation(count)
    plain = bootstrap.rank(coords, truth, {"a": Prediction(a), "b": Prediction(b)}, draws=50)
    moved = {"a": Prediction(a[order]), "b": Prediction(b[order])}
    other = bootstrap.rank(scale * coords[order], truth[order], moved, draws=50)
    assert other.blocks == plain.blocks
    np.testing.assert_allclose(other.table.iloc[:, 2:], plain.table.iloc[:, 2:], atol=1e-12)
    np.testing.assert_allclose(plain.table.groupby("metric")["leads"].sum(), 1)


@pytest.mark.parametrize(
    ("coords", "predictions", "side", "cause"),
    [
        (GRID, {}, None, "no predictions"),
        (GRID, {"short": Prediction(ZERO[1:])}, None, "'short' does not give"),
        (GRID, {"gaps": Prediction(ZERO, np.nan * ONE)}, None, "'gaps' does not give"),
        (GRID, {"a": Prediction(ONE)}, -1, "positive"),
        (0 * GRID, {"a": Prediction(ONE)}, None, "one block"),
        (np.nan * GRID, {"a": Prediction(ONE)}, None, "lacks its value or a coordinate"),
    ],
)
def test_bad_input_is_named(coords, predictions, side, cause):
    with pytest.raises(InputError, match=cause):
        bootstrap.rank(coords, ZERO, predictions, block_side=side)


def test_calibration_tells_honest_intervals_from_narrow_ones():
    truth = field(np.random.default_rng(4), 0)
    predictions = {
        "narrow": Prediction(ZERO, ONE / 2),
        "true": Prediction(ZERO, ONE),
        "bare": Prediction(ZERO),
    }
    curves = calibration.coverage(truth, predictions)
    assert curves.query("name == 'narrow' and level == 0.95")["coverage"].item() == pytest.approx(
        0.673, abs=0.03
    )
    distances = calibration.miscalibration(curves)
    assert list(distances.index) == ["true", "narrow"]
    assert distances["true"] < 0.02
