import dense
import numpy as np
import pytest
from fitted import assert_is_kriging, assert_is_maximum, fitter
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from krigbench import InputError, UnsuitableDataError
from krigbench.data.example import example_field
from krigbench.methods.latticekrig import method as module
from krigbench.methods.latticekrig import system
from krigbench.methods.latticekrig.lattice import Lattice

pytestmark = pytest.mark.xdist_group("latticekrig")

FIELD = example_field((20, 14), hidden=0.4, nugget=0.4, seed=3)
SITES = np.vstack([FIELD.sites, FIELD.coords[:3], [[-0.04, 0.2], [0.5137, 0.3311]]])
FIXED = {"variance": 3.0, "nugget": 0.3, "kappa": 0.8}
SMALL = {"nodes": 5, "levels": 2}


fit = fitter("latticekrig", FIELD)


def plain_correlation(points, nodes, levels, kappa, smoothness, overlap, margin):
    lower, upper = FIELD.coords.min(axis=0), FIELD.coords.max(axis=0)
    total, shares = 0, 2.0 ** (-2 * smoothness * np.arange(levels))
    for level, share in enumerate(shares / shares.sum()):
        step = (upper - lower).max() / (nodes - 1) / 2**level
        x, y = (np.arange(lower[k] - margin * step, upper[k] + margin * step + 1e-9, step) for k in (0, 1))
        centres = np.array([(a, b) for a in x for b in y])
        d = np.minimum(cdist(points, centres) / (overlap * step), 1)
        basis = (1 - d) ** 6 * (35 * d**2 + 18 * d + 3) / 3
        sar = (4 + kappa**2) * np.eye(len(centres)) - np.isclose(cdist(centres, centres), step)
        root = np.linalg.solve(sar, basis.T)
        root /= np.linalg.norm(root, axis=0)
        total += share * root.T @ root
    return total


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.fixed_dictionaries(
        {
            "nodes": st.integers(2, 7),
            "levels": st.integers(1, 3),
            "kappa": st.floats(0, 4),
            "smoothness": st.floats(0, 2),
            "overlap": st.sampled_from([1.5, 2.0, 2.5, 3.1]),
            "margin": st.integers(0, 3),
        }
    )
)
def test_any_model_matches_its_dense_form(shape):
    model = fit(trend="linear", **FIXED | shape)
    joint = 3.0 * plain_correlation(np.vstack([FIELD.coords, SITES]), **shape)
    beta = assert_is_kriging(model, FIELD, SITES, joint, 0.3, atol=1e-8)
    np.testing.assert_allclose(list(model.parameters["coefficients"].values()), beta, atol=1e-8)


def test_it_comes_close_to_exact_kriging():
    covariance = 4 * np.exp(-cdist(FIELD.coords, FIELD.coords) / 0.2) + 0.4 * np.eye(len(FIELD.values))
    cross = 4 * np.exp(-cdist(FIELD.coords, FIELD.sites) / 0.2)
    ones = np.ones((len(FIELD.values), 1)), np.ones((len(FIELD.sites), 1))
    exact, _ = dense.universal_kriging(covariance, cross, 4, *ones, FIELD.values)
    found = fit(nodes=6, levels=3, kappa=None).predict(FIELD.sites).mean
    assert np.sqrt(np.mean((found - exact) ** 2)) < 0.3 * exact.std()


@pytest.mark.parametrize("held", [(), ("kappa",), ("nugget",), ("variance", "kappa"), ("variance", "nugget")])
def test_free_parameters_maximise_the_likelihood(held):
    field, shape = example_field((20, 14), range=0.3, nugget=0.4), {"nodes": 14, "levels": 1}
    fitted = fit(field, **shape, **{name: FIXED[name] if name in held else None for name in FIXED}).parameters
    assert_is_maximum(fitted, FIXED, held, lambda given: fit(field, **shape, **given))


def test_a_pilot_fit_reaches_the_same_maximum_in_fewer_evaluations(monkeypatch):
    field = example_field((44, 30), nugget=0.4)
    cold = fit(field, nodes=8, levels=2, kappa=None).parameters
    monkeypatch.setattr(module, "PILOT_ABOVE", 0)
    monkeypatch.setattr(module, "TILE_SPACINGS", 8)
    warm = fit(field, nodes=8, levels=2, kappa=None).parameters
    assert warm["log_likelihood"] == pytest.approx(cold["log_likelihood"], abs=0.25)
    assert warm["evaluations"] < cold["evaluations"]


@pytest.mark.filterwarnings("ignore:.*far outside the range")
@pytest.mark.parametrize(("nugget", "stays_single"), [(0.3, True), (1e-5, False), (1e-9, False)])
def test_single_precision_agrees_with_double_or_gives_way(monkeypatch, nugget, stays_single):
    given = {"nodes": 6, "levels": 2, "margin": 1, "trend": "linear"} | FIXED | {"nugget": nugget}
    double = fit(**given)
    monkeypatch.setattr(system, "SINGLE_ABOVE", 0)
    single = fit(**given)
    assert single.system.is_single == stays_single and not double.system.is_single
    assert single.parameters["log_likelihood"] == pytest.approx(double.parameters["log_likelihood"], abs=1e-3)
    found, expected = single.predict(SITES), double.predict(SITES)
    np.testing.assert_allclose(found.mean, expected.mean, atol=1e-7)
    np.testing.assert_allclose(found.latent_sd, expected.latent_sd, rtol=1e-4)


@pytest.mark.parametrize("good_factors", [0, 2, 99])
def test_a_search_finds_the_maximum_wherever_single_precision_gives_way(monkeypatch, good_factors):
    field, given = example_field((44, 30), nugget=0.4), {"nodes": 8, "levels": 2, "kappa": None}
    expected = fit(field, **given).parameters["log_likelihood"]
    solve = system.System.solve

    def failing_later(self, kappa, ratio):
        if len(self.columns) == len(field.values) and self.factorisations >= good_factors:
            monkeypatch.setattr(system, "SINGLE_ERROR", 0)
        return solve(self, kappa, ratio)

    monkeypatch.setattr(system.System, "solve", failing_later)
    monkeypatch.setattr(system, "SINGLE_ABOVE", 0)
    monkeypatch.setattr(module, "PILOT_ABOVE", 0)
    model = fit(field, **given)
    assert model.system.is_single == (good_factors == 99)
    assert model.parameters["log_likelihood"] == pytest.approx(expected, abs=0.25)


def test_far_from_the_lattices_the_field_keeps_its_variance():
    model = fit(**SMALL, **FIXED)
    prediction = model.predict([[50.0, 50.0]])
    assert prediction.mean[0] == pytest.approx(model.parameters["coefficients"]["intercept"])
    assert 3.0 < prediction.latent_sd[0] ** 2 < 6.0


def test_lattice_sizes_for_the_satellite_data():
    corners = np.array([[-95.91152999, 34.29519181], [-91.28381065, 37.06811133]])
    spacings = np.ptp(corners[:, 0]) / 39 / 2 ** np.arange(4)
    shapes = [Lattice.over(corners, spacing, 5, 2.5).shape for spacing in spacings]
    assert shapes == [(50, 34), (89, 57), (167, 104), (323, 197)]


def test_refusals():
    with pytest.raises(InputError, match="nugget"):
        fit(nugget=0)
    with pytest.raises(UnsuitableDataError, match="fewer `nodes`"):
        fit(nodes=2000, levels=10)
