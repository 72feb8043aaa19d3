import dense
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import krigbench
from krigbench import InputError, KrigbenchWarning, UnsuitableDataError, memory
from krigbench.data.example import example_field
from krigbench.methods.partition import frame, method
from krigbench.numerics.estimation import dense_fit

pytestmark = pytest.mark.xdist_group("partition")

FIELD = example_field((18, 12), nugget=0.5, seed=3)
FIXED = {"variance": 3.0, "range": 0.25, "nugget": 0.4}
LAYOUT = {"blocks": (3, 2), "basis": (2, 2), "basis_radius": 0.6, "trend": "linear"}


def fit(field=FIELD, **settings):
    return krigbench.method("partition", **settings).fit(field.coords, field.values)


def plain_model(coords, sites, variance, range, nugget):
    """Covariance, cross-covariance and both designs under LAYOUT."""
    points, count = np.vstack([coords, sites]), len(coords)
    corner, sides = coords.min(axis=0), np.ptp(coords, axis=0)
    cells = np.clip(np.floor((points - corner) / sides * [3, 2]), 0, [2, 1])
    field = variance * np.exp(-cdist(points, points) / range) * (cdist(cells, cells) == 0)
    centres = corner + sides * np.array([[0.25, 0.25], [0.25, 0.75], [0.75, 0.25], [0.75, 0.75]])
    bisquares = np.maximum(1 - (cdist(points, centres) / 0.6) ** 2, 0) ** 2
    design = np.column_stack([np.ones(len(points)), points, bisquares])
    return (
        field[:count, :count] + nugget * np.eye(count),
        field[:count, count:],
        design[:count],
        design[count:],
    )


@pytest.mark.parametrize("kept_bytes", [0, 1e9])
def test_matches_the_dense_form_with_an_empty_block_and_sites_outside(kept_bytes, monkeypatch):
    monkeypatch.setattr(method, "KEPT_BYTES", kept_bytes)
    kept = (FIELD.coords[:, 0] > 0.34) | (FIELD.coords[:, 1] > 0.33)
    coords, values = FIELD.coords[kept], FIELD.values[kept]
    sites = np.random.default_rng(0).uniform(-0.2, 1.2, (80, 2))
    model = krigbench.method("partition", **LAYOUT, **FIXED).fit(coords, values)
    own, cross, design, site_design = plain_model(coords, sites, **FIXED)
    mean, variance = dense.universal_kriging(own, cross, 3, design, site_design, values)
    prediction, found = model.predict(sites), model.parameters
    assert found["blocks"] == 5
    np.testing.assert_allclose(prediction.mean, mean)
    np.testing.assert_allclose(prediction.sd**2, variance + 0.4)
    assert found["log_likelihood"] == pytest.approx(dense.log_likelihood(own, design, values))
    coefficients = [*found["coefficients"].values(), *found["basis_coefficients"]]
    np.testing.assert_allclose(coefficients, dense.gls(own, design, values))


