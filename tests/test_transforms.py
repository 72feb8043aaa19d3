"""Transforms, and the quantiles and exceedances of what comes back from them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import krigbench
from krigbench import InputError, KrigbenchWarning, Prediction
from krigbench.data import files
from krigbench.data.example import example_field
from krigbench.prediction import LognormalPrediction, Part, TransformedPrediction
from krigbench.transforms import LOG, POWERS, Power

FIELD = example_field((20, 14), mean=0.0, variance=1.0)
VALUES = np.array([0.0, 0.3, 2.0, 9.0])
quick = settings(max_examples=25, deadline=None, derandomize=True)


def part(power, weight=1.0, width=0.3):
    transform = Power.suiting(VALUES, power)
    mean, sd = transform(VALUES), np.full(4, width * np.ptp(transform(VALUES)))
    return Part(np.full(4, weight), transform, Prediction(mean, sd, sd / 2))


@quick
@given(st.sampled_from(POWERS), st.floats(1e-6, 1e6))
def test_a_power_rises_and_comes_back_also_above_the_data(power, unit):
    transform, values = Power.suiting(unit * VALUES, power), unit * np.r_[VALUES, 20, 1000]
    assert (np.diff(transform(values)) > 0).all()
    np.testing.assert_allclose(transform.back(transform(values)), values, rtol=1e-9)
    assert transform.back(transform(values[:1]) - 5) == 0


@quick
@given(st.sampled_from(POWERS), st.sampled_from(POWERS), st.floats(0.01, 0.99))
def test_exceedance_undoes_the_quantile(first, second, level):
    prediction = TransformedPrediction.of(part(first, 0.3), part(second, 0.7))
    found = prediction.exceedance(quantile := prediction.quantile(level))
    np.testing.assert_allclose(found[quantile > 0], 1 - level, atol=1e-9)
    assert (found <= 1 - level + 1e-9).all() and (prediction.exceedance(-1) == 1).all()


@pytest.mark.parametrize("power", [1, 0.5, 0, -1])
def test_moments_agree_with_integration(power):
    prediction = TransformedPrediction.of(own := part(power))
    scores = np.linspace(-9, 9, 601)
    density = stats.norm.pdf(scores)
    for site in range(4):
        mean, sd = own.scaled.mean[site], own.scaled.sd[site]
        values = own.transform.back(mean + sd * (scores[:, None] / 2 + scores * 0.75**0.5))
        field = integrate.trapezoid(values * density, scores)
        first, second, of_field = (
            integrate.trapezoid(each * density, scores)
            for each in (field, integrate.trapezoid(values**2 * density, scores), field**2)
        )
        expected = first, np.sqrt(second - first**2), np.sqrt(of_field - first**2)
        found = prediction.mean[site], prediction.sd[site], prediction.latent_sd[site]
        np.testing.assert_allclose(found, expected, atol=0.01 * expected[1])


def test_normal_and_lognormal_predictions_have_their_textbook_tails():
    normal = Prediction(np.array([0.0, 1.0]), np.array([1.0, 0.5]), np.array([0.6, 0.3]))
    laws = stats.norm(normal.mean, normal.sd), stats.lognorm(normal.sd, scale=np.exp(normal.mean))
    for prediction, law in zip((normal, LognormalPrediction.of(normal)), laws, strict=True):
        np.testing.assert_allclose(prediction.quantile([0.1, 0.8]), law.ppf([[0.1], [0.8]]))
        for threshold in -1, 0, 1.5, [0.5, 3]:
            np.testing.assert_allclose(prediction.exceedance(threshold), law.sf(threshold))
    by_nodes = TransformedPrediction.of(Part(np.ones(2), LOG, normal))
    np.testing.assert_allclose(by_nodes.latent_sd, prediction.latent_sd, rtol=1e-5)


def test_a_known_value_is_above_a_threshold_or_not():
    known = Prediction(np.array([1.0, 2.0, 3.0]), np.zeros(3))
    assert known.exceedance(2).tolist() == [0, 0, 1]


def test_bad_levels_and_thresholds_are_named():
    normal = Prediction(np.zeros(3), np.ones(3))
    with pytest.raises(InputError, match="between 0 and 1"):
        normal.quantile([0.5, 90])
    with pytest.raises(InputError, match="one for each of 3 sites"):
        normal.exceedance([1, 2])
    with pytest.raises(InputError, match="no standard deviation"):
        Prediction(np.zeros(3)).exceedance(1)


def test_a_stored_prediction_keeps_its_whole_distribution(tmp_path):
    for whole in TransformedPrediction.of(part(1, 0.4), part(0, 0.6)), LognormalPrediction.of(part(0).scaled):
        files.write_predictions(tmp_path / "p.parquet", whole)
        stored = files.read_predictions(tmp_path / "p.parquet", 4)
        np.testing.assert_allclose(
            stored.rows([3, 1]).quantile([0.1, 0.9]), whole.quantile([0.1, 0.9])[:, [3, 1]]
        )
        np.testing.assert_array_equal(stored.sd, whole.sd)


def test_the_square_root_is_kriging_of_square_roots():
    roots = np.maximum(FIELD.values + 1, 0)
    plain = krigbench.method("exact").fit(FIELD.coords, roots).predict(FIELD.sites)
    found = krigbench.method("exact", transform="sqrt").fit(FIELD.coords, roots**2).predict(FIELD.sites)
    np.testing.assert_allclose(found.interval(), np.maximum(plain.interval(), 0) ** 2, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "power"), [(np.exp, 0), (lambda z: (z + 3.5) ** 2, 0.5), (lambda z: z + 5, 1)]
)
def test_boxcox_finds_the_power_that_makes_the_values_normal(shape, power):
    values = shape(stats.norm.ppf(stats.rankdata(FIELD.values) / (len(FIELD.values) + 1)))
    assert krigbench.method("edw", transform="boxcox").fit(FIELD.coords, values).transform.power == power


def test_no_advice_on_zeros_would_bias_the_data():
    dry = np.maximum(FIELD.values, 0)
    with pytest.raises(InputError, match="use transform='boxcox', which takes zeros"):
        krigbench.method("edw", transform="log").fit(FIELD.coords, dry)
    with pytest.warns(KrigbenchWarning, match="a floor stands for zero; use transform='boxcox'"):
        krigbench.method("edw", transform="log").fit(FIELD.coords, dry + 1e-6)
    with pytest.raises(InputError, match=r"not negative.*transform='none'"):
        krigbench.method("edw", transform="sqrt").fit(FIELD.coords, FIELD.values)
