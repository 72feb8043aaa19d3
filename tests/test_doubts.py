"""The warnings that every method shares, on a method of the user's own."""

import numpy as np
import pytest

import krigbench
from krigbench import KrigbenchWarning, Method, Prediction, Settings
from krigbench.data.example import example_field
from krigbench.doubts import warn_if_last_candidate, warn_if_piled_on_bound

pytestmark = pytest.mark.filterwarnings("error::krigbench.KrigbenchWarning")

RNG = np.random.default_rng(0)
COORDS, UNIT = RNG.random((200, 2)), np.r_[0, 1, RNG.random(198)]


class Offset(Method[Settings]):
    """The trend, plus whatever the test says."""

    title, offset, sd = "Offset", 0.0, 0.1

    def _fit(self, data):
        return {}

    def _predict(self, sites):
        return Prediction(
            sites.design @ self.data.ols_coefficients + self.offset, np.full(len(sites), self.sd)
        )


def predict(values, site=(0.5, 0.5), covariates=(None, None), offset=0.0, sd=0.1, **settings):
    model = Offset(**settings).fit(COORDS, values, covariates[0])
    model.offset, model.sd = offset, sd
    model.predict([site], covariates[1])
    return model


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_mean_may_pass_the_range_by_half_its_width(sign, unit):
    values = unit * (100 + UNIT)
    predict(values, offset=0.9 * sign * unit, sd=0)
    with pytest.warns(KrigbenchWarning, match="1 of 1 predictions .* far outside .* gap") as caught:
        model = predict(values, offset=1.1 * sign * unit, sd=0)
    assert model.warnings == [str(caught[0].message)]


def test_a_trend_may_go_further_and_is_named_when_it_goes_too_far():
    values = 10 * COORDS[:, 0] + UNIT
    predict(values, (2.5, 0.5), trend="linear")
    with pytest.warns(KrigbenchWarning, match="the trend takes them there"):
        predict(values, (3.7, 0.5), trend="linear")
    with pytest.warns(KrigbenchWarning, match="gap"):
        predict(values, (1.2, 0.5), offset=8, trend="linear")


def test_a_missing_code_among_the_covariates_of_the_sites_is_noticed():
    height = RNG.random(200)
    predict(10 * height + UNIT, covariates=(height, [2.0]))
    for given, cause in (-9999.0, "holds -9999, which looks like a code"), (40.0, "outside its fitted range"):
        with pytest.warns(KrigbenchWarning) as caught:
            predict(10 * height + UNIT, covariates=(height, [given]))
        assert cause in str(caught[0].message) and "the trend takes them there" in str(caught[-1].message)


def test_sites_far_from_all_the_data_are_noticed():
    with pytest.warns(KrigbenchWarning, match="1 of 1 sites lie far from all the data"):
        predict(UNIT, (4.5, 0.5))


def test_logarithms_are_judged_and_reported_in_the_units_of_the_data():
    values = 1000**UNIT
    predict(values, offset=3.5, transform="log")
    for wrong in {"offset": 4.5}, {"sd": 3.0}, {"offset": -8}:
        with pytest.warns(KrigbenchWarning, match=r"range of the data \(1 to 1000\)"):
            predict(values, transform="log", **wrong)


def test_intervals_twice_as_wide_as_the_range_draw_a_warning():
    predict(UNIT, sd=0.5)
    with pytest.warns(KrigbenchWarning, match="far wider than the range"):
        predict(UNIT, sd=0.55)


def test_bounds_of_zero_and_infinity_are_none():
    for value in 0.0, 1e-300, 1e300:
        krigbench.warn_if_on_bound("nugget", value, (0, np.inf))
    with pytest.warns(KrigbenchWarning, match=r"range is on its upper bound \(2\)"):
        krigbench.warn_if_on_bound("range", 1.99, (1, 2))


def test_a_posterior_is_on_a_bound_only_if_it_rises_to_it():
    warn_if_piled_on_bound("range", np.exp(RNG.uniform(0, 1, 2000)), (1, np.e))
    with pytest.warns(KrigbenchWarning, match="lower bound"):
        warn_if_piled_on_bound("range", np.exp(RNG.exponential(0.2, 2000)), (1, 1000))


def test_an_end_of_three_candidates_is_a_bound():
    warn_if_last_candidate("range", 2, [1, 2])
    warn_if_last_candidate("range", 2, [3, 1, 2])
    with pytest.warns(KrigbenchWarning, match="upper bound"):
        warn_if_last_candidate("range", 3, [3, 1, 2])


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        pytest.param(*case, marks=pytest.mark.xdist_group(case[0]))
        for case in [
            ("frk", {}, "resolution's range / spacing is on its lower"),
            ("rbk", {"bandwidth": [0.6, 0.7, 0.8]}, "bandwidth is on its upper"),
            ("partition", {"nugget_share": (0.6, 1)}, "nugget / variance is on its lower"),
            ("metakriging", {"range_bounds": (0.005, 0.03)}, "range is on its upper"),
            ("predictive_process", {"range_bounds": (5, 50)}, "range is on its lower"),
            ("nngp_response", {"range_bounds": (0.005, 0.03)}, "range is on its upper"),
            ("nngp", {"range": [0.01, 0.02, 0.03]}, "range is on its upper"),
            ("nngp", {"nugget_ratio": [2, 4, 8]}, "nugget_ratio is on its lower"),
            ("tapering", {"neighbors": 20}, "intervals are too wide"),
            ("periodic_embedding", {"max_filter_range": 0.3}, "filter_range is on its upper"),
        ]
    ],
)
def test_methods_report_the_limits_that_they_meet(name, settings, message):
    field = example_field((20, 14), range=0.3)
    with pytest.warns(KrigbenchWarning) as caught:
        krigbench.method(name, **settings).fit(field.coords, field.values)
    assert any(message in str(each.message) for each in caught)
