import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from krigbench import Prediction
from krigbench.data import files
from krigbench.data.simulate import grid_coords
from krigbench.evaluation import scores
from krigbench.evaluation.scoring import score_run
from krigbench.papers.heaton.distance_classes import distance_classes
from krigbench.studies.schema import Scoring

errors, spreads = st.floats(-5, 5), st.floats(0.2, 5)


@given(errors, spreads)
def test_crps_is_the_integral_that_defines_it(error, sd):
    below = quad(lambda x: norm.cdf(x / sd) ** 2, -60, error, points=[min(0, error)])[0]
    above = quad(lambda x: norm.sf(x / sd) ** 2, error, 60, points=[max(0, error)])[0]
    assert scores.crps(np.array(error), np.array(sd)) == pytest.approx(below + above, abs=1e-6)


@given(errors, spreads)
def test_the_interval_score_is_a_sum_of_two_quantile_losses(error, sd):
    losses = [(error - (q := norm.ppf(p, scale=sd))) * (p - (error < q)) for p in (0.025, 0.975)]
    assert scores.interval_score(np.array(error), np.array(sd)) == pytest.approx(40 * sum(losses))


def test_scores_with_no_spread():
    truth, mean = np.array([1.0, 5.0]), np.array([1.0, 1.0])
    assert scores.score(truth, mean, np.zeros(2)) == pytest.approx(
        {"mae": 2, "rmse": 8**0.5, "crps": 2, "int": 80, "cvg": 0.5}
    )
    assert np.isnan([scores.score(truth, mean, None)[metric] for metric in ("crps", "int", "cvg")]).all()


def test_only_the_proper_pmcc_favours_the_true_variance():
    error = np.random.default_rng(0).normal(0, 2, 5000)
    for rule, favoured in ((scores.pmcc_proper, 2), (scores.pmcc, 50)):
        assert min([1, 2, 4, 50], key=lambda sd: rule(error, sd).mean()) == favoured


def test_distance_classes_are_closed_on_the_right():
    sites = np.column_stack([[1, 2, 2.5, 3, 6], np.zeros(5)])
    assert distance_classes(np.zeros((1, 2)), sites)[0].tolist() == [0, 0, 1, 1, 4]


def test_a_run_is_scored_on_the_columns_that_it_names(tmp_path):
    cells = grid_coords((3, 3), (0, 0), (1, 1))
    x, y = np.vstack([[[0.3, 0.3], [0.7, 0.1]], cells]).T
    files.write_table(tmp_path / "sites.parquet", {"x": x, "y": y})
    files.write_table(tmp_path / "truth.parquet", {"value": [3.0, -3.0]})
    files.write_predictions(tmp_path / "spread", Prediction(np.full(11, 99.0), np.ones(11), np.full(11, 0.5)))
    files.write_predictions(tmp_path / "mean", Prediction(np.r_[0, 0, 2 * cells[:, 0]]))
    spent = {"fit_seconds": 20, "predict_seconds": 10, "cpu_seconds": 60, "threads": 2, "peak_mb": 7}
    files.write_record(tmp_path / "record", spent)
    scoring = Scoring(score_sd={"pmcc": "latent_sd"}, sd_factor={"cvg": 2})
    expected = {
        "rste": 3,
        "cvg": 1,
        "pmcc": 36 + np.log(4),
        "pmcc_proper": 9,
        "semivariogram": 1,
        "minutes": 0.5,
    }
    paths = [tmp_path / name for name in ("", "spread", "mean", "record")]
    assert score_run(*paths, scoring, expected) == pytest.approx(expected)
    assert score_run(tmp_path, paths[2], paths[2], paths[3], scoring, ["pmcc"]) == {"pmcc": None}