@pytest.mark.filterwarnings("ignore:.*range of the data")
@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.integers(0, 99),
    st.sampled_from([0.0, 0.4]),
    st.floats(0.02, 30),
    st.integers(17, 21),
    st.integers(11, 14),
)
def test_blocks_of_a_grid_match_the_dense_form_through_their_frame(seed, nugget, range_, across, up):
    rng = np.random.default_rng(seed)
    cells = np.indices((across, up)).reshape(2, -1).T
    # No cell lies on a border between blocks. One block is whole, and one mostly gap.
    cells = cells[(cells[:, 0] < 3 * (across // 3)) & (cells[:, 1] < 2 * (up // 2))]
    places, last = cells * [0.05, 0.07], cells.max(axis=0)
    share = np.where((cells > last * [0.67, 0.5]).all(axis=1), 0.2, 0.9)
    seen = (
        (rng.random(len(cells)) < share)
        | (cells < last * [0.34, 0.5]).all(axis=1)
        | (cells == last).all(axis=1)
    )
    coords, values = places[seen], rng.normal(size=seen.sum())
    sites = np.vstack([places, rng.uniform(-0.2, 1.2, (20, 2))])
    fixed = {"variance": 3.0, "range": range_, "nugget": nugget}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frame, "FRAMED_ABOVE", 0)
        model = krigbench.method("partition", **LAYOUT, **fixed).fit(coords, values)
    assert 0 < len(model._cells) < 6
    own, cross, design, site_design = plain_model(coords, sites, **fixed)
    mean, variance = dense.universal_kriging(own, cross, 3, design, site_design, values)
    prediction = model.predict(sites)
    np.testing.assert_allclose([prediction.mean, prediction.latent_sd**2], [mean, variance], atol=1e-7)
    assert model.parameters["log_likelihood"] == pytest.approx(dense.log_likelihood(own, design, values))


def test_replicates_and_points_off_the_grid_get_no_frame(monkeypatch):
    monkeypatch.setattr(frame, "FRAMED_ABOVE", 0)
    cells = np.indices((8, 6)).reshape(2, -1).T.astype(float)
    nudged = cells + 1e-4 * (np.arange(48) == 20)[:, None]
    for points, framed in (cells, True), (np.vstack([cells, cells[:1]]), False), (nudged, False):
        assert (frame.Frame.of({0: points}, lambda at: np.zeros(len(at), int)) is not None) == framed


def test_without_trend_uncertainty_the_variance_is_that_of_simple_kriging():
    own, cross, *_ = plain_model(FIELD.coords, FIELD.sites, **FIXED)
    prediction = fit(**LAYOUT, **FIXED, trend_uncertainty=False).predict(FIELD.sites)
    np.testing.assert_allclose(prediction.latent_sd**2, 3 - (cross * np.linalg.solve(own, cross)).sum(axis=0))


def test_estimates_maximise_the_joint_likelihood():
    def loss(logs):
        own, _, design, _ = plain_model(FIELD.coords, FIELD.sites[:0], *np.exp(logs))
        return -dense.log_likelihood(own, design, FIELD.values)

    found = fit(**LAYOUT).parameters
    start = np.log([found[name] for name in FIXED])
    assert loss(start) - minimize(loss, start).fun < 1e-3


def test_large_blocks_reach_the_same_maximum_through_the_guide(monkeypatch):
    field = example_field((44, 30), hidden=0.05, nugget=0.4)
    guided = fit(field, blocks=(2, 1)).parameters
    monkeypatch.setattr(dense_fit, "GUIDED_ABOVE", np.inf)
    plain = fit(field, blocks=(2, 1)).parameters
    assert guided["log_likelihood"] == pytest.approx(plain["log_likelihood"], abs=0.02)
    assert guided["dense_evaluations"] <= 4 < plain["dense_evaluations"]


def test_one_block_is_exact_kriging():
    exact = krigbench.method("exact").fit(FIELD.coords, FIELD.values).predict(FIELD.sites)
    prediction = fit().predict(FIELD.sites)
    np.testing.assert_allclose([prediction.mean, prediction.sd], [exact.mean, exact.sd], atol=1e-4)


@pytest.mark.parametrize(("bounds", "share"), [((0.3, 0.3), 0.3), ((0.6, 1), 0.6), ((0, 0.01), 0.01)])
def test_the_nugget_share_is_bounded_or_fixed(bounds, share):
    found = fit(nugget_share=bounds).parameters
    assert found["nugget"] / (found["nugget"] + found["variance"]) == pytest.approx(share)


@given(st.integers(0, 99), st.integers(10, 60))
def test_default_blocks_are_small_enough_and_the_same_in_other_units(seed, most):
    rng = np.random.default_rng(seed)
    cells = rng.permutation(np.indices((20, 9)).reshape(2, -1).T).astype(float)
    values, labels = rng.normal(size=120), []
    for points in cells, cells * 1234.56 + 4e6:
        model = krigbench.method("partition", block_size=most, **FIXED).fit(points[:120], values)
        assert most / 2.5 < model.parameters["largest_block"] <= most
        labels.append(model.block_of(points))
    np.testing.assert_array_equal(*labels)


def test_a_bisquare_that_covers_no_data_is_dropped():
    kept = np.abs(FIELD.coords[:, 0] - 0.5) > 0.2
    model = krigbench.method("partition", basis=(3, 1), basis_radius=0.19, **FIXED)
    with pytest.warns(KrigbenchWarning, match="dropped 'bisquare 1'"):
        model.fit(FIELD.coords[kept], FIELD.values[kept])
    assert model.parameters["basis_coefficients"][1] == 0


@pytest.mark.filterwarnings("ignore::krigbench.KrigbenchWarning")
def test_refusals(monkeypatch):
    with pytest.raises(InputError, match="not both"):
        fit(nugget=1, nugget_share=(0, 1))
    with pytest.raises(InputError, match="lower, upper"):
        fit(nugget_share=(0.5, 0.2))
    with pytest.raises(UnsuitableDataError, match="smaller basis"):
        fit(basis=(20, 20))
    monkeypatch.setattr(memory, "machine_bytes", lambda: 1e5)
    with pytest.raises(UnsuitableDataError, match="more blocks"):
        fit(blocks=(1, 1))
