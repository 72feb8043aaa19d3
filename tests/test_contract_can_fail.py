"""Methods that are wrong on purpose, each of which one of the contract's tests must catch."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.spatial import KDTree

import krigbench
from krigbench import features
from krigbench.contract_tests import checks
from krigbench.errors import warn
from krigbench.methods.spde import unresolved
from krigbench.registry import method_class

pytestmark = [
    pytest.mark.xdist_group("rbk"),
    pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning"),
]

wide_gap = checks.test_a_wide_gap_is_filled_about_as_well_as_by_the_mean_or_with_a_warning


def spoil(monkeypatch, change):
    """Pass the predictions of `rbk`, the quickest method, through `change(prediction, distance to data)`."""
    honest = method_class("rbk")._predict

    def predict(self, sites):
        return change(honest(self, sites), KDTree(self.data.points).query(sites.points)[0])

    monkeypatch.setattr(method_class("rbk"), "_predict", predict)


def silence(monkeypatch):
    for name in "warn_if_elsewhere", "warn_if_far_from_data", "warn_if_too_vague":
        monkeypatch.setattr(features, name, lambda *_, **__: None)


@pytest.mark.parametrize("pattern", checks.COVERAGE)
@pytest.mark.parametrize("factor", [0.6, 1.45])
def test_intervals_of_the_wrong_width_are_caught(monkeypatch, pattern, factor):
    spoil(monkeypatch, lambda found, _: replace(found, sd=factor * found.sd))
    with pytest.raises(AssertionError):
        checks.assert_accurate_and_calibrated("rbk", pattern)


def test_predictions_that_are_only_the_mean_are_caught(monkeypatch):
    spoil(monkeypatch, lambda found, _: krigbench.Prediction(np.full_like(found.mean, found.mean.mean())))
    with pytest.raises(AssertionError):
        checks.assert_accurate_and_calibrated("rbk", "clustered")


def test_wild_extrapolation_passes_only_with_a_warning_about_it(monkeypatch):
    def wild(found, distance):
        warn("something that is said of every prediction")
        return replace(found, mean=found.mean + 100 * distance)

    spoil(monkeypatch, wild)
    wide_gap("rbk")
    silence(monkeypatch)
    with pytest.raises(AssertionError):
        wide_gap("rbk")


def test_the_papers_frk_passes_the_gap_only_by_the_shared_warning(monkeypatch):
    monkeypatch.setattr(krigbench, "method", partial(krigbench.method, bounded=False))
    wide_gap("frk")
    silence(monkeypatch)
    with pytest.raises(AssertionError):
        wide_gap("frk")


@pytest.mark.parametrize("name", ["frk", "rbk"])
def test_the_bounded_methods_need_no_warning_in_the_gap(monkeypatch, name):
    silence(monkeypatch)
    wide_gap(name)


def test_an_spde_that_counts_the_roughness_in_its_nugget_again_is_caught(monkeypatch):
    monkeypatch.setattr(unresolved, "markov_semivariance", lambda scaled: -np.expm1(-scaled))
    with pytest.raises(AssertionError):
        checks.assert_accurate_and_calibrated("spde", "scattered")
