"""The handling of input that every method inherits, shown on exact kriging."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import krigbench
from krigbench import InputError, KrigbenchWarning
from krigbench.data.example import example_field
from krigbench.data.simulate import grid_coords
from krigbench.geometry import SphereFrame, unit_vectors
from krigbench.numerics.grids.grid import Grid

FIELD = example_field((14, 10))
FIXED = {"variance": 4, "range": 0.2, "nugget": 0.1}


def fit(coords=FIELD.coords, values=FIELD.values, covariates=None, **settings):
    return krigbench.method("exact", **FIXED | settings).fit(coords, values, covariates)


def with_entry(array, row, entry):
    changed = array.copy()
    changed[row] = entry
    return changed


def test_lists_and_pandas_objects_are_accepted():
    height = FIELD.coords[:, 0] ** 2
    expected = fit(covariates=height).predict(FIELD.sites, FIELD.sites[:, 0] ** 2).mean
    model = fit(
        pd.DataFrame(FIELD.coords), pd.Series(FIELD.values, dtype="Float64"), pd.Series(height, name="a/b")
    )
    sites = pd.DataFrame({"unused": "text", "a/b": FIELD.sites[:, 0] ** 2})
    np.testing.assert_allclose(model.predict(FIELD.sites.tolist(), sites).mean, expected)
    assert list(model.parameters["coefficients"]) == ["intercept", "a/b"]


def test_coefficients_are_in_the_users_units():
    coords = 1000 * FIELD.coords + 5e5
    with pytest.warns(KrigbenchWarning, match="exactly on the trend"):
        model = fit(coords, 3 + 2 * coords[:, 0] - coords[:, 1], trend="linear")
    assert model.parameters["coefficients"] == pytest.approx({"intercept": 3, "x": 2, "y": -1}, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"coords": with_entry(FIELD.coords, 5, np.nan)}, "row 5 .* coordinate"),
        ({"coords": FIELD.coords.T}, r"shape \(n, 2\)"),
        ({"values": FIELD.values[1:]}, "rows of coordinates"),
        ({"values": np.full(len(FIELD.values), np.nan)}, "values are missing"),
        ({"values": with_entry(FIELD.values, 7, np.inf)}, "row 7 .* value"),
        ({"values": ["high"] * len(FIELD.values)}, "must be numbers"),
        ({"covariates": {"rain": with_entry(FIELD.values, 2, np.nan)}}, "row 2 .* 'rain'"),
        ({"coords": [[0, 0]], "values": [1]}, "but found 1"),
        ({"values": with_entry(FIELD.values, 3, 0), "transform": "log"}, "row 3 is 0"),
        ({"coords": FIELD.coords + 4e6, "geometry": "sphere"}, "look like metres"),
        ({"coords": FIELD.coords + np.array([40, -100]), "geometry": "sphere"}, "look swapped"),
        ({"range": -1}, "range: Input should be greater than 0"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        fit(**arguments)


def test_misuse_is_named():
    with pytest.raises(InputError, match="did you mean 'vecchia'"):
        krigbench.method("Vechia")
    with pytest.raises(InputError, match="not fitted"):
        krigbench.method("exact").predict(FIELD.sites)
    with pytest.raises(InputError, match="without covariates"):
        fit().predict(FIELD.sites, FIELD.truth)
    with pytest.raises(InputError, match="between 0 and 1"):
        fit().predict(FIELD.sites).interval(95)


def test_a_sentinel_is_named_and_can_be_declared():
    values = with_entry(FIELD.values, [1, 2], -9999)
    with pytest.warns(KrigbenchWarning, match="missing=-9999"):
        fit(values=values)
    with pytest.warns(KrigbenchWarning, match="dropped 2 of"):
        declared, masked = fit(values=values, missing=-9999), fit(values=np.ma.masked_less(values, 0))
    np.testing.assert_array_equal(declared.predict(FIELD.sites).mean, masked.predict(FIELD.sites).mean)
    assert len(declared.warnings) == 1


def test_replicates_are_merged_only_without_a_nugget():
    coords, values = np.vstack([FIELD.coords, FIELD.coords[:2]]), np.r_[FIELD.values, FIELD.values[:2] + 1]
    assert not fit(coords, values).warnings
    with pytest.warns(KrigbenchWarning, match="merged 2 rows"):
        model = fit(coords, values, nugget=0)
    np.testing.assert_allclose(model.predict(coords[:2]).mean, FIELD.values[:2] + 0.5)


def test_the_log_transform_comes_back_with_the_right_mean_and_interval():
    logarithm = fit(values=FIELD.values / 4, variance=0.25).predict(FIELD.sites)
    found = fit(values=np.exp(FIELD.values / 4), variance=0.25, transform="log").predict(FIELD.sites)
    np.testing.assert_allclose(found.interval(0.8), np.exp(logarithm.interval(0.8)))
    draws = np.exp(np.random.default_rng(0).normal(logarithm.mean[0], logarithm.sd[0], 400_000))
    assert (found.mean[0], found.sd[0]) == pytest.approx((draws.mean(), draws.std()), rel=0.01)


@given(st.floats(-180, 360), st.floats(-85, 85))
def test_the_projection_keeps_distances_within_a_region(longitude, latitude):
    lonlat = np.array([longitude, latitude]) + np.random.default_rng(0).uniform(-4, 4, (20, 2))
    frame = SphereFrame.around(lonlat)
    flat, vectors = frame.project(frame.turn(lonlat)), unit_vectors(lonlat)
    assert frame.regional
    arcs = 6371 * np.arccos(vectors[1:] @ vectors[0])
    np.testing.assert_allclose(np.linalg.norm(flat[1:] - flat[0], axis=1), arcs, rtol=0.005)


@given(st.integers(2, 40), st.integers(1, 40), st.floats(0.01, 1e3), st.floats(-1e6, 1e6))
def test_a_grid_is_found_in_any_units(columns, rows, step, origin):
    coords = grid_coords((columns, rows), (origin, -origin), (step, 2 * step))
    grid = Grid.detect(coords)
    assert grid.shape == (columns, rows)
    np.testing.assert_array_equal(grid.image(coords, np.arange(len(coords))).ravel(), np.arange(len(coords)))


def test_scattered_points_are_no_grid_even_when_rounded():
    coords = np.random.default_rng(0).random((300, 2))
    assert Grid.detect(coords) is None
    assert Grid.detect(coords.round(3)) is None
