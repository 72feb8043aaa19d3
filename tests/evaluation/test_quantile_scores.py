import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from krigbench.data import files
from krigbench.evaluation import bootstrap, calibration, scores
from krigbench.evaluation.pooling import pooled
from krigbench.evaluation.scoring import score_run
from krigbench.prediction import LognormalPrediction, Part, Prediction, taken_back
from krigbench.studies.schema import Scoring
from krigbench.transforms import Power

COUNT = 600
ONE = np.ones(COUNT)
SKEWED = LognormalPrediction.of(Prediction(0 * ONE, 1.5 * ONE, ONE))
# The quantiles of `SKEWED` at even levels, so that its intervals hold exactly as often as they claim.
TRUTH = np.exp(1.5 * norm.ppf((np.random.default_rng(0).permutation(COUNT) + 0.5) / COUNT))


@given(st.floats(-12, 12), st.floats(0, 5))
def test_the_quadrature_gives_the_crps_of_a_normal(error, sd):
    error, sd = np.array([error]), np.array([sd])
    found = scores.quantile_crps(error, Prediction(np.zeros(1), sd))
    assert found == pytest.approx(scores.crps(error, sd), rel=1e-7, abs=1e-12)


@given(st.floats(-9, 9), st.floats(0.01, 3))
def test_the_quadrature_gives_the_crps_of_a_lognormal(z, sd):
    truth, mean = np.exp(sd * z), np.exp(sd**2 / 2)
    closed = truth * (2 * norm.cdf(z) - 1) - 2 * mean * (norm.cdf(z - sd) - norm.cdf(-sd / 2**0.5))
    prediction = LognormalPrediction.of(Prediction(np.zeros(1), np.array([sd])))
    assert scores.losses(np.array([truth]), prediction)["crps"] == pytest.approx(closed, rel=1e-6)


@pytest.mark.parametrize("truth", [-1.0, 0.0, 0.3, 2.0, 30.0])
def test_a_blend_with_a_heap_of_zeros_has_the_crps_that_its_probabilities_define(truth):
    blend = taken_back(
        Part(np.array([0.6]), Power(0.5), Prediction(np.array([0.4]), np.ones(1))),
        Part(np.array([0.4]), Power(1.0), Prediction(np.array([0.5]), np.ones(1))),
    )
    edge = max(truth, 0)
    below = quad(lambda x: (1 - blend.exceedance(x)[0]) ** 2, 0, edge, epsabs=1e-4)[0]
    above = quad(lambda x: blend.exceedance(x)[0] ** 2, edge, 40, epsabs=1e-4)[0]
    found = scores.losses(np.array([truth]), blend)
    assert found["crps"] == pytest.approx(below + above + edge - truth, rel=2e-3)
    assert found["cvg"] == (0 <= truth <= 2)


def test_a_skewed_prediction_is_judged_by_its_own_intervals():
    predictions = {"own": SKEWED, "normal": Prediction(SKEWED.mean, SKEWED.sd)}
    distances = calibration.miscalibration(calibration.coverage(TRUTH, predictions))
    assert distances["own"] < 1e-3
    assert distances["normal"] > 0.2
    limits = {level: np.exp(1.5 * norm.ppf(level)) for level in (0.025, 0.975)}
    pinball = sum((TRUTH - limit) * (level - (limit > TRUTH)) for level, limit in limits.items())
    own = scores.score_prediction(TRUTH, SKEWED)
    assert (own["int"], own["cvg"]) == pytest.approx((40 * pinball.mean(), 0.95))
    table = bootstrap.rank(np.random.default_rng(1).random((COUNT, 2)), TRUTH, predictions, draws=50).table
    assert table.query("name == 'own'").set_index("metric")["value"].to_dict() == pytest.approx(own)


def test_pooled_folds_keep_their_own_distributions():
    with_limits = Prediction.from_interval(-ONE, -2 * ONE, 5 * ONE)
    folds = [SKEWED, with_limits, taken_back(Part(ONE, Power(0.5), Prediction(ONE, ONE)))]
    whole, truth = pooled(folds), np.tile(TRUTH, 3)
    for metric, loss in scores.losses(truth, whole).items():
        assert loss == pytest.approx(np.concatenate([scores.losses(TRUTH, fold)[metric] for fold in folds]))
    chosen = np.array([1500, 3, 700, 4])
    assert whole.rows(chosen).quantile([0.1, 0.9]) == pytest.approx(whole.quantile([0.1, 0.9])[:, chosen])
    assert whole.exceedance(whole.quantile(0.9)) == pytest.approx(0.1)
    assert pooled([SKEWED, Prediction(ONE)]).sd is None


def test_a_stored_run_is_scored_as_it_is_unless_a_rule_changes_its_spread(tmp_path):
    files.write_table(tmp_path / "sites.parquet", {"x": ONE, "y": ONE})
    files.write_table(tmp_path / "truth.parquet", {"value": TRUTH[:500]})
    files.write_predictions(tmp_path / "fit", SKEWED)
    spent = dict.fromkeys(["fit_seconds", "predict_seconds", "cpu_seconds", "threads", "peak_mb"], 1)
    files.write_record(tmp_path / "record", spent)
    paths = [tmp_path / name for name in ("", "fit", "fit", "record")]
    assert score_run(*paths, Scoring(sd_factor={"int": 2}), ["crps", "int"]) == pytest.approx(
        {
            "crps": scores.losses(TRUTH, SKEWED)["crps"][:500].mean(),
            "int": scores.score(TRUTH[:500], SKEWED.mean[:500], 2 * SKEWED.sd[:500])["int"],
        }
    )
