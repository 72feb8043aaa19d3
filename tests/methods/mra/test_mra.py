import numpy as np
import pytest
from fitted import assert_is_kriging, assert_is_maximum, fitter
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import krigbench
from krigbench import UnsuitableDataError, memory
from krigbench.data.example import example_field
from krigbench.methods.mra import method as module

pytestmark = pytest.mark.xdist_group("mra")

FIELD = example_field((18, 13), hidden=0.35, nugget=0.4, seed=3)
SITES = np.vstack([FIELD.sites, FIELD.coords[:3], [[-0.3, 0.2], [1.4, 2.0]]])
FIXED = {"variance": 3.0, "range": 0.3, "nugget": 0.2}
TREE = {"levels": 4, "knots_per_side": 2}


fit = fitter("mra", FIELD)


def plain_correlation(root, points, range_):
    """Katzfuss (2017, Section 2): keep each region's predictive process, and cut the rest between halves."""
    regions = list(root.walk())
    everything = np.vstack([points, *(region.knots for region in regions)])
    ends = len(points) + np.cumsum([len(region.knots) for region in regions])
    rest = np.exp(-cdist(everything, everything) / range_)
    total = np.zeros((len(points), len(points)))

    def visit(region, rest, inside):
        pairs = np.outer(inside, inside)
        if not region.children:
            total[:] += pairs * rest[: len(points), : len(points)]
            return
        end = ends[regions.index(region)]
        knots = slice(end - len(region.knots), end)
        explained = rest[:, knots] @ np.linalg.solve(rest[knots, knots], rest[knots])
        total[:] += pairs * explained[: len(points), : len(points)]
        first = points[:, region.axis] < (region.lower + region.upper)[region.axis] / 2
        visit(region.children[0], rest - explained, inside & first)
        visit(region.children[1], rest - explained, inside & ~first)

    visit(root, rest, np.ones(len(points), bool))
    return total


def assert_matches_dense_form(model, correlation=None):
    fitted = model.parameters
    points = np.vstack([FIELD.coords, SITES]) - FIELD.coords.min(axis=0)
    if correlation is None:
        correlation = plain_correlation(model.root, points, fitted["range"])
    np.testing.assert_allclose(correlation.diagonal(), 1)
    assert_is_kriging(model, FIELD, SITES, fitted["variance"] * correlation, fitted["nugget"], atol=1e-7)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(2, 5), st.integers(1, 3), st.sampled_from(["cells", "edges"]), st.floats(0.05, 3))
def test_any_tree_matches_the_dense_form_of_its_model(levels, side, placement, range_):
    tree = {"levels": levels, "knots_per_side": side, "knot_placement": placement}
    assert_matches_dense_form(fit(trend="linear", **tree, **FIXED | {"range": range_}))


def test_a_deep_tree_with_empty_leaves_matches_the_dense_form():
    model = fit(trend="linear", levels=8, knots_per_side=1, **FIXED)
    assert any(len(region.rows) == 0 for region in model.root.walk())
    assert_matches_dense_form(model)


def test_one_level_is_exact_kriging():
    model, points = fit(trend="linear", levels=1), np.vstack([FIELD.coords, SITES])
    assert_matches_dense_form(model, np.exp(-cdist(points, points) / model.parameters["range"]))


def test_more_knots_come_closer_to_exact_kriging():
    exact = fit(levels=1, **FIXED).predict(FIELD.sites).mean
    gaps = [
        np.std(fit(levels=4, knots_per_side=k, **FIXED).predict(FIELD.sites).mean - exact) for k in (1, 9)
    ]
    assert gaps[1] < 0.25 * gaps[0]


def test_an_ols_trend_leaves_simple_kriging_of_the_residuals():
    model, n = fit(trend_fit="ols", **TREE, **FIXED), len(FIELD.values)
    points = np.vstack([FIELD.coords, SITES]) - FIELD.coords.min(axis=0)
    joint = 3.0 * plain_correlation(model.root, points, 0.3)
    weights = np.linalg.solve(joint[:n, :n] + 0.2 * np.eye(n), joint[:n, n:])
    prediction, average = model.predict(SITES), FIELD.values.mean()
    np.testing.assert_allclose(prediction.mean, average + (FIELD.values - average) @ weights)
    np.testing.assert_allclose(prediction.latent_sd**2, 3.0 - np.sum(weights * joint[:n, n:], axis=0))
    assert model.parameters["coefficients"] == pytest.approx({"intercept": average})


@pytest.mark.parametrize("held", [(), ("variance",), ("range",), ("nugget",), ("variance", "nugget")])
def test_free_parameters_maximise_the_likelihood(held):
    fitted = fit(**TREE, **{name: FIXED[name] for name in held}).parameters
    assert_is_maximum(fitted, FIXED, held, lambda given: fit(**TREE, **given))


@pytest.mark.parametrize("held", [{}, {"variance": 3.0}], ids=str)
def test_a_pilot_fit_reaches_the_same_maximum_in_fewer_evaluations(held, monkeypatch):
    field = example_field((44, 30), nugget=0.4)
    cold = fit(field, **held).parameters
    monkeypatch.setattr(module, "PILOT_ROWS", 400)
    monkeypatch.setattr(module, "PILOT_CLUSTERS", 25)
    warm = fit(field, **held).parameters
    assert warm["log_likelihood"] == pytest.approx(cold["log_likelihood"], abs=0.1)
    assert warm["evaluations"] < cold["evaluations"]


def test_leaves_hold_every_row_once_and_follow_the_density():
    rng = np.random.default_rng(0)
    coords = np.vstack([rng.random((60, 2)), 1e-3 * rng.random((200, 2)), np.full((40, 2), 0.5)])
    model = krigbench.method("mra", leaf_size=20, **FIXED).fit(coords, rng.normal(size=300))
    leaves = [region for region in model.root.walk() if not region.children]
    assert sorted(np.concatenate([leaf.rows for leaf in leaves])) == list(range(300))
    assert max(len(np.unique(model.data.coords[leaf.rows], axis=0)) for leaf in leaves) <= 20


def test_leaves_too_large_for_the_memory_are_declined(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 100_000)
    with pytest.raises(UnsuitableDataError, match="leaf_size"):
        fit(levels=1)
